#pragma once

#include <algorithm>
#include <complex>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tpds/io/array.hpp"
#include "tpds/io/detail/read_guard.hpp"
#include "tpds/io/detail/text.hpp"
#include "tpds/io/formats/text_lines.hpp"

// The Matrix Market exchange format: a banner, comments, a line of sizes, then one entry a line.
namespace tpds::detail {

inline bool is_matrix_market_banner(std::string_view word) {
  const std::string lower = lower_case(word);
  return lower == "%%matrixmarket" || lower == "%matrixmarket";
}

class MatrixMarketParser {
 public:
  MatrixMarketParser(std::string_view text, ReadGuard& guard) : lines_(text), guard_(guard) {}

  io::Array parse() {
    read_banner();
    if (!next_data_line()) guard_.fail("cut short before the line of sizes");
    require_words(coordinate_ ? 3 : 2, coordinate_ ? "rows, columns and entries" : "rows and columns");
    rows_ = integer(0);
    columns_ = integer(1);
    guard_.check_shape({rows_, columns_});
    if (symmetry_ != Symmetry::general && rows_ != columns_) {
      fail_here("the banner declares a symmetry, but the matrix is ", rows_, "x", columns_);
    }
    io::Array array = coordinate_ ? read_coordinates(integer(2)) : read_dense();
    if (next_data_line()) fail_here("more entries than the ", declared_, " that the sizes declare");
    return array;
  }

 private:
  enum class Field { real, complex, pattern };
  enum class Symmetry { general, symmetric, skew, hermitian };

  template <class... Parts>
  [[noreturn]] void fail_here(const Parts&... parts) const {
    guard_.fail("line ", lines_.number(), ": ", parts...);
  }

  template <class Choice>
  Choice keyword(std::size_t position, std::initializer_list<std::pair<const char*, Choice>> choices) const {
    const std::string word = lower_case(lines_.words()[position]);
    std::vector<std::string> names;
    for (const auto& [name, choice] : choices) {
      if (word == name) return choice;
      names.emplace_back(name);
    }
    fail_here("the banner has ", excerpt(word), "; expected one of ", comma_list(names));
  }

  void read_banner() {
    if (!lines_.advance()) guard_.fail("the file is empty");
    if (!is_matrix_market_banner(lines_.words()[0])) {
      guard_.fail("begins with ", excerpt(lines_.words()[0]), "; expected %%MatrixMarket");
    }
    if (lines_.words().size() < 5 || lower_case(lines_.words()[1]) != "matrix") {
      fail_here("expected a banner such as '%%MatrixMarket matrix coordinate real general'");
    }
    coordinate_ = keyword<bool>(2, {{"coordinate", true}, {"array", false}});
    field_ = keyword<Field>(3, {{"real", Field::real},
                                {"double", Field::real},
                                {"integer", Field::real},
                                {"unsigned-integer", Field::real},
                                {"complex", Field::complex},
                                {"pattern", Field::pattern}});
    symmetry_ = keyword<Symmetry>(4, {{"general", Symmetry::general},
                                      {"symmetric", Symmetry::symmetric},
                                      {"skew-symmetric", Symmetry::skew},
                                      {"hermitian", Symmetry::hermitian}});
    if (!coordinate_ && field_ == Field::pattern) fail_here("a pattern needs the coordinate format");
  }

  bool next_data_line() {
    while (lines_.advance()) {
      if (!lines_.words()[0].starts_with('%')) return true;
    }
    return false;
  }

  void require_words(std::size_t count, const char* meaning) const {
    const auto& words = lines_.words();
    const auto comment = std::find_if(words.begin(), words.end(), [](auto word) { return word[0] == '%'; });
    if (const auto found = static_cast<std::size_t>(comment - words.begin()); found != count) {
      fail_here("expected ", count, " numbers between spaces (", meaning, "), but found ", found);
    }
  }

  Index integer(std::size_t position) const {
    const std::string_view word = lines_.words()[position];
    const auto value = parse_whole<Index>(word.substr(word.starts_with('+') ? 1 : 0));
    if (!value || *value < 0) fail_here(excerpt(word), " is not a whole number from 0 to 2^63");
    return *value;
  }

  double real(std::size_t position) const {
    const std::string_view word = lines_.words()[position];
    const auto value = parse_real(word);
    if (!value)
      fail_here(excerpt(word), " is not a number in the range of a double, such as -1234.5 or 1e-3");
    return *value;
  }

  std::size_t words_in_entry() const {
    const std::size_t value_words = field_ == Field::pattern ? 0 : field_ == Field::complex ? 2 : 1;
    return coordinate_ ? value_words + 2 : value_words;
  }

  /// Every word takes two bytes or more, which bounds what an honest header can claim.
  void declare_entries(double count) {
    if (count * 2 * static_cast<double>(words_in_entry()) > static_cast<double>(lines_.bytes_left()) + 1) {
      guard_.fail("cut short: the sizes declare ", count, " entries, but only ", lines_.bytes_left(),
                  " bytes follow");
    }
    declared_ = static_cast<Index>(count);
  }

  std::complex<double> next_value() {
    if (!next_data_line()) guard_.fail("cut short after ", entries_read_, " of ", declared_, " entries");
    ++entries_read_;
    require_words(words_in_entry(), "one entry, as the banner declares it");
    if (field_ == Field::pattern) return 1;
    const std::size_t first = coordinate_ ? 2 : 0;
    return {real(first), field_ == Field::complex ? real(first + 1) : 0.0};
  }

