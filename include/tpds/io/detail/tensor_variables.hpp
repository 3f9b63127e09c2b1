#pragma once

#include <optional>
#include <string>

#include "tpds/core/abi.hpp"
#include "tpds/core/time_base.hpp"
#include "tpds/io/tensor_arrays.hpp"
#include "tpds/io/variables.hpp"
#include "tpds/tensor/properties.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Runs `convert`, and puts the file and the variable into its complaint.
template <class Convert>
auto naming_variable(const io::Variables& scope, std::string_view name, const Convert& convert) {
  try {
    return convert();
  } catch (const InvalidArgument& error) {
    const std::string variable = name.empty() ? "" : message("variable ", in_quotes(name), ": ");
    throw FileError(
        one_line(message(scope.source(), scope.source().empty() ? "" : ": ", variable, error.what())));
  }
}

/// Whether a variable or a struct's field has this name, which is given in lower case.
inline bool has_anywhere(const io::Variables& variables, std::string_view name) {
  const std::vector<std::string> paths = variables.names();
  return std::any_of(paths.begin(), paths.end(), [&](const std::string& path) {
    return lower_case(path.substr(path.rfind('.') + 1)) == name;
  });
}

/// A variable's array, or its cells.
inline std::span<const io::Array> arrays_of(const io::Variables& scope, std::string_view name) {
  return scope.is_cells(name) ? std::span(scope.cells(name)) : std::span(&scope.array(name), 1);
}

inline bool has_exactly(const io::Variables& scope, std::string_view name) {
  const std::vector<std::string> names = scope.names();
  return std::find(names.begin(), names.end(), name) != names.end();
}

/// The entries of a variable's frontal slices, or 0 if it has none.
inline double slice_entries(const io::Variables& scope, std::string_view name) {
  if (!scope.contains(name) || VariablesAccess::is_other_than_numbers(scope, name)) return 0;
  for (const io::Array& array : arrays_of(scope, name)) {
    if (!array.empty()) return element_count({array.extent(0), array.extent(1)});
  }
  return 0;
}

/// Whether a variable's size rules it out as D, E or Ts.
inline bool is_misfit(const io::Variables& scope, std::string_view name) {
  if (name != "D" && name != "E" && name != "Ts") return false;
  const double entries = slice_entries(scope, name);
  if (name == "Ts") return entries > 1;
  const double of_a = has_exactly(scope, "A") ? slice_entries(scope, "A") : 0;
  if (entries == 0 || of_a == 0) return false;
  return name == "E" ? entries != of_a
                     : entries * of_a != slice_entries(scope, "B") * slice_entries(scope, "C");
}

/// Whether it is a text `d`, a vector `ts` or the like, in a workspace whose model has capital letters.
inline bool is_unrelated(const io::Variables& scope, std::string_view name) {
  const bool has_capitals = has_exactly(scope, "A") || has_exactly(scope, "Y") || has_exactly(scope, "Z") ||
                            has_exactly(scope, "K");
  return has_capitals && !has_exactly(scope, name) &&
         (VariablesAccess::is_other_than_numbers(scope, name) || is_misfit(scope, name));
}

/// Whether an optional variable is there and not empty.
inline bool is_given(const io::Variables& scope, std::string_view name) {
  if (!scope.contains(name) || is_unrelated(scope, name)) return false;
  const auto arrays = arrays_of(scope, name);
  return std::any_of(arrays.begin(), arrays.end(), [](const io::Array& array) { return !array.empty(); });
}

inline bool is_stored_sparse(const io::Variables& scope, std::string_view name) {
  const auto arrays = arrays_of(scope, name);
  return std::any_of(arrays.begin(), arrays.end(), [](const io::Array& array) { return array.is_sparse(); });
}

inline bool any_complex(const io::Variables& scope, std::initializer_list<std::string_view> names) {
  return std::any_of(names.begin(), names.end(), [&](std::string_view name) {
    if (!is_given(scope, name)) return false;
    const auto arrays = arrays_of(scope, name);
    return std::any_of(arrays.begin(), arrays.end(), has_imaginary_part);
  });
}

