#pragma once

#include <filesystem>
#include <new>
#include <string>
#include <utility>
#include <vector>

#include "tpds/io/detail/input_files.hpp"
#include "tpds/io/detail/read_guard.hpp"
#include "tpds/io/formats/mat_reader.hpp"
#include "tpds/io/formats/matrix_market.hpp"
#include "tpds/io/formats/npy.hpp"
#include "tpds/io/variables.hpp"

#ifdef TPDS_HAVE_LIBZIP
#include "tpds/io/formats/npz.hpp"
#endif

namespace tpds::detail {

inline io::Value read_array_file(const std::filesystem::path& path, FileFormat format, ReadGuard& guard) {
  if (format != FileFormat::npy && format != FileFormat::matrix_market) {
    guard.fail("not a Matrix Market or .npy file");
  }
  const InputFile file(path);
  guard.reserve(0, static_cast<double>(file.size()));
  const std::string bytes = file.read(0, file.size());
  if (format == FileFormat::matrix_market) return parse_matrix_market(bytes, guard);
  auto content = parse_npy(bytes, guard);
  if (auto* array = std::get_if<io::Array>(&content)) return std::move(*array);
  return io::Unreadable{std::get<std::string>(content)};
}

inline io::Variables read_members(const std::vector<MemberFile>& members, ReadGuard& guard) {
  io::Variables variables(guard.source());
  for (const MemberFile& member : members) {
    guard.set_source(member.path.filename().string());
    try {
      variables.add(member.variable, read_array_file(member.path, detect_format(member.path), guard));
    } catch (const FileError& error) {
      // The file may be a bystander, such as name.m beside name.A.
      variables.add(member.variable, io::Unreadable{message("cannot be read: ", error.what())});
    }
  }
  return variables;
}

inline io::Variables read_any_format(const std::filesystem::path& path, ReadGuard& guard) {
  if (const auto members = member_files(path); !members.empty()) return read_members(members, guard);
  if (std::error_code absent; std::filesystem::is_directory(path, absent)) {
    guard.fail(
        "the folder has no .mtx or .npy files; for the files name.A, name.B and so on, give one of them");
  }
  const FileFormat format = detect_format(path);
  if (format == FileFormat::mat) return read_mat(path, guard);
  if (format == FileFormat::npz) {
#ifdef TPDS_HAVE_LIBZIP
    return read_npz(path, guard);
#else
    guard.fail("this build has no .npz support; save it as .mat, or rebuild with libzip (libzip-dev)");
#endif
  }
  if (format == FileFormat::octave_text) guard.fail("is in Octave's own format; save it again with save -v7");
  if (format == FileFormat::unknown) guard.fail("unknown format; expected .mat, .npz, .npy or Matrix Market");
  io::Variables variables(guard.source());
  variables.add(path.stem().string(), read_array_file(path, format, guard));
  return variables;
}

}  // namespace tpds::detail

namespace tpds::io {

/// Reads every variable of an input. Values come as saved, NaN and infinity included.
///
/// `path` is a MAT file of any version; a .npz file; a .npy or Matrix Market file, whose one variable is
/// named after it; a folder of those (A.mtx, B.mtx); or the Matrix Market files name.A, name.B, given as
/// `name` or as any one of them.
///
/// @throws FileError if it is missing, cut short or damaged; LimitExceeded if it claims too much.
inline Variables read_variables(const std::filesystem::path& path, const Limits& limits = {}) {
  detail::ReadGuard guard(path.string(), limits);
  try {
    return detail::read_any_format(path, guard);
  } catch (const std::bad_alloc&) {
    throw LimitExceeded(detail::one_line(path.string() + ": there is not enough free memory to read it"));
  }
}

}  // namespace tpds::io
