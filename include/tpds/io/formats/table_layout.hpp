#pragma once

#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

#include "tpds/io/detail/read_guard.hpp"
#include "tpds/io/formats/table_cells.hpp"
#include "tpds/io/formats/table_text.hpp"

namespace tpds::detail {

inline bool is_value(std::string_view cell) { return cell_number(cell) || cell_time(cell); }

/// Finds from a table's first rows its separator, its columns, its header and where its data starts.
class TableLayout {
 public:
  TableLayout(std::string_view text, const ReadGuard& guard) {
    // A tie goes to the earlier one, so that a comma is a decimal mark where it can be.
    std::size_t most = 0, others = 0;
    for (const char candidate : {'\t', ';', '|', ' ', ','}) {
      std::vector<TextRow> rows = first_rows(text, candidate);
      std::size_t values = 0, texts = 0;
      for (const TextRow& row : rows) {
        const std::size_t own = count_values(row);
        values += own;
        texts += own > 0 ? row.filled() - own : 0;
      }
      // Blanks within cells such as "Run 1" give more values, but leave as much text.
      const bool splits_words = candidate == ' ' && 4 * most >= values && texts >= others;
      if (values <= most || splits_words || (candidate == ',' && is_one_column(rows))) continue;
      most = values;
      others = texts;
      separator = candidate;
      rows_ = std::move(rows);
    }
    if (most == 0) guard.fail("it has no rows of numbers");
    find_columns();
    std::size_t first = first_sample();
    if (first == 0 && rows_.size() > 1 && numbers_the_columns(rows_[0])) first = 1;
    first_row = rows_[first].number;
    find_header(first, guard);
  }

  char separator = ',';
  Index first_row = 0;
  std::size_t width = 0;
  /// The rows above the data that have a cell for each column, with the likeliest to be their names first.
  std::vector<TextRow> header;

  /// The cells that have a value, that say there is none, and that have other text, in the columns of values.
  struct Tally {
    std::size_t values = 0, none = 0, texts = 0;
  };

  Tally tally(const TextRow& row) const {
    Tally found;
    for (std::size_t k = 0; k < std::min(row.cells.size(), has_values_.size()); ++k) {
      const std::string_view cell = row.cells[k];
      if (has_values_[k] && !cell.empty())
        ++(is_value(cell) ? found.values : is_no_value(cell) ? found.none : found.texts);
    }
    return found;
  }

 private:
  static std::vector<TextRow> first_rows(std::string_view text, char separator) {
    constexpr std::size_t most_rows = 1000, most_cells = 1'000'000;
    std::vector<TextRow> rows;
    TextRows reader(text, separator);
    std::size_t cells = 0;
    for (TextRow row; rows.size() < most_rows && cells < most_cells && reader.read(row);) {
      // Only the last lines of a long comment can be the header.
      if (row.is_comment && rows.size() > 8 &&
          std::all_of(rows.end() - 8, rows.end(), [](const TextRow& r) { return r.is_comment; }))
        rows.erase(rows.end() - 8);
      cells += row.cells.size();
      rows.push_back(row);
    }
    return rows;
  }

  static std::size_t count_values(const TextRow& row) {
    return row.is_comment
               ? 0
               : static_cast<std::size_t>(std::count_if(row.cells.begin(), row.cells.end(), is_value));
  }

  static bool is_whole(std::string_view cell) {
    return std::all_of(cell.begin() + (cell.starts_with('-') ? 1 : 0), cell.end(), is_digit);
  }

  /// Whether these are no pairs of whole numbers, but numbers such as 0,05 and -0,3.
  static bool is_one_column(const std::vector<TextRow>& rows) {
    bool is_shown = false;
    for (const TextRow& row : rows) {
      if (row.is_comment) continue;
      if (row.cells.size() > 2 || (row.cells.size() == 2 && count_values(row) < 2)) return false;
      if (row.cells.size() < 2) continue;
      const std::string_view whole = row.cells[0], decimals = row.cells[1];
      if (!is_whole(whole) || !is_digit(decimals[0]) || decimals.find('.') != std::string_view::npos)
        return false;
      is_shown = is_shown || whole == "-0" || (decimals.size() > 1 && decimals[0] == '0');
    }
    return is_shown;
  }

  void find_columns() {
    std::map<std::size_t, std::size_t> values_by_width;
    for (const TextRow& row : rows_) values_by_width[row.cells.size()] += count_values(row);
    width =
        std::max_element(values_by_width.begin(), values_by_width.end(), [](const auto& a, const auto& b) {
          return a.second < b.second;
        })->first;
    std::vector<Index> lead(width);
    for (const TextRow& row : rows_) {
      if (row.cells.size() != width || count_values(row) == 0) continue;
      for (std::size_t k = 0; k < width; ++k)
        lead[k] += is_value(row.cells[k]) ? 1 : row.cells[k].empty() || is_no_value(row.cells[k]) ? 0 : -1;
    }
    for (const Index by : lead) has_values_.push_back(by > 0);
  }

