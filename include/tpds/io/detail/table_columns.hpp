#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tpds/io/formats/table_parser.hpp"

// Which columns a user means, and what step a column of times has.
namespace tpds::detail {

template <class... Parts>
[[noreturn]] void fail_on_table(const io::Table& table, const Parts&... parts) {
  throw FileError(one_line(message(table.source, table.source.empty() ? "" : ": ", parts...)));
}

inline std::string column_name(const io::Table& table, std::size_t k) {
  const auto& labels = table.columns[k].labels;
  return labels.empty() || labels[0].empty() ? message("column ", k + 1) : labels[0];
}

inline std::string columns_text(const io::Table& table) {
  std::vector<std::string> names;
  for (const io::TableColumn& column : table.columns) {
    if (!column.labels.empty()) names.push_back(in_quotes(column.labels[0]));
  }
  return message("it has ", table.columns.size(), table.columns.size() == 1 ? " column" : " columns",
                 names.empty() ? " and no header" : ": " + comma_list(names));
}

/// The columns with this label. A name goes before a unit or a group, and an exact match before a loose one.
inline std::vector<std::size_t> columns_named(const io::Table& table, std::string_view name) {
  std::vector<std::size_t> found;
  const std::size_t rows = table.columns.empty() ? 0 : table.columns[0].labels.size();
  const std::string lower = lower_case(name);
  for (std::size_t pass = 0; pass < 2 * rows && found.empty(); ++pass) {
    for (std::size_t k = 0; k < table.columns.size(); ++k) {
      const std::string& label = table.columns[k].labels.at(pass / 2);
      if (pass % 2 == 0 ? label == name : lower_case(label) == lower || bare_name(label) == lower)
        found.push_back(k);
    }
  }
  return found;
}

/// The columns that names, numbers from 1 and ranges such as 2-25 stand for.
inline std::vector<std::size_t> find_columns(const io::Table& table, const std::vector<std::string>& wanted) {
  std::vector<std::size_t> all;
  for (const std::string& item : wanted) {
    const std::string_view name = without_blanks(item);
    const std::size_t dash = name.find('-');
    const auto first = parse_whole<std::size_t>(name.substr(0, dash)),
               last =
                   dash == std::string_view::npos ? first : parse_whole<std::size_t>(name.substr(dash + 1));
    if (first && last && *first >= 1 && *first <= *last && *last <= table.columns.size()) {
      for (std::size_t k = *first; k <= *last; ++k) all.push_back(k - 1);
      continue;
    }
    const std::vector<std::size_t> found =
        name.empty() ? std::vector<std::size_t>() : columns_named(table, name);
    if (found.empty())
      fail_on_table(table, "there is no column ", in_quotes(name), "; ", columns_text(table));
    if (found.size() > 1)
      fail_on_table(table, in_quotes(name), " names both column ", found[0] + 1, " and column ", found[1] + 1,
                    "; give its number");
    all.push_back(found[0]);
  }
  return all;
}

inline const std::vector<double>& column_values(const io::Table& table, std::size_t k) {
  const io::TableColumn& column = table.columns[k];
  if (column.flaw) fail_on_table(table, *column.flaw);
  if (column.values.size() != table.rows.size())
    fail_on_table(table, column_text(column, k), " has ", column.values.size(), " values; expected ",
                  table.rows.size());
  return column.values;
}

/// Whether it ascends, and has a name such as "Elapsed time" or "t_ms". A "dead time" would not ascend.
inline bool seems_time(const io::TableColumn& column) {
  if (column.labels.empty() || column.flaw || column.values.size() < 2) return false;
  const std::string name = bare_name(column.labels[0]);
  constexpr std::array parts{"time", "zeit", "temps", "elapsed", "second", "millis"};
  const bool has_name = name.starts_with("t_") || name.starts_with("t/") ||
                        std::any_of(parts.begin(), parts.end(),
                                    [&](const char* part) { return name.find(part) != std::string::npos; });
  return has_name && std::adjacent_find(column.values.begin(), column.values.end(), std::greater_equal()) ==
                         column.values.end();
}

/// The first column, but for those taken, that is named as time is or has timestamps that change.
inline std::optional<std::size_t> find_time_column(const io::Table& table,
                                                   const std::vector<std::size_t>& taken) {
  std::optional<std::size_t> stamped;
  for (std::size_t k = 0; k < table.columns.size(); ++k) {
    if (std::find(taken.begin(), taken.end(), k) != taken.end()) continue;
    const io::TableColumn& column = table.columns[k];
    if (is_time_name(column_name(table, k))) return k;
    if (!stamped && seems_time(column)) stamped = k;
    if (!stamped && column.has_timestamps && column.values.size() > 1 && column.values[1] != 0) stamped = k;
  }
  return stamped;
}

/// Whether the steps differ only because even times were printed with few digits, as 1/60 s is in
/// milliseconds.
inline bool is_rounded(const std::vector<double>& times, const std::vector<double>& steps, double mean) {
  const auto [shortest, longest] = std::minmax_element(steps.begin(), steps.end());
  const double digit = *longest - *shortest;
  const auto is_between = [low = *shortest, digit](double step) {
    return std::abs(step - low - digit / 2) < 0.49 * digit;
  };
  if (digit > mean / 3 || std::any_of(steps.begin(), steps.end(), is_between)) return false;
  for (std::size_t i = 0; i < times.size(); ++i) {
    if (std::abs(times[i] - times[0] - static_cast<double>(i) * mean) > 1.01 * digit) return false;
  }
  return std::abs(std::remainder(std::log10(digit), 1)) < 0.01;
}

/// The step of a column of times, which must be even to 1%. `advice` ends an error.
inline double even_step(const io::Table& table, std::size_t k, const char* advice) {
  if (const auto& flaw = table.columns[k].flaw) fail_on_table(table, *flaw, advice);
  const std::vector<double>& times = column_values(table, k);
  if (times.size() < 2)
    fail_on_table(table, "it has ", times.size(), " rows of numbers; expected at least 2");
  std::vector<double> steps(times.size() - 1);
  for (std::size_t i = 0; i < steps.size(); ++i) steps[i] = times[i + 1] - times[i];
  std::vector<double> sorted = steps;
  const auto middle = sorted.begin() + (std::ssize(sorted) - 1) / 2;
  std::nth_element(sorted.begin(), middle, sorted.end());
  const double usual = *middle, mean = (times.back() - times[0]) / static_cast<double>(steps.size());
  const auto odd = std::find_if(steps.begin(), steps.end(), [&](double step) {
    return !(step > 0 && std::abs(step - usual) <= usual / 100);
  });
  if (std::isfinite(mean) && (odd == steps.end() || (mean > 0 && is_rounded(times, steps, mean))))
    return mean;
  const auto at = static_cast<std::size_t>(odd == steps.end() ? 0 : odd - steps.begin());
  fail_on_table(table, "row ", table.rows[at + 1], ", ", column_text(table.columns[k], k), ": ",
                steps[at] <= 0            ? "time does not advance"
                : steps[at] > 1.9 * usual ? "there is a gap"
                                          : "the steps are uneven",
                ", with a step of ", steps[at], usual > 0 ? message(" where the usual one is ", usual) : "",
                advice);
}

}  // namespace tpds::detail
