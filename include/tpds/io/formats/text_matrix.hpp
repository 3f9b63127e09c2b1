#pragma once

#include <algorithm>
#include <iterator>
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

/// How the text matrices of one folder are written, where one file alone may not show it.
struct MatrixStyle {
  bool has_decimal_commas = false;
  /// Whether 0, 1, 2, … along the top or down the left are labels, as pandas writes them.
  bool counts_columns = false, counts_rows = false;
};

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

inline bool is_number_cell(std::string_view cell) { return cell_number(cell).has_value(); }

/// What parts the numbers of the first rows. A comma is a decimal mark only beside another separator.
inline char matrix_separator(std::string_view text) {
  char best = ',';
  std::ptrdiff_t most = 1;
  for (const char separator : {'\t', ';', '|', ' ', ','}) {
    TextRows reader(text, separator);
    std::ptrdiff_t numbers = 0;
    TextRow row;
    for (int seen = 0; seen < 2 && reader.read(row); seen += row.is_comment ? 0 : 1) {
      if (!row.is_comment)
        numbers = std::max(numbers, std::count_if(row.cells.begin(), row.cells.end(), is_number_cell));
    }
    if (numbers <= most) continue;
    if (separator != ' ' && separator != ',') return separator;
    best = separator;
    most = numbers;
  }
  return best;
}

/// The cells of one file, without what is plainly a header or a column of row labels.
class TextMatrix {
 public:
  /// A lone column such as 0,5 needs `has_decimal_commas` to tell it from two.
  TextMatrix(std::string bytes, bool has_decimal_commas, ReadGuard& guard)
      : text_(decoded(std::move(bytes))), separator_(matrix_separator(text_)), guard_(guard) {
    if (text_.find('\0') != std::string::npos)
      guard.fail("not a matrix as text, Matrix Market, .npy or .npz");
    guard.reserve(0, 9 * static_cast<double>(text_.size()));
    if (separator_ == ',' && has_decimal_commas) {
      rows_ = matrix_rows(text_, ';');
      if (!rows_.empty() && is_number_cell(rows_.back().cells[0])) separator_ = ';';
    }
    rows_ = matrix_rows(text_, separator_);
    if (rows_.empty()) guard.fail("has no numbers; expected a matrix, or remove the file");
    if (rows_.size() > 1) pass_header();
    for (std::size_t i = top_; i < rows_.size(); ++i) {
      if (rows_[i].cells.size() != rows_[top_].cells.size())
        guard.fail("row ", rows_[i].number, " has ", rows_[i].cells.size(), " cells; expected ",
                   rows_[top_].cells.size(), ", as in row ", rows_[top_].number);
    }
    if (width() > 1 && has_row_labels()) left_ = 1;
  }
  TextMatrix(const TextMatrix&) = delete;  // The cells point into the text.
  TextMatrix& operator=(const TextMatrix&) = delete;

  /// Whether it has a number such as 0,25, in which the comma cannot part thousands.
  bool shows_decimal_commas() const {
    return !for_all(height() * width(), [&](std::size_t k) {
      const std::string_view text = cell(k / width(), k % width());
      const auto number = text.find(',') != std::string_view::npos ? cell_number(text) : std::nullopt;
      return !number || number->mark != ',' || number->is_ambiguous;
    });
  }

  /// The labels that a matrix has if it is square without them.
  MatrixStyle style_as_square() const {
    return {.counts_columns = height() == width() + 1 && top_counts(),
            .counts_rows = width() == height() + 1 && left_counts()};
  }

  /// Refuses a first row or column that pandas may have added, where no other matrix's size would show it.
  void require_no_counted_row() const {
    if (top_counts() && width() > 1 && are_written_as_floats(1, 0)) fail_on_count("row", "header");
  }
  void require_no_counted_column() const {
    if (left_counts() && height() > 1 && are_written_as_floats(0, 1)) fail_on_count("column", "index");
  }

  void apply(const MatrixStyle& style) {
    if (style.counts_columns && top_counts()) ++top_;
    if (style.counts_rows && left_counts()) ++left_;
    may_group_thousands_ = !style.has_decimal_commas && separator_ != ';' && !shows_decimal_commas();
  }

