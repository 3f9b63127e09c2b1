#pragma once

#include <matio.h>

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "tpds/io/formats/mat_framing.hpp"
#include "tpds/io/formats/matio_access.hpp"
#include "tpds/io/variables.hpp"

namespace tpds::detail {

inline io::Unreadable matlab_object(const std::string& class_name) {
  return {message("is a MATLAB ", class_name.empty() ? "" : excerpt(class_name) + " ",
                  "object, which only MATLAB can read; export a model there with "
                  "[A,B,C,D,E,Ts] = dssdata(sys); save('model.mat','A','B','C','D','E','Ts')"),
          true};
}

/// Turns matio's variables into ours, loading only the numeric ones.
class MatConverter {
 public:
  MatConverter(mat_t* file, MatioLock& matio, ReadGuard& guard) : file_(file), matio_(matio), guard_(guard) {}

  io::Value convert(matvar_t* variable, const std::string& path, Index depth) {
    guard_.check_nesting(depth);
    if (variable == nullptr) return io::Unreadable{"is stored in a form that cannot be read"};
    switch (variable->class_type) {
      case MAT_C_EMPTY:
        // In a version 7.3 file this is also any class that matio does not know.
        if (variable->rank == 0 && depth > 0 && Mat_GetVersion(file_) != MAT_FT_MAT73) return io::Array{};
        if (variable->rank > 0 && element_count(shape_of(*variable)) == 0) return io::Array{};
        return matlab_object("");
      case MAT_C_OBJECT:
      case MAT_C_OPAQUE:
        return matlab_object("");
      case MAT_C_CHAR:
        return io::Unreadable{"is text, not numbers"};
      case MAT_C_FUNCTION:
        return io::Unreadable{"is a function handle, not numbers"};
      case MAT_C_CELL:
        return cells(*variable, path, depth);
      case MAT_C_STRUCT:
        return fields(*variable, path, depth);
      case MAT_C_SPARSE:
        return sparse(*variable, path);
      default:
        return dense(*variable, path);
    }
  }

 private:
  [[noreturn]] void fail(const std::string& path, const std::string& fault) const {
    guard_.fail("variable ", in_quotes(path), " is damaged: ", fault);
  }

  std::vector<Index> shape_of(const matvar_t& variable) const {
    std::vector<Index> shape;
    for (int axis = 0; variable.dims != nullptr && axis < variable.rank; ++axis) {
      shape.push_back(static_cast<Index>(variable.dims[axis]));
    }
    if (shape.empty()) shape = {0, 0};
    guard_.check_shape(shape);
    return shape;
  }

  void load(matvar_t& variable, const std::string& path) {
    matio_.take_error();
    const int status = Mat_VarReadDataAll(file_, &variable);
    const std::string error = matio_.take_error();
    if (status == MATIO_E_OUT_OF_MEMORY) throw std::bad_alloc();
    if (status != 0 || !error.empty() || variable.data == nullptr) {
      fail(path, error.empty() ? "its data cannot be read" : error);
    }
  }

  std::vector<double> widen(const void* data, matio_types type, std::size_t count,
                            const std::string& path) const {
    if (count > 0 && data == nullptr) fail(path, "its values are missing");
    const auto as = [&]<class Number>(Number) {
      std::vector<double> values(count);
      const auto* numbers = static_cast<const Number*>(data);
      std::transform(numbers, numbers + count, values.begin(),
                     [](Number x) { return static_cast<double>(x); });
      return values;
    };
    if (type == MAT_T_DOUBLE || count == 0) return as(double{});
    if (type == MAT_T_SINGLE) return as(float{});
    if (type == MAT_T_INT8) return as(std::int8_t{});
    if (type == MAT_T_UINT8) return as(std::uint8_t{});
    if (type == MAT_T_INT16) return as(std::int16_t{});
    if (type == MAT_T_UINT16) return as(std::uint16_t{});
    if (type == MAT_T_INT32) return as(std::int32_t{});
    if (type == MAT_T_UINT32) return as(std::uint32_t{});
    if (type == MAT_T_INT64) return as(std::int64_t{});
    if (type == MAT_T_UINT64) return as(std::uint64_t{});
    fail(path, "its number type is unknown");
  }

