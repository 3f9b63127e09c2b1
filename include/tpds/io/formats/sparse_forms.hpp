#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "tpds/io/array.hpp"
#include "tpds/io/detail/read_guard.hpp"

// Sparse matrices from the index arrays of a file, none of which is trusted.
namespace tpds::detail {

/// Gathers the entries of a sparse matrix, whose values are those of an array.
class SparseEntries {
 public:
  SparseEntries(const std::vector<Index>& shape, io::Array values, ReadGuard& guard)
      : shape_(shape), values_(std::move(values)), guard_(guard) {
    if (shape.size() != 2) guard.fail("damaged: a sparse array is not a matrix");
    guard.check_shape(shape);
    const auto count = static_cast<double>(values_.real.size());
    guard.reserve(8 * static_cast<double>(shape[1]), count * sizeof(io::SparseEntry));
    entries_.reserve(values_.real.size());
  }

  /// The value at that position goes in that row and column, counted from 0.
  void add(double row, double column, double position) {
    if (!is_index(row, shape_[0]) || !is_index(column, shape_[1]))
      guard_.fail("damaged: an entry lies outside the matrix");
    if (!is_index(position, std::ssize(values_.real)))
      guard_.fail("damaged: a sparse matrix has too few entries");
    entries_.push_back({static_cast<Index>(row), static_cast<Index>(column),
                        values_.value(static_cast<std::size_t>(position))});
  }

  /// Calls visit(line, index, position) for each entry of `lines` compressed rows or columns.
  template <class Visit>
  void for_each_compressed(Index lines, const std::vector<double>& starts, const std::vector<double>& indices,
                           const Visit& visit) const {
    if (std::ssize(starts) != lines + 1) guard_.fail("damaged: a sparse matrix lacks columns or rows");
    const auto is_position = [&](double start) { return is_index(start, std::ssize(indices) + 1); };
    if (starts[0] != 0 || !std::all_of(starts.begin(), starts.end(), is_position) ||
        !std::is_sorted(starts.begin(), starts.end()))
      guard_.fail("damaged: a sparse matrix has too few entries, or has them out of order");
    for (std::size_t line = 0, at = 0; line + 1 < starts.size(); ++line) {
      for (; static_cast<double>(at) < starts[line + 1]; ++at)
        visit(static_cast<double>(line), indices[at], static_cast<double>(at));
    }
  }

  io::Array matrix() && {
    return io::sparse_array(shape_[0], shape_[1], std::move(entries_), values_.is_complex());
  }

 private:
  static bool is_index(double index, Index count) {
    return index >= 0 && index < static_cast<double>(count) && index == std::floor(index);
  }

  std::vector<Index> shape_;
  io::Array values_;
  ReadGuard& guard_;
  std::vector<io::SparseEntry> entries_;
};

inline io::Array from_compressed_columns(const std::vector<Index>& shape, const std::vector<double>& starts,
                                         const std::vector<double>& rows, io::Array values,
                                         ReadGuard& guard) {
  SparseEntries entries(shape, std::move(values), guard);
  entries.for_each_compressed(shape[1], starts, rows,
                              [&](double column, double row, double at) { entries.add(row, column, at); });
  return std::move(entries).matrix();
}

/// An extent that a file holds as a number of any type.
inline Index stored_extent(double extent, const ReadGuard& guard) {
  if (!(extent >= 0 && extent < 0x1p62) || extent != std::floor(extent))
    guard.fail("damaged: an array claims an extent of ", extent);
  return static_cast<Index>(extent);
}

}  // namespace tpds::detail
