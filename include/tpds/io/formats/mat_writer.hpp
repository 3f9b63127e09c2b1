#pragma once

#include <matio.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <memory>
#include <mutex>
#include <new>
#include <string>
#include <vector>

#include "tpds/io/formats/mat_reader.hpp"
#include "tpds/io/pending_file.hpp"

namespace tpds::detail {

struct MatioDeleter {
  void operator()(mat_t* file) const { Mat_Close(file); }
  void operator()(matvar_t* variable) const { Mat_VarFree(variable); }
};
using MatioFile = std::unique_ptr<mat_t, MatioDeleter>;
using MatioVariable = std::unique_ptr<matvar_t, MatioDeleter>;

/// matio is not thread-safe.
inline std::mutex matio_mutex;

inline MatioVariable own_matio(matvar_t* variable) {
  if (variable == nullptr) throw std::bad_alloc();
  return MatioVariable(variable);
}

inline std::vector<Index> matlab_shape(std::vector<Index> shape) {
  if (shape.size() < 2) shape.resize(2, 1);
  return shape;
}

inline MatioVariable to_matio(const char* name, const io::Array& array) {
  std::vector<std::size_t> extents;
  for (const Index extent : matlab_shape(array.shape)) extents.push_back(static_cast<std::size_t>(extent));
  // matio copies the data, though its interface does not say const.
  mat_complex_split_t parts{const_cast<double*>(array.real.data()), const_cast<double*>(array.imag.data())};
  void* const values = array.is_complex() ? &parts : parts.Re;
  const auto create = [&](matio_classes kind, void* data) {
    return own_matio(Mat_VarCreate(name, kind, MAT_T_DOUBLE, static_cast<int>(extents.size()), extents.data(),
                                   data, array.is_complex() ? MAT_F_COMPLEX : 0));
  };
  if (!array.is_sparse()) return create(MAT_C_DOUBLE, values);
  std::vector<mat_uint32_t> rows(array.row_indices.begin(), array.row_indices.end());
  std::vector<mat_uint32_t> starts(array.column_starts.begin(), array.column_starts.end());
  const auto count = static_cast<mat_uint32_t>(rows.size());
  mat_sparse_t sparse{.nzmax = std::max<mat_uint32_t>(count, 1),  // MATLAB refuses 0.
                      .ir = rows.data(),
                      .nir = count,
                      .jc = starts.data(),
                      .njc = static_cast<mat_uint32_t>(starts.size()),
                      .ndata = count,
                      .data = values};
  return create(MAT_C_SPARSE, &sparse);
}

inline MatioVariable to_matio(const char* name, const io::Cells& cells) {
  std::array<std::size_t, 2> extents{1, cells.size()};
  MatioVariable variable =
      own_matio(Mat_VarCreate(name, MAT_C_CELL, MAT_T_CELL, 2, extents.data(), nullptr, 0));
  if (!cells.empty() && variable->data == nullptr) throw std::bad_alloc();
  for (std::size_t i = 0; i < cells.size(); ++i) {
    Mat_VarSetCell(variable.get(), static_cast<int>(i), to_matio(nullptr, cells[i]).release());
  }
  return variable;
}

/// A variable's array, or each of its cells.
inline std::vector<const io::Array*> arrays_in(const io::Value& value) {
  if (const auto* array = std::get_if<io::Array>(&value)) return {array};
  std::vector<const io::Array*> arrays;
  if (const auto* cells = std::get_if<io::Cells>(&value)) {
    for (const io::Array& cell : *cells) arrays.push_back(&cell);
  }
  return arrays;
}

inline void require_fits_mat5(const std::filesystem::path& path, const io::Variable& variable) {
  std::size_t bytes = 0;
  bool fits = true;
  for (const io::Array* array : arrays_in(variable.value)) {
    bytes += 256 + 8 * (array->real.size() + array->imag.size()) +
             4 * (array->row_indices.size() + array->column_starts.size());
    for (const Index extent : array->shape) fits = fits && extent <= INT32_MAX;
  }
  if (fits && bytes <= INT32_MAX) return;
  throw LimitExceeded(one_line(message("cannot write ", path.string(), ": ", in_quotes(variable.name),
                                       " is over the 2 GB that a MAT variable holds; use .npz")));
}

inline bool reads_back_as(const io::Variable& written, const io::Variable& read) {
  const auto same_bits = [](const std::vector<double>& a, const std::vector<double>& b) {
    return a.size() == b.size() &&
           (a.empty() || std::memcmp(a.data(), b.data(), sizeof(double) * a.size()) == 0);
  };
  const auto expected = arrays_in(written.value);
  const auto found = arrays_in(read.value);
  return written.name == read.name &&
         std::equal(expected.begin(), expected.end(), found.begin(), found.end(), [&](auto* a, auto* b) {
           return matlab_shape(a->shape) == b->shape && a->column_starts == b->column_starts &&
                  a->row_indices == b->row_indices && same_bits(a->real, b->real) &&
                  same_bits(a->imag, b->imag);
         });
}

inline bool write_with_matio(const std::filesystem::path& path, const io::Variables& variables) {
  const std::lock_guard lock(matio_mutex);
  const std::string header = message(mat_count_mark, variables.all().size());
  MatioFile file(Mat_CreateVer(path.c_str(), header.c_str(), MAT_FT_MAT5));
  if (!file) return false;
  for (const auto& [name, value] : variables.all()) {
    const auto* cells = std::get_if<io::Cells>(&value);
    const MatioVariable variable = cells != nullptr ? to_matio(name.c_str(), *cells)
                                                    : to_matio(name.c_str(), std::get<io::Array>(value));
    if (Mat_VarWrite(file.get(), variable.get(), MAT_COMPRESSION_NONE) != 0) return false;
  }
  return Mat_Close(file.release()) == 0;
}

inline bool mat_file_holds(const std::filesystem::path& path, const io::Variables& variables) {
  try {
    const io::Limits none{.max_rank = INT32_MAX, .max_bytes = infinity};
    const io::Variables copy = open_mat(path, std::make_shared<ReadGuard>("the new file", none));
    return std::equal(variables.all().begin(), variables.all().end(), copy.all().begin(), copy.all().end(),
                      reads_back_as);
  } catch (const FileError&) {
    return false;
  }
}

/// Writes MAT 5, and reads it back before replacing the target, because matio ignores failed writes.
inline void write_mat(const std::filesystem::path& path, const io::Variables& variables) {
  for (const io::Variable& variable : variables.all()) require_fits_mat5(path, variable);
  PendingFile pending(path);
  if (!write_with_matio(pending.path(), variables) || !mat_file_holds(pending.path(), variables)) {
    fail_on_file("write", path, "the data did not all reach the disk, which may be full");
  }
  pending.commit();
}

}  // namespace tpds::detail
