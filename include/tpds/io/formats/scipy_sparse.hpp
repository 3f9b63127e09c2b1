#pragma once

#include <string>
#include <utility>
#include <vector>

#include "tpds/io/formats/sparse_forms.hpp"
#include "tpds/io/variables.hpp"

// The arrays that scipy.sparse.save_npz writes for one matrix.
namespace tpds::detail {

inline void add_scipy_blocks(SparseEntries& entries, const io::Variables& parts, Index rows,
                             const ReadGuard& guard) {
  const io::Array& data = parts.array("data");
  const Index blocks = data.extent(0), height = data.extent(1), width = data.extent(2);
  if (height < 1 || rows % height != 0) guard.fail("damaged: its blocks do not fit its shape");
  const auto add_block = [&](double block_row, double block_column, double block) {
    if (block >= static_cast<double>(blocks)) guard.fail("damaged: a sparse matrix has too few entries");
    for (Index j = 0; j < width; ++j) {
      for (Index i = 0; i < height; ++i) {
        entries.add(block_row * static_cast<double>(height) + static_cast<double>(i),
                    block_column * static_cast<double>(width) + static_cast<double>(j),
                    block + static_cast<double>(blocks * (i + height * j)));
      }
    }
  };
  entries.for_each_compressed(rows / height, parts.array("indptr").real, parts.array("indices").real,
                              add_block);
}

/// Row k of the data has, in column j, the entry of diagonal k that lies in column j. The rest is padding.
inline void add_scipy_diagonals(SparseEntries& entries, const io::Variables& parts,
                                const std::vector<Index>& shape, const ReadGuard& guard) {
  const io::Array& data = parts.array("data");
  const std::vector<double>& offsets = parts.array("offsets").real;
  if (data.rank() != 2 || data.extent(0) != std::ssize(offsets))
    guard.fail("damaged: its diagonals do not fit their offsets");
  for (std::size_t at = 0; at < data.real.size(); ++at) {
    const auto column = static_cast<Index>(at / offsets.size());
    const double row = static_cast<double>(column) - offsets[at % offsets.size()];
    if (column < shape[1] && row >= 0 && row < static_cast<double>(shape[0]) && data.value(at) != 0.0)
      entries.add(row, static_cast<double>(column), static_cast<double>(at));
  }
}

inline io::Array scipy_sparse(const std::string& format, const io::Variables& parts, ReadGuard& guard) {
  std::vector<Index> shape;
  for (const double extent : parts.array("shape").real) shape.push_back(stored_extent(extent, guard));
  if (shape.size() != 2) guard.fail("is a sparse array of ", shape.size(), " axes; expected a matrix");
  const auto part = [&](const char* name) -> const std::vector<double>& { return parts.array(name).real; };
  if (format == "csc")
    return from_compressed_columns(shape, part("indptr"), part("indices"), parts.array("data"), guard);
  SparseEntries entries(shape, parts.array("data"), guard);
  if (format == "csr") {
    entries.for_each_compressed(shape[0], part("indptr"), part("indices"),
                                [&](double row, double column, double at) { entries.add(row, column, at); });
  } else if (format == "coo") {
    const std::vector<double>&rows = part("row"), &columns = part("col");
    if (rows.size() != columns.size() || rows.size() != part("data").size())
      guard.fail("damaged: its rows, columns and values differ in number");
    for (std::size_t at = 0; at < rows.size(); ++at)
      entries.add(rows[at], columns[at], static_cast<double>(at));
  } else if (format == "bsr") {
    add_scipy_blocks(entries, parts, shape[0], guard);
  } else if (format == "dia") {
    add_scipy_diagonals(entries, parts, shape, guard);
  } else {
    guard.fail("has the sparse format ", excerpt(format), "; expected csr, csc, coo, bsr or dia");
  }
  return std::move(entries).matrix();
}

}  // namespace tpds::detail
