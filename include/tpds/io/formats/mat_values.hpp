#pragma once

#include <algorithm>
#include <exception>
#include <memory>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "tpds/io/detail/when_needed.hpp"

// What the versions of the MAT format share.
namespace tpds::detail {

/// What we spend on a cell or a field, however small it is.
inline constexpr double bytes_per_member = 400;

inline io::Unreadable matlab_text() { return {"is text, not numbers"}; }
inline io::Unreadable matlab_function() { return {"is a function handle, not numbers"}; }

inline io::Unreadable matlab_object(const std::string& class_name) {
  return {message("is a MATLAB ", class_name.empty() ? "" : excerpt(class_name) + " ",
                  "object, which only MATLAB can read; export a model there with "
                  "[A,B,C,D,E,Ts] = dssdata(sys); save('model.mat','A','B','C','D','E','Ts')"),
          true};
}

inline io::Unreadable matlab_struct_array(const std::vector<Index>& shape) {
  return {"is a " + io::shape_text(shape) + " struct array; save one of its elements"};
}

/// The cells that next_cell() gives in turn, if they are one row or column of numeric arrays.
template <class NextCell>
io::Value matlab_cells(const std::vector<Index>& shape, ReadGuard& guard, const NextCell& next_cell) {
  const double count = element_count(shape);
  if (count > static_cast<double>(*std::max_element(shape.begin(), shape.end())))
    return io::Unreadable{"is a " + io::shape_text(shape) +
                          " cell array; expected one row or column of cells"};
  guard.reserve(bytes_per_member * count);
  io::Cells arrays;
  while (static_cast<double>(arrays.size()) < count) {
    io::Value cell = next_cell();
    auto* array = std::get_if<io::Array>(&cell);
    if (array == nullptr) {
      const auto* unreadable = std::get_if<io::Unreadable>(&cell);
      return io::Unreadable{message("is a cell array whose cell ", arrays.size() + 1, " ",
                                    unreadable != nullptr ? unreadable->reason : "is not a numeric array")};
    }
    arrays.push_back(std::move(*array));
  }
  return arrays;
}

/// Lists a struct by list(fields). If that fails, the struct is an error only for whoever asks for it.
template <class List>
void add_struct(io::Variables& scope, const std::string& name, const List& list) {
  const auto fields = std::make_shared<io::Variables>(scope.source() + ", struct " + in_quotes(name));
  try {
    list(*fields);
    scope.add(name, io::Struct(fields));
  } catch (const Error& error) {
    VariablesAccess::add_later(
        scope, name, [failure = std::current_exception()]() -> io::Value { std::rethrow_exception(failure); },
        {message("is a struct that cannot be read: ", error.what()), true});
  }
}

}  // namespace tpds::detail
