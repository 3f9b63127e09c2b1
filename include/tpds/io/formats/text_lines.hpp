#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tpds/io/detail/text.hpp"

// Reading lines of numbers as editors, shells and Fortran programs save them.
namespace tpds::detail {

/// Narrows UTF-16 with a byte-order mark to ASCII. Other characters matter only in comments, and become '?'.
inline std::optional<std::string> ascii_from_utf16(std::string_view text) {
  const bool big_endian = text.starts_with("\xfe\xff");
  if (!big_endian && !text.starts_with("\xff\xfe")) return std::nullopt;
  std::string ascii;
  for (std::size_t i = 2; i + 1 < text.size(); i += 2) {
    const char high = text[big_endian ? i : i + 1];
    const char low = text[big_endian ? i + 1 : i];
    ascii += high == 0 && static_cast<unsigned char>(low) < 0x80 ? low : '?';
  }
  return ascii;
}

/// A real number as C or Fortran prints it: 1.5e3, +1.5D+03, or 1.5-100 where the exponent fills its field.
inline std::optional<double> parse_real(std::string_view word) {
  if (word.starts_with('+') && !word.starts_with("+-")) word.remove_prefix(1);
  if (const auto value = parse_whole<double>(word)) return value;
  const std::size_t mark = word.find_first_of("eEdD+-", 1);
  if (mark == std::string_view::npos) return std::nullopt;
  const std::string_view mantissa = word.substr(0, mark);
  const bool has_letter = word[mark] != '+' && word[mark] != '-';
  const std::string_view exponent = word.substr(has_letter ? mark + 1 : mark);
  if (!has_letter && (exponent.size() != 4 || mantissa.find('.') == std::string_view::npos))
    return std::nullopt;
  if (const auto value = parse_whole<double>(std::string(mantissa).append("e").append(exponent)))
    return value;
  const bool underflows = parse_whole<double>(mantissa) && parse_whole<int>(exponent).value_or(0) < 0;
  return underflows ? std::optional(0.0) : std::nullopt;
}

/// Splits text into lines of words. Lines end in LF, CRLF or CR, and blank ones are passed over.
class WordLines {
 public:
  explicit WordLines(std::string_view text) : rest_(text) {
    if (rest_.starts_with("\xef\xbb\xbf")) rest_.remove_prefix(3);
  }

  /// Moves to the next line that has a word. False at the end of the text.
  bool advance() {
    words_.clear();
    while (words_.empty() && !rest_.empty()) split_line();
    return !words_.empty();
  }

  /// The current line's words. Those past the eighth are dropped.
  const std::vector<std::string_view>& words() const { return words_; }
  Index number() const { return number_; }
  std::size_t bytes_left() const { return rest_.size(); }
  /// Whether the text stops right after this word, which may then be only the start of a longer one.
  bool ends_with(std::string_view word) const {
    return rest_.empty() && word.data() + word.size() == rest_.data();
  }

 private:
  static bool is_line_end(char c) { return c == '\n' || c == '\r'; }

  /// The bytes of a blank at that position, or 0. DOS ends a file with Ctrl-Z; web pages use no-break spaces.
  std::size_t blank_length(std::size_t position) const {
    const char c = rest_[position];
    if (c == ' ' || c == '\t' || c == '\f' || c == '\x1a') return 1;
    return c == '\xc2' && rest_.substr(position, 2) == "\xc2\xa0" ? 2 : 0;
  }

  void split_line() {
    ++number_;
    std::size_t end = 0;
    while (end < rest_.size() && !is_line_end(rest_[end])) {
      const std::size_t start = end;
      while (end < rest_.size() && !is_line_end(rest_[end]) && blank_length(end) == 0) ++end;
      if (end == start) {
        end += blank_length(end);
      } else if (words_.size() < 8) {
        words_.push_back(rest_.substr(start, end - start));
      }
    }
    rest_.remove_prefix(end);
    if (!rest_.empty()) rest_.remove_prefix(rest_.starts_with("\r\n") ? 2 : 1);
  }

  std::string_view rest_;
  std::vector<std::string_view> words_;
  Index number_ = 0;
};

}  // namespace tpds::detail
