#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tpds/io/detail/read_guard.hpp"
#include "tpds/io/formats/text_lines.hpp"

// The syntax that CalculiX and Abaqus decks share: keyword lines, each followed by lines of data.

namespace tpds::detail {

/// A name as decks compare it: in capitals, without blanks or quotes.
inline std::string deck_name(std::string_view text) {
  std::string name;
  for (const char c : text) {
    if (c != ' ' && c != '"') name += c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
  }
  return name;
}

inline std::string_view trimmed(std::string_view text, std::string_view blanks = " ") {
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(blanks)));
  return text.substr(0, text.find_last_not_of(blanks) + 1);
}

/// One line, split at its commas. Empty fields at its end are dropped.
struct DeckLine {
  std::vector<std::string> fields;
  bool ends_in_comma = false;
  std::shared_ptr<const std::string> file;
  Index number = 0;

  template <class... Parts>
  [[noreturn]] void fail(const Parts&... parts) const {
    throw FileError(one_line(message(*file, ", line ", number, ": ", parts...)));
  }

  bool has(size_t field) const { return field < fields.size() && !fields[field].empty(); }

  /// Nothing where the text is not a whole number, and so may be a name.
  static std::optional<Index> as_whole(std::string_view text) {
    return parse_whole<int>(text.starts_with('+') ? text.substr(1) : text);
  }

  Index whole(size_t field) const {
    if (const auto value = has(field) ? as_whole(fields[field]) : std::nullopt) return *value;
    fail("field ", field + 1, " is ", has(field) ? excerpt(fields[field]) : "missing",
         "; expected a whole number");
  }

  /// An empty field is 0.
  double real(size_t field) const { return has(field) ? real_of(fields[field]) : 0; }

  double real_of(std::string_view text) const {
    if (const auto value = parse_real(text); value && std::isfinite(*value)) return *value;
    fail(excerpt(text), " is not a finite number");
  }
};

struct Card {
  /// As deck_name() gives it, such as "CYCLICSYMMETRYMODEL".
  std::string keyword;
  /// The keyword as it was written, then its parameters.
  DeckLine head;
  std::vector<DeckLine> data{};

  /// The keyword for a message.
  std::string title() const { return one_line(head.fields[0].substr(0, 40)); }

  /// A parameter's value as written, which is empty for a flag.
  std::optional<std::string> text(std::string_view parameter) const {
    for (size_t i = 1; i < head.fields.size(); ++i) {
      const std::string_view field = head.fields[i];
      const size_t equals = std::min(field.find('='), field.size());
      if (deck_name(field.substr(0, equals)) == parameter)
        return std::string(trimmed(field.substr(std::min(equals + 1, field.size())), " \""));
    }
    return std::nullopt;
  }

  bool has(std::string_view parameter) const { return text(parameter).has_value(); }
  std::string name(std::string_view parameter) const { return deck_name(text(parameter).value_or("")); }

  void remove(std::string_view parameter) {
    std::erase_if(head.fields, [&](const std::string& field) {
      return deck_name(field.substr(0, field.find('='))) == parameter;
    });
  }
};

struct DeckText {
  std::string file, text;
};

/// Opens a file that the line `from` includes.
using IncludeReader = std::function<DeckText(const std::string& name, const DeckLine& from)>;

/// Splits a deck into cards, with comments dropped and included files in their place.
class CardReader {
 public:
  CardReader(IncludeReader include, ReadGuard& guard) : include_(std::move(include)), guard_(guard) {}

  std::vector<Card> read(const DeckText& deck) && {
    read_file(deck, 0);
    if (cards_.empty())
      guard_.fail("it has no keyword line such as *NODE; expected a CalculiX or Abaqus deck");
    return std::move(cards_);
  }