  /// Whether it is a header such as ",0,1" or "time,1,2".
  bool numbers_the_columns(const TextRow& row) const {
    if (row.cells.size() < (row.cells[0].empty() ? 2U : 3U) || !has_values_[0] || is_value(row.cells[0]) ||
        is_no_value(row.cells[0]))
      return false;
    const std::size_t lag = row.cells[1] == "0" ? 1 : 0;
    for (std::size_t k = 1; k < row.cells.size(); ++k) {
      if (row.cells[k] != std::to_string(k - lag)) return false;
    }
    return true;
  }

  /// The start of the first run of sound rows, and then of any flawed ones above, which must not be lost
  /// quietly.
  std::size_t first_sample() const {
    constexpr std::size_t run_wanted = 4;
    std::size_t first = rows_.size(), run = 0, longest = 0;
    for (std::size_t i = 0, start = 0; i < rows_.size() && longest < run_wanted; ++i) {
      if (rows_[i].is_comment) continue;
      const bool is_sound =
          count_values(rows_[i]) > 0 && tally(rows_[i]).texts == 0 && rows_[i].cells.size() >= width;
      run = is_sound ? run + 1 : 0;
      if (run == 1) start = i;
      if (run > longest || (longest == 0 && first == rows_.size() && count_values(rows_[i]) > 0))
        first = run > 0 ? start : i;
      longest = std::max(longest, run);
    }
    for (std::size_t i = first; i-- > 0;) {
      if (rows_[i].is_comment) continue;
      const Tally found = tally(rows_[i]);
      const bool is_flawed_sample =
          found.values + found.none > 0 && (found.texts <= found.values || found.values > 1) &&
          (rows_[i].cells.size() >= width || (found.texts == 0 && found.values > 1));
      // With little but text in it, only a sample above tells a flawed one from a header.
      const bool is_amid_samples = i > 0 && (width == 1 || found.values > 0) &&
                                   rows_[i - 1].cells.size() == width && count_values(rows_[i - 1]) > 0 &&
                                   tally(rows_[i - 1]).texts == 0;
      if (!is_flawed_sample && !is_amid_samples) break;
      first = i;
    }
    return first;
  }

  void find_header(std::size_t first, const ReadGuard& guard) {
    constexpr std::size_t most_rows = 4;
    // A separator that ends each row of data gives a column that the header may lack.
    std::size_t filled = 0;
    for (std::size_t i = first; i < rows_.size(); ++i) {
      if (!rows_[i].is_comment && rows_[i].cells.size() == width)
        filled = std::max(filled, rows_[i].filled());
    }
    for (std::size_t i = first - std::min(first, most_rows); i < first; ++i) {
      const TextRow& row = rows_[i];
      if (row.cells.size() >= filled &&
          (row.filled() <= width || (separator != ' ' && i + 1 == first && !row.is_comment)))
        header.push_back(row);
    }
    if (header.empty() && first > 0) refuse_split_numbers(rows_[first - 1], rows_[first], guard);
    const auto merit = [](const TextRow& row) {
      std::set<std::string_view> names;
      for (const std::string_view cell : row.cells) {
        const bool is_unit = cell.starts_with('[') || cell.starts_with('(');
        if (!cell.empty() && !is_unit && !is_value(cell)) names.insert(cell);
      }
      return std::tuple{std::any_of(names.begin(), names.end(), is_time_name), names.size(), !row.is_comment};
    };
    std::stable_sort(header.begin(), header.end(),
                     [&](const TextRow& a, const TextRow& b) { return merit(a) > merit(b); });
    width = std::max(filled, header.empty() ? 0 : header[0].filled());
  }

  void refuse_split_numbers(const TextRow& above, const TextRow& row, const ReadGuard& guard) const {
    if (separator != ',' || above.is_comment || above.filled() < 2) return;
    if (std::any_of(row.cells.begin(), row.cells.end(),
                    [](std::string_view cell) { return cell.find('.') != std::string_view::npos; }))
      return;
    guard.fail("row ", row.number, " has ", row.filled(), " cells, but the header in row ", above.number,
               " has ", above.filled(), "; decimal commas need quotes, or semicolons between the cells");
  }

  std::vector<TextRow> rows_;
  std::vector<bool> has_values_;
};

}  // namespace tpds::detail