  void copy_values(const matvar_t& variable, const void* data, std::size_t count, const std::string& path,
                   io::Array& array) const {
    if (variable.isComplex == 0 || data == nullptr) {
      array.real = widen(data, variable.data_type, count, path);
      return;
    }
    const auto* parts = static_cast<const mat_complex_split_t*>(data);
    array.real = widen(parts->Re, variable.data_type, count, path);
    array.imag = widen(parts->Im, variable.data_type, count, path);
  }

  io::Array dense(matvar_t& variable, const std::string& path) {
    io::Array array{.shape = shape_of(variable)};
    if (array.empty()) return array;
    const double bytes = element_count(array.shape) * (variable.isComplex != 0 ? 16 : 8);
    guard_.reserve(bytes, bytes);
    load(variable, path);
    const auto count = static_cast<std::size_t>(element_count(array.shape));
    if (variable.nbytes < count * Mat_SizeOf(variable.data_type)) fail(path, "it has too few values");
    copy_values(variable, variable.data, count, path, array);
    return array;
  }

  io::Array sparse(matvar_t& variable, const std::string& path) {
    guard_.reserve(8 * static_cast<double>(shape_of(variable).back()));
    load(variable, path);
    io::Array array{.shape = shape_of(variable)};  // Only now is it known for MAT 4.
    const auto& stored = *static_cast<const mat_sparse_t*>(variable.data);
    if (array.rank() != 2 || stored.jc == nullptr || stored.njc != array.shape[1] + 1) {
      fail(path, "its columns do not fit its shape");
    }
    const std::size_t count = stored.jc[stored.njc - 1];
    if (count > stored.nir || count > stored.ndata || (count > 0 && stored.ir == nullptr)) {
      fail(path, "it has too few entries");
    }
    const double bytes = static_cast<double>(count) * (variable.isComplex != 0 ? 24 : 16);
    guard_.reserve(bytes, bytes);
    array.column_starts.assign(stored.jc, stored.jc + stored.njc);
    array.row_indices.assign(stored.ir, stored.ir + count);
    copy_values(variable, stored.data, count, path, array);
    return has_valid_columns(array) ? std::move(array) : sorted(array, path);
  }

  /// MATLAB sorts the rows within each column, but other writers need not.
  io::Array sorted(const io::Array& array, const std::string& path) const {
    const auto& starts = array.column_starts;
    if (starts.front() != 0 || !std::is_sorted(starts.begin(), starts.end())) {
      fail(path, "its columns are out of order");
    }
    std::vector<io::SparseEntry> entries;
    for_each_stored(array, [&](Index row, Index column, std::size_t position) {
      if (row >= array.shape[0]) fail(path, "an entry lies outside the matrix");
      entries.push_back({row, column, array.value(position)});
    });
    return io::sparse_array(array.shape[0], array.shape[1], std::move(entries), array.is_complex());
  }

  io::Value cells(matvar_t& variable, const std::string& path, Index depth) {
    const std::vector<Index> shape = shape_of(variable);
    const double count = element_count(shape);
    if (count > static_cast<double>(*std::max_element(shape.begin(), shape.end()))) {
      return io::Unreadable{"is a " + io::shape_text(shape) +
                            " cell array; expected one row or column of cells"};
    }
    if (count > 0 && variable.data == nullptr) fail(path, "its cells are missing");
    io::Cells arrays;
    for (int i = 0; i < count; ++i) {
      io::Value cell = convert(Mat_VarGetCell(&variable, i), message(path, "{", i + 1, "}"), depth + 1);
      auto* array = std::get_if<io::Array>(&cell);
      if (array == nullptr) {
        const auto* unreadable = std::get_if<io::Unreadable>(&cell);
        return io::Unreadable{message("is a cell array whose cell ", i + 1, " ",
                                      unreadable != nullptr ? unreadable->reason : "is not a numeric array")};
      }
      arrays.push_back(std::move(*array));
    }
    return arrays;
  }