inline std::optional<double> optional_number(const io::Variables& scope, std::string_view name) {
  if (!is_given(scope, name)) return std::nullopt;
  return naming_variable(scope, name, [&] {
    const io::Array& array = scope.array(name);
    if (essential_rank(array) > 0)
      throw InvalidArgument("it is " + io::shape_text(array.shape) + "; expected one number");
    return dense_values<double>(array)[0];
  });
}

inline std::optional<TimeBase> stated_time(const io::Variables& scope) {
  const std::optional<double> sample_time = optional_number(scope, "Ts");
  if (!sample_time) return std::nullopt;
  return naming_variable(scope, "", [&] { return TimeBase(*sample_time); });
}

template <class T>
sparse_tensor3<T> sparse_variable(const io::Variables& scope, std::string_view name) {
  return naming_variable(scope, name, [&] {
    if (scope.is_cells(name) || essential_rank(scope.array(name)) <= 2)
      return io::to_sparse_tensor<T>(arrays_of(scope, name));
    const io::Array& array = scope.array(name);
    require_rank(array, 3);
    const std::vector<T> values = dense_values<T>(array);
    const Index rows = array.extent(0), cols = array.extent(1);
    sparse_tensor3<T> result(rows, cols, array.extent(2));
    for (Index k = 0; k < result.tubes(); ++k)
      result.set_frontal_slice(
          k, Eigen::Map<const Matrix<T>>(values.data() + k * rows * cols, rows, cols).sparseView());
    return result;
  });
}

template <class T>
tensor3<T> dense_variable(const io::Variables& scope, std::string_view name) {
  if (scope.is_cells(name)) return sparse_variable<T>(scope, name).to_dense();
  return naming_variable(scope, name, [&] { return io::to_tensor<T>(scope.array(name)); });
}

/// Refuses a matrix where a tensor of several slices is due: it could be the first slice, every slice, or a
/// tensor that lost an axis of length 1.
template <class Tensor>
void require_tubes(const io::Variables& scope, std::string_view name, const Tensor& a, Index tubes) {
  if (a.tubes() > 1 || tubes == 1) return;
  naming_variable(scope, name, [&] {
    throw InvalidArgument("it is a ", a.rows(), "x", a.cols(), " matrix beside tensors of ", tubes,
                          " frontal slices, which is ambiguous; save all ", tubes, " slices, for example ",
                          name, "(:,:,", tubes, ") = 0 if it is the first and the others are zero");
  });
}

/// A vector of `length` entries as a column or a row, where it was saved the other way round. Anything else
/// is unchanged.
template <class T>
tensor3<T> oriented(const tensor3<T>& a, Index length, bool as_column) {
  const bool fits = (as_column ? a.rows() : a.cols()) == length;
  if (fits || a.tubes() > 1 || std::min(a.rows(), a.cols()) != 1 || a.rows() * a.cols() != length) return a;
  return {a.cols(), a.rows(), 1, a.to_vector().data()};
}

/// D for these sizes. It is zero where it is absent, empty, a scalar 0, or a zero matrix beside tensors.
template <class T>
tensor3<T> feedthrough_variable(const io::Variables& scope, Index outputs, Index inputs, Index tubes) {
  if (!is_given(scope, "D")) return tensor3<T>::zeros(outputs, inputs, tubes);
  tensor3<T> d = dense_variable<T>(scope, "D");
  if (std::min(outputs, inputs) == 1) d = oriented(d, outputs * inputs, inputs == 1);
  const bool has_size = d.rows() * d.cols() == 1 || (d.rows() == outputs && d.cols() == inputs);
  if (has_size && d.tubes() == 1 && frobenius_norm(d) == 0) return tensor3<T>::zeros(outputs, inputs, tubes);
  require_tubes(scope, "D", d, tubes);
  return d;
}

}}  // namespace tpds::detail
