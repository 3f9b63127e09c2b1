#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "tpds/io/formats/text_lines.hpp"

// The numbers and times in a table's cells.
namespace tpds::detail {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

struct CellNumber {
  double value = 0;
  char mark = 0;  ///< Its decimal mark, if it has one.
  /// Whether that could as well part thousands, as in 1,234.
  bool is_ambiguous = false;
};

/// Whether `mark` stands after the first one to three digits and then after every three.
inline bool parts_thousands(std::string_view digits, char mark) {
  if (digits.starts_with('-') || digits.starts_with('+')) digits.remove_prefix(1);
  if (digits.size() < 5 || digits.size() % 4 == 0 || digits[0] == '0') return false;
  for (std::size_t i = 0; i < digits.size(); ++i) {
    if ((digits.size() - i) % 4 == 0 ? digits[i] != mark : !is_digit(digits[i])) return false;
  }
  return true;
}

/// A finite number with either decimal mark, and with any usual mark between its thousands.
inline std::optional<CellNumber> cell_number(std::string_view cell) {
  constexpr std::size_t longest = 400;
  if (cell.size() > longest) return std::nullopt;
  std::string text(cell);
  if (std::any_of(text.begin(), text.end(), [](unsigned char c) { return c >= 0x80; })) {
    using Pair = std::pair<std::string_view, std::string_view>;
    for (const auto& [from, to] : {Pair{"−", "-"}, Pair{"\u00a0", "'"}, Pair{"\u202f", "'"}}) {
      for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos;)
        text.replace(at, from.size(), to);
    }
  }
  CellNumber number;
  std::size_t mark = text.find_last_of(".,");
  if (mark != std::string::npos && text.find(text[mark]) != mark) mark = std::string::npos;
  if (mark != std::string::npos) {
    number = {0, text[mark], parts_thousands(text, text[mark])};
    if (number.mark == ',' && (mark == 0 || !is_digit(text[mark - 1]) || !is_digit(text[mark + 1])))
      return std::nullopt;
    text[mark] = '.';
  }
  if (const std::size_t first = text.find_first_of(".,'"); first < mark) {
    const char grouping = text[first];
    std::string whole = text.substr(0, mark);
    if (!parts_thousands(whole, grouping)) return std::nullopt;
    std::erase(whole, grouping);
    text.replace(0, mark, whole);
  }
  const std::optional<double> value = parse_real(text);
  if (!value || !std::isfinite(*value)) return std::nullopt;
  number.value = *value;
  return number;
}

/// Whole seconds apart from their fraction, which a double could not hold beside a date.
struct CellTime {
  double seconds = 0, fraction = 0;
  bool has_date = false;
};

/// Reads ISO 8601: a date, a time of day or both, as in 2026-03-01T10:00:30.5+01:00.
class TimeReader {
 public:
  explicit TimeReader(std::string_view cell) : rest_(cell) {}

  std::optional<CellTime> read() {
    time_.has_date = rest_.size() > 4 && (rest_[4] == '-' || rest_[4] == '/');
    if (time_.has_date && !read_date()) return std::nullopt;
    if (time_.has_date && rest_.empty()) return time_;
    if (time_.has_date && !skip("Tt ")) return std::nullopt;
    return read_clock() && read_zone() && rest_.empty() ? std::optional(time_) : std::nullopt;
  }

 private:
  bool skip(std::string_view any) {
    const bool found = !rest_.empty() && any.find(rest_[0]) != std::string_view::npos;
    if (found) rest_.remove_prefix(1);
    return found;
  }

  /// A number of at most so many digits and at most that value, or −1.
  int digits(std::size_t most_digits, int most) {
    int value = rest_.empty() || !is_digit(rest_[0]) ? -1 : 0;
    for (; most_digits-- > 0 && !rest_.empty() && is_digit(rest_[0]); rest_.remove_prefix(1))
      value = 10 * value + rest_[0] - '0';
    return value <= most ? value : -1;
  }

  bool read_date() {
    const int year = digits(4, 9999), month = skip("-/") ? digits(2, 12) : -1,
              day = skip("-/") ? digits(2, 31) : -1;
    if (std::min({year, month, day}) < 0) return false;
    const auto date = std::chrono::year(year) / month / day;
    if (date.ok())
      time_.seconds = 86400 * static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count());
    return date.ok();
  }

  bool read_clock() {
    const int hours = digits(3, 999), minutes = skip(":") ? digits(2, 59) : -1;
    const bool has_seconds = skip(":");
    const int seconds = has_seconds ? digits(2, 60) : 0;
    const bool has_fraction = skip(".,");
    // Spreadsheets write minutes and seconds as 12:34.5.
    time_.seconds +=
        has_fraction && !has_seconds ? 60 * hours + minutes : 3600 * hours + 60 * minutes + seconds;
    if (has_fraction) {
      for (double unit = 0.1; !rest_.empty() && is_digit(rest_[0]); unit /= 10)
        time_.fraction += unit * digits(1, 9);
    }
    return std::min({hours, minutes, seconds}) >= 0;
  }

  bool read_zone() {
    skip(" ");
    if (rest_ == "UTC") rest_ = {};
    if (rest_.empty() || skip("Zz")) return true;
    const int sign = rest_[0] == '-' ? -1 : 1, hours = skip("+-") ? digits(2, 23) : -1;
    skip(":");
    const int minutes = rest_.empty() ? 0 : digits(2, 59);
    time_.seconds -= sign * (3600 * hours + 60 * minutes);
    return std::min(hours, minutes) >= 0;
  }

  std::string_view rest_;
  CellTime time_;
};

inline std::optional<CellTime> cell_time(std::string_view cell) { return TimeReader(cell).read(); }

}  // namespace tpds::detail
