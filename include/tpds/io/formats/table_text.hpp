#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "tpds/io/detail/text.hpp"

// From the bytes of a table to its rows of cells.
namespace tpds::detail {

inline void append_utf8(std::string& text, std::uint32_t code) {
  const unsigned following = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>((following == 0 ? 0 : 0xff80U >> following) | code >> (6 * following));
  for (unsigned k = following; k-- > 0;) text += static_cast<char>(0x80 | (code >> (6 * k) & 0x3f));
}

inline std::string utf8_from_utf16(std::string_view bytes, bool big_endian) {
  const auto unit = [&](std::size_t at) -> std::uint32_t {
    const auto byte = [&](bool second) -> std::uint32_t {
      return static_cast<unsigned char>(bytes[at + (second ? 1 : 0)]);
    };
    return byte(!big_endian) << 8 | byte(big_endian);
  };
  std::string text;
  for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
    std::uint32_t code = unit(at);
    if (code >> 10 == 0x36 && at + 3 < bytes.size()) {
      at += 2;
      code = 0x10000 + ((code & 0x3ff) << 10 | (unit(at) & 0x3ff));
    }
    append_utf8(text, code);
  }
  return text;
}

inline bool is_utf8(std::string_view text) {
  int owed = 0;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if ((byte >> 6 == 2) != (owed > 0)) return false;
    owed = byte >= 0xf0 ? 3 : byte >= 0xe0 ? 2 : byte >= 0xc0 ? 1 : std::max(0, owed - 1);
  }
  return owed == 0;
}

/// UTF-8 without a byte-order mark, from that, from UTF-16 or else from Latin-1, in which loggers write ° and
/// µ.
inline std::string decoded(std::string bytes) {
  const bool has_two = bytes.size() > 1,
             big_endian = bytes.starts_with("\xfe\xff") || (has_two && bytes[0] == 0);
  if (big_endian || bytes.starts_with("\xff\xfe") || (has_two && bytes[1] == 0)) {
    bytes = utf8_from_utf16(bytes, big_endian);
  } else if (!bytes.starts_with("\xef\xbb\xbf") && !is_utf8(bytes)) {
    std::string text;
    for (const char c : bytes) append_utf8(text, static_cast<unsigned char>(c));
    return text;
  }
  if (bytes.starts_with("\xef\xbb\xbf")) bytes.erase(0, 3);
  return bytes;
}

