#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "tpds/core/errors.hpp"
#include "tpds/core/memory.hpp"

namespace tpds::io {

/// A numeric array as a file holds it: dense and column-major, or a matrix in compressed sparse columns.
struct Array {
  /// As saved: NumPy's scalars have no extents and its vectors one, while MATLAB's have two.
  std::vector<Index> shape{0, 0};
  /// Every element of a dense array, or the stored entries of a sparse one.
  std::vector<double> real{};
  /// As long as `real`, or empty for real data.
  std::vector<double> imag{};
  /// Empty for a dense array. Column j holds the entries column_starts[j] … column_starts[j + 1] − 1.
  std::vector<Index> column_starts{};
  /// The row of each stored entry, strictly increasing within a column.
  std::vector<Index> row_indices{};

  bool is_sparse() const { return !column_starts.empty(); }
  bool is_complex() const { return !imag.empty(); }
  /// Whether some extent is 0.
  bool empty() const { return std::find(shape.begin(), shape.end(), 0) != shape.end(); }
  Index rank() const { return std::ssize(shape); }
  /// The length of an axis: 1 past the last, since MATLAB drops trailing extents of 1.
  Index extent(Index axis) const { return axis < rank() ? shape.at(static_cast<std::size_t>(axis)) : 1; }
  /// The stored value at a position in `real`.
  std::complex<double> value(std::size_t position) const {
    return {real[position], is_complex() ? imag[position] : 0.0};
  }

  friend bool operator==(const Array&, const Array&) = default;
};

/// One entry of a sparse matrix, counted from 0.
struct SparseEntry {
  Index row = 0;
  Index column = 0;
  std::complex<double> value{};
};

/// The shape as messages give it, such as "3x4x2".
inline std::string shape_text(const std::vector<Index>& shape) {
  std::string text;
  for (const Index extent : shape) text.append(text.empty() ? "" : "x").append(std::to_string(extent));
  return text.empty() ? "1" : text;
}

}  // namespace tpds::io

namespace tpds::detail {

/// A double, so that a header's claim cannot wrap around.
inline double element_count(const std::vector<Index>& shape) {
  double count = 1;
  for (const Index extent : shape) count = extent == 0 ? 0 : count * static_cast<double>(extent);
  return count;
}

/// Calls visit(row, column, position) for each stored entry of a sparse array, column by column.
template <class Visit>
void for_each_stored(const io::Array& array, Visit visit) {
  for (std::size_t column = 0; column + 1 < array.column_starts.size(); ++column) {
    const auto end = static_cast<std::size_t>(array.column_starts[column + 1]);
    for (auto position = static_cast<std::size_t>(array.column_starts[column]); position < end; ++position) {
      visit(array.row_indices[position], static_cast<Index>(column), position);
    }
  }
}

inline bool has_valid_columns(const io::Array& array) {
  const auto& starts = array.column_starts;
  if (array.rank() != 2 || std::ssize(starts) - 1 != array.shape[1] || starts.front() != 0 ||
      starts.back() != std::ssize(array.real) || array.row_indices.size() != array.real.size() ||
      !std::is_sorted(starts.begin(), starts.end())) {
    return false;
  }
  bool valid = true;
  std::pair<Index, Index> previous{-1, -1};
  for_each_stored(array, [&](Index row, Index column, std::size_t) {
    valid = valid && row >= 0 && row < array.shape[0] && previous < std::pair(column, row);
    previous = {column, row};
  });
  return valid;
}

inline void require_consistent(const io::Array& array) {
  for (const Index extent : array.shape) require_at_least("an array's extent", extent, 0);
  const bool fits = array.is_sparse() ? has_valid_columns(array)
                                      : element_count(array.shape) == static_cast<double>(array.real.size());
  if (!fits || (array.is_complex() && array.imag.size() != array.real.size())) {
    throw InvalidArgument("an array has ", array.real.size(), " real and ", array.imag.size(),
                          " imaginary values; expected values and indices that fit its shape, ",
                          io::shape_text(array.shape));
  }
}

}  // namespace tpds::detail

namespace tpds::io {

/// A 1×1 array.
inline Array scalar_array(double value) { return {.shape = {1, 1}, .real = {value}}; }

/// A sparse matrix from entries in any order. Repeated entries are summed.
inline Array sparse_array(Index rows, Index columns, std::vector<SparseEntry> entries, bool complex = false) {
  detail::require_at_least("the row count", rows, 0);
  detail::require_at_least("the column count", columns, 0);
  const auto before = [](const SparseEntry& a, const SparseEntry& b) {
    return a.column != b.column ? a.column < b.column : a.row < b.row;
  };
  if (!std::is_sorted(entries.begin(), entries.end(), before)) {
    std::stable_sort(entries.begin(), entries.end(), before);
  }
  Array array{.shape = {rows, columns}};
  array.column_starts.resize(static_cast<std::size_t>(columns) + 1);
  for (std::size_t next = 0; next < entries.size();) {
    SparseEntry sum = entries[next++];
    while (next < entries.size() && !before(sum, entries[next])) sum.value += entries[next++].value;
    detail::require_index("an entry's row", sum.row, rows);
    detail::require_index("an entry's column", sum.column, columns);
    ++array.column_starts[static_cast<std::size_t>(sum.column) + 1];
    array.row_indices.push_back(sum.row);
    array.real.push_back(sum.value.real());
    if (complex) array.imag.push_back(sum.value.imag());
  }
  std::partial_sum(array.column_starts.begin(), array.column_starts.end(), array.column_starts.begin());
  return array;
}

/// The same array with every element stored. @throws LimitExceeded if that does not fit in memory.
inline Array to_dense(const Array& array) {
  detail::require_consistent(array);
  if (!array.is_sparse()) return array;
  const double count = detail::element_count(array.shape);
  detail::require_memory(count * (array.is_complex() ? 16 : 8), "a dense copy of a sparse matrix",
                         "keep it sparse");
  Array dense{.shape = array.shape};
  dense.real.resize(static_cast<std::size_t>(count));
  if (array.is_complex()) dense.imag.resize(dense.real.size());
  detail::for_each_stored(array, [&](Index row, Index column, std::size_t position) {
    const auto target = static_cast<std::size_t>(row + array.shape[0] * column);
    dense.real[target] = array.real[position];
    if (array.is_complex()) dense.imag[target] = array.imag[position];
  });
  return dense;
}

}  // namespace tpds::io
