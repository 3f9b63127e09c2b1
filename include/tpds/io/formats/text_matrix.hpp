#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tpds/io/array.hpp"
#include "tpds/io/detail/read_guard.hpp"
#include "tpds/io/formats/table_cells.hpp"
#include "tpds/io/formats/table_text.hpp"

// A matrix as plain text or CSV. Unlike a table of samples, it may lose no row to a guess at its header.
namespace tpds::detail {

/// The rows of cells that a separator gives, without comments and empty rows.
inline std::vector<TextRow> matrix_rows(std::string_view text, char separator) {
  std::vector<TextRow> rows;
  TextRows reader(text, separator);
  for (TextRow row; reader.read(row);) {
    row.cells.resize(row.filled());
    if (!row.is_comment && !row.cells.empty()) rows.push_back(row);
  }
  return rows;
}

/// What parts the numbers of the first rows. A comma is a decimal mark only beside another separator.
inline char matrix_separator(std::string_view text) {
  const auto is_number = [](std::string_view cell) { return cell_number(cell).has_value(); };
  char best = ',';
  std::ptrdiff_t most = 1;
  for (const char separator : {'\t', ';', ' ', ','}) {
    TextRows reader(text, separator);
    std::ptrdiff_t numbers = 0;
    TextRow row;
    for (int seen = 0; seen < 2 && reader.read(row); seen += row.is_comment ? 0 : 1) {
      if (!row.is_comment)
        numbers = std::max(numbers, std::count_if(row.cells.begin(), row.cells.end(), is_number));
    }
    if (numbers <= most) continue;
    if (separator == '\t' || separator == ';') return separator;
    best = separator;
    most = numbers;
  }
  return best;
}

/// Whether a file that starts with these bytes shows that its commas are decimal marks.
inline bool shows_decimal_commas(std::string start) {
  const std::string text = decoded(std::move(start));
  const char separator = matrix_separator(text);
  const auto rows = matrix_rows(text, separator);
  return separator != ',' && std::any_of(rows.begin(), rows.end(), [&](const TextRow& row) {
           return std::any_of(row.cells.begin(), row.cells.end(), [](std::string_view cell) {
             return cell_number(cell).value_or(CellNumber{}).mark == ',';
           });
         });
}

/// A header is all names. Above a column of row labels, as pandas and R write it, it starts with an empty
/// cell, and may count the columns instead.
inline bool is_matrix_header(const std::vector<std::string_view>& cells) {
  const auto is_name = [](std::string_view cell) { return !cell_number(cell) && !is_no_value(cell); };
  if (!cells[0].empty()) return std::all_of(cells.begin(), cells.end(), is_name);
  for (std::size_t j = 1; j < cells.size(); ++j) {
    if (!is_name(cells[j]) && cells[j] != std::to_string(j - 1) && cells[j] != std::to_string(j))
      return false;
  }
  return true;
}

/// A lone column such as 0,5 needs `has_decimal_commas` to tell it from two.
inline io::Array parse_text_matrix(std::string bytes, bool has_decimal_commas, ReadGuard& guard) {
  const std::string text = decoded(std::move(bytes));
  if (text.find('\0') != std::string::npos) guard.fail("not a matrix as text, Matrix Market, .npy or .npz");
  guard.reserve(0, 9 * static_cast<double>(text.size()));
  const char separator = matrix_separator(text);
  const std::vector<TextRow> rows =
      matrix_rows(text, separator == ',' && has_decimal_commas ? ';' : separator);
  if (rows.empty()) guard.fail("has no numbers; expected a matrix, or remove the file");

  const std::vector<std::string_view>& top = rows[0].cells;
  const bool has_header = rows.size() > 1 && is_matrix_header(top);
  const std::size_t first = has_header ? 1 : 0, skipped = has_header && top[0].empty() ? 1 : 0,
                    width = top.size();
  const std::size_t height = rows.size() - first;

  io::Array array{.shape = {static_cast<Index>(height), static_cast<Index>(width - skipped)}};
  guard.check_shape(array.shape);
  guard.reserve(8 * element_count(array.shape));
  array.real.resize(height * (width - skipped));
  for (std::size_t i = 0; i < height; ++i) {
    const TextRow& row = rows[first + i];
    if (row.cells.size() != width)
      guard.fail("row ", row.number, " has ", row.cells.size(), " cells; expected ", width, ", as in row ",
                 rows[0].number);
    for (std::size_t j = skipped; j < width; ++j) {
      const auto number = cell_number(row.cells[j]);
      if (!number)
        guard.fail("row ", row.number, ", column ", j + 1, " is ", excerpt(row.cells[j]),
                   "; expected a finite real number");
      array.real[i + height * (j - skipped)] = number->value;
    }
  }
  return array;
}

}  // namespace tpds::detail
