#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <optional>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

#include "tpds/core/scalar.hpp"

// Text helpers that, unlike <cctype> and strtod, do not depend on the locale.
namespace tpds::detail {

inline std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

/// Replaces control characters, so that text from a file cannot break a line or steer a terminal.
inline std::string one_line(std::string_view text) {
  std::string line(text);
  std::replace_if(
      line.begin(), line.end(), [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
  return line;
}

inline std::string in_quotes(std::string_view text) { return std::string("'").append(one_line(text)) + "'"; }

/// The start of some unexpected content, which may well be binary.
inline std::string excerpt(std::string_view text) {
  constexpr std::size_t longest = 40;
  std::string start(text.substr(0, longest));
  std::replace_if(
      start.begin(), start.end(), [](unsigned char c) { return c < ' ' || c >= 0x7f; }, '?');
  return in_quotes(text.size() > longest ? start + "..." : start);
}

inline std::string comma_list(const std::vector<std::string>& items, std::size_t most = 40) {
  std::string list;
  for (std::size_t i = 0; i < std::min(items.size(), most); ++i) {
    list.append(i == 0 ? "" : ", ").append(one_line(items[i]));
  }
  return items.size() > most ? list + " and " + std::to_string(items.size() - most) + " more" : list;
}

/// As many names as fit in about 100 characters, however many and however long they are.
inline std::string short_list(std::vector<std::string> names) {
  constexpr std::size_t longest = 40, room = 100;
  std::size_t shown = 0;
  for (std::size_t used = 0; shown < names.size() && used < room; used += names[shown++].size() + 2) {
    if (names[shown].size() > longest) names[shown] = names[shown].substr(0, longest) + "...";
  }
  return comma_list(names, shown);
}

/// The number, if the whole text is one and it is in range.
template <class Number>
std::optional<Number> parse_whole(std::string_view text) {
  Number value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size()) return std::nullopt;
  return value;
}

/// The shortest text that reads back as the same double.
inline std::string exact_text(double value) {
  std::array<char, 32> digits{};  // The longest double takes 24.
  return {digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr};
}

}  // namespace tpds::detail
