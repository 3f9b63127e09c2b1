#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tpds/io/formats/table_layout.hpp"
#include "tpds/io/table.hpp"

namespace tpds::detail {

/// "column 2 ('flow')", for messages.
inline std::string column_text(const io::TableColumn& column, std::size_t index) {
  const bool has_name = !column.labels.empty() && !column.labels[0].empty();
  return message("column ", index + 1, has_name ? " (" + in_quotes(column.labels[0]) + ")" : "");
}

/// Fills one column, cell by cell.
class ColumnReader {
 public:
  ColumnReader(const std::vector<TextRow>& header, std::size_t index) : index_(index) {
    for (const TextRow& row : header) {
      std::string& label =
          column.labels.emplace_back(index < row.cells.size() ? one_line(row.cells[index]) : "");
      for (std::size_t at = 0; (at = label.find("\"\"", at)) != std::string::npos; ++at) label.erase(at, 1);
    }
  }

  void add(std::string_view cell, Index row) {
    if (column.values.empty()) origin_ = cell_time(cell);
    column.has_timestamps = origin_.has_value();
    const std::optional<double> value = origin_ ? seconds(cell, *origin_) : number(cell, row);
    column.values.push_back(value.value_or(std::numeric_limits<double>::quiet_NaN()));
    if (value || column.flaw) return;
    const bool is_like_date =
        !cell.empty() && is_digit(cell[0]) && cell.find_first_of("/:") != std::string_view::npos;
    set_flaw(row, message(cell.empty() ? "is empty" : "is " + excerpt(cell), "; expected ",
                          origin_ || is_like_date ? "an ISO timestamp such as 2026-03-01T10:00:30"
                                                  : "a finite number"));
  }

  /// Whether some number shows beyond doubt that this is its decimal mark.
  bool has_decimal(char mark) const { return marks_[mark == ',' ? 1 : 0].is_sure; }

  /// Refuses a number such as 1,234 if only other numbers with the other mark tell how to read it.
  void doubt(char mark) {
    const auto& [is_sure, row, cell] = marks_[mark == ',' ? 1 : 0];
    if (is_sure || row == 0 || column.flaw) return;
    set_flaw(row, message("is ", excerpt(cell),
                          ", which may have decimals or thousands, as the table has both marks; save it "
                          "without marks between thousands"));
  }

  /// The same if it stands among whole numbers such as 987, and no number of its column settles it.
  void doubt_thousands() {
    for (const auto& [is_sure, row, cell] : marks_) {
      if (is_sure || row == 0 || column.flaw || largest_whole_ < 10 * largest_ambiguous_) continue;
      set_flaw(row,
               message("is ", excerpt(cell),
                       ", which may have decimals or thousands; save it without marks between thousands"));
    }
  }

  io::TableColumn column;

 private:
  struct MarkUse {
    bool is_sure = false;
    Index first_ambiguous_row = 0;
    std::string_view cell{};
  };

  void set_flaw(Index row, const std::string& what) {
    column.flaw = message("row ", row, ", ", column_text(column, index_), " ", what);
  }

  std::optional<double> number(std::string_view cell, Index row) {
    const std::optional<CellNumber> found = cell_number(cell);
    if (!found) return std::nullopt;
    MarkUse& use = marks_[found->mark == ',' ? 1 : 0];
    if (found->is_ambiguous && use.first_ambiguous_row == 0) use = {use.is_sure, row, cell};
    use.is_sure = use.is_sure || (found->mark != 0 && !found->is_ambiguous);
    if (found->is_ambiguous) largest_ambiguous_ = std::max(largest_ambiguous_, std::abs(found->value));
    if (found->mark == 0) largest_whole_ = std::max(largest_whole_, std::abs(found->value));
    return found->value;
  }

  std::optional<double> seconds(std::string_view cell, const CellTime& origin) {
    const std::optional<CellTime> time = cell_time(cell);
    if (!time || time->has_date != origin.has_date) return std::nullopt;
    constexpr double day = 86400;
    const double since = time->seconds - origin.seconds;
    if (!time->has_date && !column.values.empty() &&
        since + midnights_ * day < column.values.back() - day / 2)
      ++midnights_;
    return since + midnights_ * day + (time->fraction - origin.fraction);
  }

