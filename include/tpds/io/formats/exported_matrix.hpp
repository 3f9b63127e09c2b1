#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tpds/io/detail/read_guard.hpp"
#include "tpds/io/formats/text_lines.hpp"
#include "tpds/system/sector_geometry.hpp"

// The matrices that CalculiX and Abaqus export: lines of entries, with no header and no count.

namespace tpds::detail {

struct ExportedMatrix {
  /// Counted from 0.
  struct Entry {
    int row, column;
    double value;
  };

  /// The lower triangle by columns, each place once.
  std::vector<Entry> entries;
  /// One more than the largest index.
  Index size = 0;
  /// The dof of each index where the lines name nodes and directions, and empty where they count rows.
  std::vector<Dof> dofs;
};

/// Sums repeated entries, and folds a symmetric matrix that is given whole or in any part onto one triangle.
inline std::vector<ExportedMatrix::Entry> lower_triangle(std::vector<ExportedMatrix::Entry> entries,
                                                         const ReadGuard& guard) {
  using Entry = ExportedMatrix::Entry;
  const auto place = [](const Entry& entry) {
    return std::pair(std::min(entry.row, entry.column), std::max(entry.row, entry.column));
  };
  std::sort(entries.begin(), entries.end(),
            [&](const Entry& a, const Entry& b) { return place(a) < place(b); });

  double largest = 0;  // In the column so far, which starts with its diagonal entry.
  size_t kept = 0;
  for (size_t next = 0; next < entries.size();) {
    const auto [column, row] = place(entries[next]);
    std::array<double, 2> sums{};
    std::array<bool, 2> is_given{};
    for (; next < entries.size() && place(entries[next]) == std::pair(column, row); ++next) {
      const size_t side = entries[next].row < entries[next].column ? 1 : 0;
      sums[side] += entries[next].value;
      is_given[side] = true;
    }
    if (kept == 0 || entries[kept - 1].column != column) largest = 0;
    largest = std::max({largest, std::abs(sums[0]), std::abs(sums[1])});
    constexpr double single_precision = 1e-6;
    if (is_given[0] && is_given[1] && !(std::abs(sums[0] - sums[1]) <= single_precision * largest))
      guard.fail("an entry is ", sums[0], ", but its mirror image is ", sums[1],
                 "; expected a symmetric matrix");
    entries[kept++] = {row, column, sums[is_given[0] ? 0 : 1]};
  }
  entries.resize(kept);
  return entries;
}

/// The digits of a number's exponent.
inline size_t exponent_digits(std::string_view word) {
  const size_t mark = word.find_first_of("eEdD");
  return mark == std::string_view::npos
             ? 0
             : static_cast<size_t>(std::count_if(word.begin() + mark, word.end(),
                                                 [](char c) { return c >= '0' && c <= '9'; }));
}

/// Reads lines of "row column value", counted from 1, or of "node, direction, node, direction, value".
inline ExportedMatrix parse_exported_matrix(std::string text, ReadGuard& guard) {
  if (auto narrowed = ascii_from_utf16(text)) text = std::move(*narrowed);
  std::replace(text.begin(), text.end(), ',', ' ');
  ExportedMatrix matrix;
  std::map<Dof, int> indices;
  size_t width = 0, least_exponent = 2;

  for (WordLines lines(text); lines.advance();) {
    const std::vector<std::string_view>& words = lines.words();
    if (words[0].starts_with('*')) continue;
    if (words[0].starts_with('%'))
      guard.fail("it is a Matrix Market file; expected the matrix as the solver exports it, with no header");
    if (width == 0) width = words.size() == 5 ? 5 : 3;
    if (words.size() != width) {
      guard.fail("line ", lines.number(), " has ", words.size(), " fields; expected ",
                 width == 3 ? "row, column and value" : "node, direction, node, direction and value");
    }
    const auto whole = [&](size_t field) {
      const auto number = parse_whole<int>(words[field]);
      if (!number || (width == 3 && *number < 1))
        guard.fail("line ", lines.number(), " has ", excerpt(words[field]), "; expected a whole number",
                   width == 3 ? " from 1" : "");
      return *number;
    };
    const auto index = [&](size_t side) {
      if (width == 3) return whole(side) - 1;
      const auto [at, is_new] =
          indices.try_emplace({whole(2 * side), whole(2 * side + 1)}, static_cast<int>(indices.size()));
      if (is_new) matrix.dofs.push_back(at->first);
      return at->second;
    };
    const auto value = parse_real(words.back());
    if (!value || !std::isfinite(*value))
      guard.fail("line ", lines.number(), " has ", excerpt(words.back()), "; expected a finite number");
    if (lines.ends_with(words.back()) && !matrix.entries.empty() &&
        exponent_digits(words.back()) < least_exponent)
      guard.fail("it ends inside the number ", excerpt(words.back()),
                 ", so it is cut short; export it again");
    least_exponent = std::min(least_exponent, exponent_digits(words.back()));

    const ExportedMatrix::Entry entry{index(0), index(1), *value};
    matrix.size = std::max<Index>({matrix.size, entry.row + 1, entry.column + 1});
    if (entry.value == 0 && entry.row != entry.column) continue;  // Two thirds of CalculiX's M.
    if (matrix.entries.size() == matrix.entries.capacity())
      guard.reserve(0, 3.0 * static_cast<double>(matrix.entries.size() * sizeof(ExportedMatrix::Entry)));
    matrix.entries.push_back(entry);
  }
  if (matrix.entries.empty()) guard.fail("it has no entries; export it again");
  guard.check_shape({matrix.size, matrix.size});
  guard.reserve(static_cast<double>(matrix.entries.size() * sizeof(ExportedMatrix::Entry)));
  matrix.entries = lower_triangle(std::move(matrix.entries), guard);
  return matrix;
}

/// Reads CalculiX's lines of "node.direction".
inline std::vector<Dof> parse_dof_table(const std::string& bytes, ReadGuard& guard) {
  const std::string text = ascii_from_utf16(bytes).value_or(bytes);
  std::vector<Dof> dofs;
  for (WordLines lines(text); lines.advance();) {
    const std::string_view word = lines.words()[0];
    const size_t dot = std::min(word.find('.'), word.size());
    const auto node = parse_whole<int>(word.substr(0, dot)),
               direction = parse_whole<int>(word.substr(std::min(dot + 1, word.size())));
    if (!node || !direction || lines.words().size() > 1)
      guard.fail("line ", lines.number(), " has ", excerpt(word), "; expected node.direction");
    guard.reserve(sizeof(Dof));
    dofs.push_back({*node, *direction});
  }
  return dofs;
}

}  // namespace tpds::detail
