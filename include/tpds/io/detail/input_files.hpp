#pragma once

#include <algorithm>
#include <filesystem>
#include <set>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

#include "tpds/io/detail/descriptor.hpp"
#include "tpds/io/formats/matrix_market.hpp"
#include "tpds/io/formats/npy.hpp"

// Which files an input path stands for, and what format each is in.
namespace tpds::detail {

enum class FileFormat { mat, npy, npz, matrix_market, octave_text, unknown };

/// Goes by the content where it is marked, and otherwise by the extension.
inline FileFormat detect_format(const std::filesystem::path& path) {
  const std::string start = InputFile(path).read(0, 256);
  if (start.starts_with("MATLAB ")) return FileFormat::mat;
  if (start.starts_with(npy_magic)) return FileFormat::npy;
  if (start.starts_with("PK\x03\x04")) return FileFormat::npz;
  if (start.starts_with("# Created by Octave") || start.starts_with("Octave-1-"))
    return FileFormat::octave_text;
  const std::string text = ascii_from_utf16(start).value_or(start);
  if (WordLines lines(text); lines.advance() && is_matrix_market_banner(lines.words()[0])) {
    return FileFormat::matrix_market;
  }
  const std::string extension = lower_extension(path);
  if (extension == ".mat") return FileFormat::mat;
  if (extension == ".npy") return FileFormat::npy;
  if (extension == ".npz") return FileFormat::npz;
  return extension == ".mtx" ? FileFormat::matrix_market : FileFormat::unknown;
}

/// A file that holds one variable of an input made of several files.
struct MemberFile {
  std::string variable;
  std::filesystem::path path;
};

/// The files of a folder for which `variable_of` gives a name, sorted by path.
template <class VariableOf>
std::vector<MemberFile> list_members(const std::filesystem::path& folder, VariableOf variable_of) {
  std::vector<MemberFile> members;
  std::error_code error;
  std::filesystem::directory_iterator entry(folder.empty() ? "." : folder, error);
  for (; !error && entry != std::filesystem::directory_iterator(); entry.increment(error)) {
    const std::filesystem::path name = entry->path().filename();
    if (std::string variable = variable_of(name); !variable.empty())
      members.push_back({variable, folder / name});
  }
  if (error && error != std::errc::no_such_file_or_directory) fail_on_file("list", folder, error.message());
  std::sort(members.begin(), members.end(), [](const auto& a, const auto& b) { return a.path < b.path; });
  return members;
}

/// "A" for name.A and "Ts" for name.Ts. Longer endings, and .mm, are extensions.
inline std::string family_variable(const std::filesystem::path& path) {
  const std::string extension = path.extension().string();
  const bool is_member = (extension.size() == 2 || extension.size() == 3) && lower_case(extension) != ".mm";
  return is_member ? extension.substr(1) : "";
}

/// A folder's arrays. Files of the later kinds may be notes or results, so they count only under a name as
/// short as A or Ts that no earlier kind has.
inline std::vector<MemberFile> folder_members(const std::filesystem::path& folder) {
  using Extensions = std::vector<std::string>;
  std::vector<MemberFile> members;
  std::set<std::string> taken;
  for (const Extensions& tier :
       {Extensions{".mtx", ".npy"}, Extensions{".npz"}, Extensions{".csv", ".tsv", ".txt", ".dat"},
        Extensions{".mat"}, Extensions{".xlsx"}}) {
    const std::vector<MemberFile> found = list_members(folder, [&](const std::filesystem::path& name) {
      const bool is_array = std::find(tier.begin(), tier.end(), lower_extension(name)) != tier.end();
      const std::string variable = name.stem().string();
      const bool may_be_named_so = tier[0] == ".mtx" || variable.size() <= 2;
      return is_array && may_be_named_so && !variable.starts_with('.') &&
                     !taken.contains(lower_case(variable))
                 ? variable
                 : "";
    });
    for (const MemberFile& member : found) taken.insert(lower_case(member.variable));
    members.insert(members.end(), found.begin(), found.end());
  }
  return members;
}

/// The members of a folder, or of a family given as `name` or as `name.A`. Empty for a single file.
inline std::vector<MemberFile> member_files(const std::filesystem::path& path) {
  std::error_code ignored;  // Whatever is wrong with the path is reported when it is opened.
  const auto status = std::filesystem::status(path, ignored);
  if (is_directory(status)) {
    return folder_members(path);
  }
  if (exists(status) && (family_variable(path).empty() || detect_format(path) != FileFormat::matrix_market)) {
    return {};
  }
  const std::filesystem::path family = exists(status) ? path.stem() : path.filename();
  return list_members(path.parent_path(), [&](const std::filesystem::path& name) {
    return name.stem() == family ? family_variable(name) : "";
  });
}

}  // namespace tpds::detail