  std::size_t index_;
  std::optional<CellTime> origin_;
  double midnights_ = 0, largest_whole_ = 0, largest_ambiguous_ = 0;
  std::array<MarkUse, 2> marks_;
};

/// Refuses a row whose cells may have slipped into other columns.
inline void check_width(const TextRow& row, const TableLayout& layout, const ReadGuard& guard) {
  if (row.filled() == layout.width || (row.filled() < layout.width && layout.separator != ' ')) return;
  guard.fail("row ", row.number, " has ", row.filled(), " cells; expected ", layout.width, ", so column ",
             std::min(row.filled(), layout.width) + 1,
             row.filled() < layout.width ? " or one before it is missing" : " is one too many",
             layout.separator == ',' ? "; decimal commas need quotes, or semicolons between the cells" : "");
}

inline bool is_summary_label(std::string_view cell) {
  constexpr std::array labels{"sum",     "summe", "mean",    "average", "avg",   "median", "max",
                              "maximum", "min",   "minimum", "std",     "stdev", "count"};
  const std::string label = lower_case(cell.substr(0, cell.find_first_of(".:")));
  return label.starts_with("total") || std::find(labels.begin(), labels.end(), label) != labels.end();
}

inline io::Table parse_table(std::string bytes, ReadGuard& guard) {
  const std::string text = decoded(std::move(bytes));
  // A logger that loses power leaves zeros at the end.
  const std::string_view body = std::string_view(text).substr(0, text.find_last_not_of('\0') + 1);
  if (body.find('\0') != std::string_view::npos)
    guard.fail("unknown format; expected a text table, .mat, .npz, .npy or Matrix Market");
  const TableLayout layout(body, guard);
  guard.reserve(static_cast<double>(layout.width * sizeof(ColumnReader)));
  std::vector<ColumnReader> readers;
  for (std::size_t k = 0; k < layout.width; ++k) readers.emplace_back(layout.header, k);

  io::Table table{guard.source()};
  const auto add = [&](const TextRow& row) {
    check_width(row, layout, guard);
    guard.reserve(static_cast<double>((layout.width + 1) * sizeof(double)));
    for (std::size_t k = 0; k < layout.width; ++k)
      readers[k].add(k < row.cells.size() ? row.cells[k] : "", row.number);
    table.rows.push_back(row.number);
  };
  // Rows of words are a footer if no sample follows. Otherwise the first is a flaw, which is all that
  // matters.
  std::optional<TextRow> words, summary;
  TextRows rows(body, layout.separator);
  for (TextRow row; rows.read(row);) {
    if (row.is_comment || row.number < layout.first_row) continue;
    const bool is_sample =
        std::any_of(row.cells.begin(), row.cells.end(), is_value) || layout.tally(row).none > 0;
    if (!is_sample) {
      if (!words) words = row;
      continue;
    }
    // Among samples, "max" may be a setting.
    if (is_summary_label(row.cells[0]) && !summary) summary = row;
    if (summary && !is_summary_label(row.cells[0]) && !lower_case(summary->cells[0]).starts_with("total"))
      summary.reset();
    if (words) add(*std::exchange(words, std::nullopt));
    add(row);
  }
  if (summary)
    guard.fail("row ", summary->number, " is labelled ", excerpt(summary->cells[0]),
               ", and is no sample; remove it");

  for (const auto& [mark, other] : {std::pair{'.', ','}, std::pair{',', '.'}}) {
    const auto has_other = [other = other](const ColumnReader& reader) { return reader.has_decimal(other); };
    if (std::none_of(readers.begin(), readers.end(), has_other)) continue;
    for (ColumnReader& reader : readers) reader.doubt(mark);
  }
  for (ColumnReader& reader : readers) {
    reader.doubt_thousands();
    table.columns.push_back(std::move(reader.column));
  }
  return table;
}

}  // namespace tpds::detail