 private:
  void read_file(const DeckText& deck, Index depth) {
    guard_.check_nesting(depth);
    constexpr double bytes_per_file = 4096;  // So that files which include each other many times run out.
    guard_.reserve(bytes_per_file);
    const auto file = std::make_shared<const std::string>(deck.file);
    const std::string text = with_plain_blanks(deck.text);
    std::optional<Card> open;  // A keyword line that the next line may continue.
    const auto close = [&] {
      if (open) add(*std::exchange(open, std::nullopt), depth);
    };

    Index number = 0;
    for (size_t start = 0; start < text.size();) {
      const size_t end = std::min(text.find_first_of("\r\n", start), text.size());
      const std::string_view content = trimmed(std::string_view(text).substr(start, end - start));
      start = end + (text.compare(end, 2, "\r\n") == 0 ? 2 : 1);
      ++number;
      if (content.empty() || content.starts_with("**")) continue;
      DeckLine line = split(content, file, number);
      if (content.starts_with('*')) {
        close();
        open = Card{deck_name(line.fields[0]).substr(1), std::move(line)};
      } else if (open && open->head.ends_in_comma && is_parameter(line)) {
        open->head.fields.insert(open->head.fields.end(), line.fields.begin(), line.fields.end());
        open->head.ends_in_comma = line.ends_in_comma;
      } else {
        close();
        if (!cards_.empty()) cards_.back().data.push_back(std::move(line));
      }
    }
    close();
  }

  void add(Card card, Index depth) {
    const bool is_include = card.keyword == "INCLUDE";
    const std::optional<std::string> input = card.text("INPUT");
    if (is_include && !input) card.head.fail("*INCLUDE has no INPUT=; expected the name of a file");
    const bool has_data_file =
        input && (card.keyword == "NODE" || card.keyword == "ELEMENT" || card.keyword == "EQUATION");
    const DeckLine head = card.head;
    if (has_data_file) card.remove("INPUT");
    if (!is_include) cards_.push_back(std::move(card));
    if (is_include || has_data_file) read_file(include_(*input, head), depth + 1);
  }

  static bool is_parameter(const DeckLine& line) {
    if (!line.has(0)) return false;
    const std::string first = deck_name(line.fields[0]);
    return first.find('=') != std::string::npos || first == "GENERATE" || first == "CYCLICSYMMETRY" ||
           first == "INTERNAL" || first == "UNSORTED" || first == "PERTURBATION";
  }

  /// In UTF-8 without a byte-order mark, and with each kind of blank a space.
  static std::string with_plain_blanks(const std::string& bytes) {
    std::string text = ascii_from_utf16(bytes).value_or(bytes);
    if (text.starts_with("\xef\xbb\xbf")) text.erase(0, 3);
    for (size_t at = 0; (at = text.find("\xc2\xa0", at)) != std::string::npos;) text[at] = text[at + 1] = ' ';
    std::replace_if(
        text.begin(), text.end(), [](char c) { return c == '\t' || c == '\f' || c == '\x1a'; }, ' ');
    return text;
  }

  DeckLine split(std::string_view content, const std::shared_ptr<const std::string>& file, Index number) {
    const auto commas = static_cast<size_t>(std::count(content.begin(), content.end(), ','));
    guard_.reserve(static_cast<double>(sizeof(Card) + content.size() + (commas + 1) * sizeof(std::string)));
    DeckLine line{{}, content.ends_with(','), file, number};
    bool is_quoted = false;
    for (size_t start = 0, end = 0; end <= content.size(); ++end) {
      if (end < content.size() && content[end] == '"') is_quoted = !is_quoted;
      if (end < content.size() && (content[end] != ',' || is_quoted)) continue;
      line.fields.emplace_back(trimmed(content.substr(start, end - start)));
      start = end + 1;
    }
    while (!line.fields.empty() && line.fields.back().empty()) line.fields.pop_back();
    return line;
  }

  IncludeReader include_;
  ReadGuard& guard_;
  std::vector<Card> cards_;
};

}  // namespace tpds::detail
