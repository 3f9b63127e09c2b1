#pragma once

#include <algorithm>
#include <filesystem>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "tpds/io/detail/input_files.hpp"
#include "tpds/io/formats/text_matrix.hpp"

namespace tpds::detail {

inline std::string whole_file(const std::filesystem::path& path, ReadGuard& guard) {
  const InputFile file(path);
  guard.reserve(0, static_cast<double>(file.size()));
  return file.read(0, file.size());
}

/// Whether it is a text file that does not end in a row of numbers.
inline bool may_be_notes(const std::filesystem::path& path) {
  try {
    if (detect_format(path) != FileFormat::unknown) return false;
    const std::string text = decoded(InputFile(path).read(0, 1 << 16));
    const std::vector<TextRow> rows = matrix_rows(text, matrix_separator(text));
    return rows.empty() || !std::all_of(rows.back().cells.begin(), rows.back().cells.end(), is_number_cell);
  } catch (const FileError&) {
    return false;
  }
}

/// Reads the text matrices among an input's files, in the style that they show together.
class TextMembers {
 public:
  explicit TextMembers(std::vector<MemberFile> members) : members_(std::move(members)) {}

  io::Array read(const MemberFile& member, ReadGuard& guard) {
    if (!style_) style_ = shared_style(guard);
    TextMatrix matrix(whole_file(member.path, guard), style_->has_decimal_commas, guard);
    matrix.apply(*style_);
    const std::string name = lower_case(member.variable);
    if (is_square(name)) matrix.apply(with_labels_of(matrix, *style_));
    if (name == "b") matrix.require_no_counted_column();
    if (name == "c") matrix.require_no_counted_row();
    return matrix.numbers();
  }

 private:
  static bool is_square(const std::string& name) {
    return name == "a" || name == "e" || name == "k" || name == "m";
  }

  static MatrixStyle with_labels_of(const TextMatrix& square, const MatrixStyle& style) {
    MatrixStyle result = square.style_as_square();
    result.has_decimal_commas = style.has_decimal_commas;
    return result;
  }

  MatrixStyle shared_style(ReadGuard& guard) const {
    MatrixStyle style;
    for (const MemberFile& member : members_) {
      const std::string name = lower_case(member.variable);
      if (!is_square(name) && name != "b" && name != "c") continue;
      try {
        if (detect_format(member.path) != FileFormat::unknown) continue;
        const TextMatrix matrix(whole_file(member.path, guard), false, guard);
        style.has_decimal_commas = style.has_decimal_commas || matrix.shows_decimal_commas();
        if (name == "a" || name == "k") style = with_labels_of(matrix, style);
      } catch (const Error&) {
        continue;  // Its fault is reported if it is needed.
      }
    }
    return style;
  }

  std::vector<MemberFile> members_;
  std::optional<MatrixStyle> style_;
};

}  // namespace tpds::detail