  io::Value fields(matvar_t& variable, const std::string& path, Index depth) {
    if (const std::vector<Index> shape = shape_of(variable); element_count(shape) != 1) {
      return io::Unreadable{"is a " + io::shape_text(shape) + " struct array; save one of its elements"};
    }
    auto result = std::make_shared<io::Variables>(guard_.source() + ", struct " + in_quotes(path));
    char* const* names = Mat_VarGetStructFieldnames(&variable);
    const unsigned count = Mat_VarGetNumberOfFields(&variable);
    if (count > 0 && (names == nullptr || variable.data == nullptr)) fail(path, "its fields are missing");
    for (unsigned i = 0; i < count; ++i) {
      if (names[i] == nullptr) fail(path, "a field has no name");
      result->add(names[i],
                  convert(Mat_VarGetStructFieldByIndex(&variable, i, 0), path + "." + names[i], depth + 1));
    }
    return io::Struct(std::move(result));
  }

  mat_t* file_;
  MatioLock& matio_;
  ReadGuard& guard_;
};

/// The headings of a sound MAT 4 or 5 file. None for version 7.3, whose length HDF5 checks itself.
inline std::vector<MatHeading> check_mat_framing(const std::filesystem::path& path, ReadGuard guard) {
  const InputFile file(path);
  const std::string header = file.read(0, 128);
  // MAT 4 has a zero among its first four bytes, where the later versions have text.
  if (header.find('\0') < 4) return check_mat4_framing(file, guard);
  const bool big_endian = header.ends_with("MI");
  if (header.size() < 128 || !(big_endian || header.ends_with("IM"))) {
    guard.fail("not a MAT file, or cut short in its header; in MATLAB or Octave, use save -v7");
  }
  const int version = load_number<std::uint16_t>(&header[124], big_endian);
  if (version == MAT_FT_MAT73) return {};
  if (version != MAT_FT_MAT5) guard.fail("has the unknown MAT version ", version);
  std::vector<MatHeading> headings = check_mat5_framing(file, big_endian, guard);
  if (headings.empty()) guard.fail("has no variables, or is cut short after its header");
  return headings;
}

inline io::Variables read_mat(const std::filesystem::path& path, ReadGuard& guard) {
  const std::vector<MatHeading> headings = check_mat_framing(path, guard);
  MatioLock matio;
  const MatioFile file(Mat_Open(path.c_str(), MAT_ACC_RDONLY));
  if (!file || !matio.take_error().empty())
    guard.fail("cut short or damaged: it does not open as a MAT file");
  MatConverter converter(file.get(), matio, guard);
  io::Variables variables(guard.source());
  for (const MatHeading& heading : headings) {
    const MatioVariable variable(Mat_VarReadNextInfo(file.get()));
    if (heading.name.empty()) continue;  // MATLAB's own store for the contents of objects.
    const bool found = variable && variable->name != nullptr && heading.name == variable->name;
    variables.add(heading.name, heading.is_object
                                    ? matlab_object(heading.class_name)
                                    : converter.convert(found ? variable.get() : nullptr, heading.name, 0));
  }
  while (headings.empty()) {
    const MatioVariable variable(Mat_VarReadNextInfo(file.get()));
    const std::string error = matio.take_error();
    if (!variable && !error.empty()) guard.fail("damaged: ", error);
    if (!variable) break;
    if (variable->name != nullptr)
      variables.add(variable->name, converter.convert(variable.get(), variable->name, 0));
  }
  return variables;
}

}  // namespace tpds::detail