inline std::string_view without_blanks(std::string_view text) {
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    // DOS ends a file with Ctrl-Z, and web pages use no-break spaces.
    for (const std::string_view blank : {" ", "\t", "\x1a", "\xc2\xa0"}) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

/// Whether a cell is what a program leaves where it has no number: NaN, n/a, #DIV/0! and the like.
inline bool is_no_value(std::string_view cell) {
  const std::string word = lower_case(cell.substr(0, 12));
  for (const char* error : {"#n/a", "#div/0", "#value!", "#ref!", "#num!", "#name?", "#null!"}) {
    if (word.starts_with(error)) return true;
  }
  constexpr std::array marks{"nan",       "-nan", "inf", "+inf", "-inf", "infinity",
                             "-infinity", "n/a",  "na",  "null", "--",   "---"};
  return std::find(marks.begin(), marks.end(), word) != marks.end();
}

/// A name in lower case, and without a unit in brackets.
inline std::string bare_name(std::string_view label) {
  return lower_case(without_blanks(label.substr(0, label.find_first_of("[(", 1))));
}

/// Whether a column of this name can only be the time. A capital T is a temperature.
inline bool is_time_name(std::string_view label) {
  const std::string bare = bare_name(label);
  return bare == "time" || bare == "timestamp" || bare == "datetime" || bare == "time_s" ||
         (bare == "t" && label[0] == 't');
}

struct TextRow {
  Index number = 0;  ///< Its first line in the file, from 1.
  bool is_comment = false;
  std::vector<std::string_view> cells{};

  /// The cells up to the last that is not empty.
  std::size_t filled() const {
    std::size_t count = cells.size();
    while (count > 0 && cells[count - 1].empty()) --count;
    return count;
  }
};

/// Splits text at a separator, where ' ' stands for any run of blanks. Rows with nothing in them are passed
/// over.
class TextRows {
 public:
  TextRows(std::string_view text, char separator) : text_(text), separator_(separator) {}

  /// False at the end of the text.
  bool read(TextRow& row) {
    while (at_ < text_.size()) {
      row.number = ++line_;
      row.cells.clear();
      row.is_comment = skip_comment_mark();
      do {
        row.cells.push_back(next_cell(row.is_comment));
      } while (skip_separator());
      at_ += text_.substr(at_).starts_with("\r\n") ? 2U : 1U;
      if (row.filled() > 0) return true;
    }
    return false;
  }

 private:
  bool ends_line(std::size_t at) const {
    return at >= text_.size() || text_[at] == '\n' || text_[at] == '\r';
  }
  bool is_blank(std::size_t at) const {
    return at < text_.size() && (text_[at] == ' ' || (text_[at] == '\t' && separator_ != '\t'));
  }
  bool ends_cell(std::size_t at) const {
    return ends_line(at) || (separator_ == ' ' ? is_blank(at) : text_[at] == separator_);
  }
  std::size_t after_blanks(std::size_t at) const {
    while (is_blank(at)) ++at;
    return at;
  }

  bool skip_comment_mark() {
    at_ = after_blanks(at_);
    const std::string_view rest = text_.substr(at_);
    if (is_no_value(rest)) return false;
    for (const std::string_view mark : {"#", "%", "//", "```"}) {
      if (!rest.starts_with(mark)) continue;
      while (text_.substr(at_).starts_with(mark)) at_ += mark.size();
      return true;
    }
    return false;
  }

  bool skip_separator() {
    at_ = after_blanks(at_);
    if (ends_line(at_)) return false;
    if (separator_ != ' ') ++at_;
    return true;
  }

  /// The quote that closes the cell which starts here. A stray one has none, and is ordinary text.
  std::size_t closing_quote(bool in_one_line) const {
    for (std::size_t at = at_ + 1; at < text_.size() && !(in_one_line && ends_line(at)); ++at) {
      if (text_[at] != '"') continue;
      if (!text_.substr(at).starts_with("\"\""))
        return ends_cell(at + 1) || ends_cell(after_blanks(at + 1)) ? at : 0;
      ++at;
    }
    return 0;
  }

  /// Between blanks, a time of day stays with its date, and a unit in brackets with its name.
  bool goes_on(std::string_view word) const {
    const std::string_view next = text_.substr(after_blanks(at_), 3);
    const auto is_split_at = [&](std::size_t first, std::size_t second) {
      return word[first] == word[second] &&
             std::string_view("-/.").find(word[first]) != std::string_view::npos;
    };
    const bool is_date = word.size() == 10 && (is_split_at(4, 7) || is_split_at(2, 5));
    if (lower_case(word.substr(0, 5)) == "date" && lower_case(next) == "tim") return true;
    if (is_date) return next.find(':') != std::string_view::npos;
    return !word.starts_with('[') && !word.starts_with('(') && !word.ends_with(']') && !word.ends_with(')') &&
           (next.starts_with('[') || next.starts_with('('));
  }

  std::string_view next_cell(bool in_one_line) {
    const std::size_t start = at_ = after_blanks(at_);
    if (const std::size_t end = text_.substr(at_).starts_with('"') ? closing_quote(in_one_line) : 0;
        end > 0) {
      const std::string_view cell = text_.substr(start + 1, end - start - 1);
      line_ += std::count(cell.begin(), cell.end(), '\n');
      at_ = end + 1;
      return without_blanks(cell);
    }
    while (!ends_cell(at_)) ++at_;
    if (separator_ == ' ' && goes_on(text_.substr(start, at_ - start))) {
      for (at_ = after_blanks(at_); !ends_cell(at_);) ++at_;
    }
    return without_blanks(text_.substr(start, at_ - start));
  }

  std::string_view text_;
  char separator_;
  std::size_t at_ = 0;
  Index line_ = 0;
};

}  // namespace tpds::detail