  io::Array numbers() const {
    io::Array array{.shape = {static_cast<Index>(height()), static_cast<Index>(width())}};
    guard_.check_shape(array.shape);
    guard_.reserve(8 * element_count(array.shape));
    array.real.resize(height() * width());
    char mark = 0;
    for (std::size_t i = 0; i < height(); ++i) {
      for (std::size_t j = 0; j < width(); ++j) {
        const auto number = cell_number(cell(i, j));
        if (!number) fail_at(i, j, "expected a finite real number");
        if (mark == 0) mark = number->mark;
        if (number->mark != 0 && number->mark != mark)
          fail_at(i, j, "an earlier number has the other decimal mark; use one, and none between thousands");
        if (number->mark == ',' && may_group_thousands_)
          fail_at(i, j, "its comma may mark decimals or thousands; write it with a point, or with neither");
        array.real[i + height() * j] = number->value;
      }
    }
    return array;
  }

 private:
  std::size_t height() const { return rows_.size() - top_; }
  std::size_t width() const { return rows_[top_].cells.size() - left_; }
  std::string_view cell(std::size_t i, std::size_t j) const { return rows_[top_ + i].cells[left_ + j]; }

  [[noreturn]] void fail_at(std::size_t i, std::size_t j, const char* fault) const {
    guard_.fail("row ", rows_[top_ + i].number, ", column ", left_ + j + 1, " is ", excerpt(cell(i, j)), "; ",
                fault);
  }
  [[noreturn]] void fail_on_count(const char* line, const char* label) const {
    guard_.fail("its first ", line, " counts from 0, and may be pandas' ", label,
                "; remove it if so, and otherwise write its 0 as 0.0");
  }

  /// Not 1+2i, 10% or True, which are values that cannot be read.
  static bool is_name(std::string_view cell) {
    const std::string word = lower_case(cell);
    return !cell.empty() && std::string_view("0123456789+-.(").find(cell[0]) == std::string_view::npos &&
           !is_number_cell(cell) && !is_no_value(cell) && word != "true" && word != "false";
  }
  bool is_quoted(std::string_view cell) const {
    return !cell.empty() && cell.data() != text_.data() && *std::prev(cell.data()) == '"';
  }
  /// A name, or R's count from 1, which it puts in quotes where the numbers have none.
  bool is_label(std::string_view cell, std::size_t index) const {
    return is_name(cell) ||
           (cell == std::to_string(index + 1) && is_quoted(cell) && !is_quoted(rows_.back().cells.back()));
  }

  template <class Holds>
  static bool for_all(std::size_t count, const Holds& holds) {
    for (std::size_t k = 0; k < count; ++k) {
      if (!holds(k)) return false;
    }
    return true;
  }

  /// Above row labels, a header starts with an empty cell or lacks that cell, and may count the columns.
  void pass_header() {
    const std::vector<std::string_view>& cells = rows_[0].cells;
    const std::size_t corner = cells[0].empty() ? 1 : 0;
    const bool is_above_labels = corner > 0 || cells.size() + 1 == rows_[1].cells.size();
    const bool is_header = for_all(cells.size() - corner, [&](std::size_t j) {
      return is_label(cells[corner + j], j) || (is_above_labels && cells[corner + j] == std::to_string(j));
    });
    if (!is_header) return;
    top_ = 1;
    if (corner > 0 || (is_above_labels && (left_counts() || has_row_labels()))) left_ = 1;
    if (rows_[1].cells.size() != cells.size() + left_ - corner) top_ = left_ = 0;
  }

  bool has_row_labels() const {
    return left_ == 0 && (top_ > 0 || height() > 1 || is_quoted(cell(0, 0))) &&
           for_all(height(), [&](std::size_t i) { return is_label(cell(i, 0), i); });
  }
  bool top_counts() const {
    return top_ == 0 && height() > 1 &&
           for_all(width(), [&](std::size_t j) { return cell(0, j) == std::to_string(j); });
  }
  bool left_counts() const {
    return left_ == 0 && width() > 1 &&
           for_all(height(), [&](std::size_t i) { return cell(i, 0) == std::to_string(i); });
  }

  /// Whether no cell from this row and column on is a bare whole number, which pandas writes as 1.0.
  bool are_written_as_floats(std::size_t row, std::size_t column) const {
    return for_all(height() - row, [&](std::size_t i) {
      return for_all(width() - column, [&](std::size_t j) {
        return cell(row + i, column + j).find_first_of(".,eE") != std::string_view::npos;
      });
    });
  }

  std::string text_;
  char separator_;
  ReadGuard& guard_;
  std::vector<TextRow> rows_;
  std::size_t top_ = 0, left_ = 0;  // The rows and columns of labels.
  bool may_group_thousands_ = false;
};

}  // namespace tpds::detail
