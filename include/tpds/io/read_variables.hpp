#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "tpds/io/detail/input_files.hpp"
#include "tpds/io/detail/text_members.hpp"
#include "tpds/io/detail/when_needed.hpp"
#include "tpds/io/formats/mat_reader.hpp"
#include "tpds/io/formats/matrix_market.hpp"
#include "tpds/io/formats/npy.hpp"
#include "tpds/io/variables.hpp"

#ifdef TPDS_HAVE_LIBZIP
#include "tpds/io/formats/npz.hpp"
#endif

namespace tpds::detail {

inline io::Variables open_archive([[maybe_unused]] const std::filesystem::path& path,
                                  const SharedGuard& guard) {
#ifdef TPDS_HAVE_LIBZIP
  return open_npz(path, guard);
#else
  guard->fail("this build has no .npz support; save it as .mat, or rebuild with libzip (libzip-dev)");
#endif
}

/// The one array of a file that is not plain text.
inline io::Value read_array_file(const std::filesystem::path& path, const SharedGuard& guard) {
  const FileFormat format = detect_format(path);
  if (format == FileFormat::matrix_market) return parse_matrix_market(whole_file(path, *guard), *guard);
  if (format == FileFormat::npy) return npy_value(whole_file(path, *guard), *guard);
  if (format == FileFormat::octave_text)
    guard->fail("is in Octave's own format; save it again with save -ascii -double");
  if (lower_extension(path) == ".xlsx") guard->fail("is a spreadsheet; save it as CSV");
  const io::Variables archive = format == FileFormat::mat ? open_mat(path, guard) : open_archive(path, guard);
  const std::vector<std::string> names = archive.names();
  const std::string name = names.size() == 1 ? names[0] : path.stem().string();
  if (!archive.contains(name))
    guard->fail("has ", names.size(), " arrays; expected one, or a matrix from save_npz");
  return archive.is_cells(name) ? io::Value(archive.cells(name)) : io::Value(archive.array(name));
}

inline io::Variables open_members(const std::vector<MemberFile>& members, const SharedGuard& guard) {
  const auto texts = std::make_shared<TextMembers>(members);
  io::Variables variables(guard->source());
  for (const MemberFile& member : members) {
    add_when_needed(variables, member.variable, guard, [member, texts, guard](ReadGuard& own) -> io::Value {
      own.set_source(member.path.filename().string());
      try {
        if (detect_format(member.path) == FileFormat::unknown) return texts->read(member, own);
        return read_array_file(member.path, guard);
      } catch (const FileError& error) {
        // The file may be a bystander, such as name.m beside name.A, or notes in d.txt.
        return io::Unreadable{.reason = message("cannot be read: ", error.what()),
                              .is_damaged = !may_be_notes(member.path)};
      }
    });
  }
  return variables;
}

inline io::Variables open_any_format(const std::filesystem::path& path, const SharedGuard& guard) {
  if (const auto members = member_files(path); !members.empty()) return open_members(members, guard);
  if (std::error_code absent; std::filesystem::is_directory(path, absent)) {
    guard->fail(
        "the folder has no .mtx or .npy files, nor .npz, .csv or .txt; for the files name.A, name.B and so "
        "on, give one of them");
  }
  const FileFormat format = detect_format(path);
  if (format == FileFormat::mat) return open_mat(path, guard);
  if (format == FileFormat::npz) return open_archive(path, guard);
  if (format == FileFormat::octave_text)
    guard->fail("is in Octave's own format; save it again with save -v7");
  if (format == FileFormat::unknown)
    guard->fail(
        "unknown format; expected .mat, .npz, .npy or Matrix Market, or the folder that has A.csv or A.txt");
  io::Variables variables(guard->source());
  variables.add(path.stem().string(), read_array_file(path, guard));
  return variables;
}

inline void read_everything(const io::Variables& variables) {
  for (const io::Variable& variable : variables.all()) {
    if (const auto* fields = std::get_if<io::Struct>(&variable.value)) read_everything(**fields);
  }
}

}  // namespace tpds::detail

namespace tpds::io {

/// Lists the variables of an input, and reads each when it is first asked for. One that is never asked for
/// costs no memory and raises no error, whatever it holds. Values come as saved, NaN and infinity included.
///
/// `path` is a MAT file of any version; a .npz file; a .npy or Matrix Market file, whose one variable is
/// named after it; a folder of those, or of text matrices (A.mtx, B.csv); or the Matrix Market files name.A,
/// name.B, given as `name` or as any one of them. The result and its copies keep the input open, and are for
/// one thread at a time.
///
/// @throws FileError if it is missing, cut short or damaged; LimitExceeded if it claims too much. So does
///         asking for a variable.
inline Variables open_variables(const std::filesystem::path& path, const Limits& limits = {}) {
  const auto guard = std::make_shared<detail::ReadGuard>(path.string(), limits);
  return detail::within_memory(path.string(), [&] { return detail::open_any_format(path, guard); });
}

/// The same with every variable read at once, so that the limits apply to all of them.
inline Variables read_variables(const std::filesystem::path& path, const Limits& limits = {}) {
  Variables variables = open_variables(path, limits);
  detail::read_everything(variables);
  return variables;
}

}  // namespace tpds::io