  std::complex<double> mirrored(std::complex<double> value) const {
    if (symmetry_ == Symmetry::skew) return -value;
    return symmetry_ == Symmetry::hermitian ? std::conj(value) : value;
  }

  void check_diagonal(std::complex<double> value) const {
    if (symmetry_ == Symmetry::skew && value != 0.0)
      fail_here("the banner says skew-symmetric, but this entry on the diagonal is not 0; correct it");
    // Rounding leaves a product such as B·Bᴴ a trace of one.
    if (symmetry_ == Symmetry::hermitian && std::abs(value.imag()) > 1e-13 * std::abs(value.real()))
      fail_here("the banner says hermitian, but this entry on the diagonal is not real; correct it");
  }

  io::Array read_dense() {
    const bool general = symmetry_ == Symmetry::general;
    const bool complex = field_ == Field::complex;
    const Index gap = symmetry_ == Symmetry::skew ? 1 : 0;
    const double count = element_count({rows_, columns_});
    declare_entries(general ? count : (count + static_cast<double>(gap == 1 ? -rows_ : rows_)) / 2);
    guard_.reserve(count * (complex ? 16 : 8), static_cast<double>(lines_.bytes_left()));
    io::Array array{.shape = {rows_, columns_}};
    array.real.resize(static_cast<std::size_t>(count));
    if (complex) array.imag.resize(array.real.size());
    const auto store = [&](Index row, Index column, std::complex<double> value) {
      const auto position = static_cast<std::size_t>(row + rows_ * column);
      array.real[position] = value.real();
      if (complex) array.imag[position] = value.imag();
    };
    for (Index j = 0; entries_read_ < declared_; ++j) {
      for (Index i = general ? 0 : j + gap; i < rows_; ++i) {
        const std::complex<double> value = next_value();
        if (i == j) check_diagonal(value);
        store(i, j, value);
        if (!general && i != j) store(j, i, mirrored(value));
      }
    }
    return array;
  }

  io::Array read_coordinates(Index count) {
    const bool general = symmetry_ == Symmetry::general;
    declare_entries(static_cast<double>(count));
    const double stored = static_cast<double>(count) * (general ? 1 : 2);
    guard_.reserve(24 * stored + 8 * static_cast<double>(columns_),
                   sizeof(io::SparseEntry) * stored + static_cast<double>(lines_.bytes_left()));
    std::vector<io::SparseEntry> entries;
    entries.reserve(static_cast<std::size_t>(stored));
    bool has_lower = false;
    bool has_upper = false;
    while (entries_read_ < declared_) {
      const std::complex<double> value = next_value();
      const Index row = integer(0);
      const Index column = integer(1);
      if (row < 1 || row > rows_ || column < 1 || column > columns_) {
        fail_here("entry (", row, ", ", column, ") is outside the ", rows_, "x", columns_,
                  " matrix; indices count from 1");
      }
      if (row == column) check_diagonal(value);
      entries.push_back({row - 1, column - 1, value});
      if (general || row == column) continue;
      entries.push_back({column - 1, row - 1, mirrored(value)});
      (row > column ? has_lower : has_upper) = true;
      if (has_lower && has_upper) {
        fail_here(
            "the banner declares a symmetry, but both triangles have entries; keep one, or say 'general'");
      }
    }
    return io::sparse_array(rows_, columns_, std::move(entries), field_ == Field::complex);
  }

  WordLines lines_;
  ReadGuard& guard_;
  bool coordinate_ = false;
  Field field_ = Field::real;
  Symmetry symmetry_ = Symmetry::general;
  Index rows_ = 0;
  Index columns_ = 0;
  Index declared_ = 0;
  Index entries_read_ = 0;
};

/// The matrix in a Matrix Market file: sparse for the coordinate format, with any symmetry written out.
inline io::Array parse_matrix_market(std::string_view text, ReadGuard& guard) {
  const auto narrowed = ascii_from_utf16(text);
  return MatrixMarketParser(narrowed ? std::string_view(*narrowed) : text, guard).parse();
}

/// The contents of a Matrix Market file, with every digit that a double needs.
inline std::string format_matrix_market(const io::Array& array) {
  require_consistent(array);
  for (Index axis = 2; axis < array.rank(); ++axis) {
    if (array.extent(axis) == 1) continue;
    throw InvalidArgument("the array is ", io::shape_text(array.shape), "; Matrix Market needs a matrix");
  }
  std::string text = message("%%MatrixMarket matrix ", array.is_sparse() ? "coordinate " : "array ",
                             array.is_complex() ? "complex" : "real", " general\n", array.extent(0), ' ',
                             array.extent(1), array.is_sparse() ? message(' ', array.real.size()) : "", '\n');
  const auto append_value = [&](std::size_t position) {
    text += exact_text(array.real[position]);
    if (array.is_complex()) text.append(" ").append(exact_text(array.imag[position]));
    text += '\n';
  };
  if (array.is_sparse()) {
    for_each_stored(array, [&](Index row, Index column, std::size_t position) {
      text.append(std::to_string(row + 1)).append(" ").append(std::to_string(column + 1)).append(" ");
      append_value(position);
    });
  } else {
    for (std::size_t position = 0; position < array.real.size(); ++position) append_value(position);
  }
  return text;
}

}  // namespace tpds::detail
