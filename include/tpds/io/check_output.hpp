#pragma once

#include <algorithm>
#include <filesystem>
#include <string>
#include <system_error>
#include <vector>

#include "tpds/io/detail/input_files.hpp"
#include "tpds/io/pending_file.hpp"

namespace tpds::io {

/// What an output holds, which decides the extensions that it may have.
enum class OutputKind {
  variables,  ///< .mat or .npz
  array,      ///< .npy or .mtx
  figure,     ///< .png or .svg
  video,      ///< .mp4
  table,      ///< .csv
};

}  // namespace tpds::io

namespace tpds::detail {

/// The path's extension in lower case, if this kind of output can have it.
inline std::string output_extension(const std::filesystem::path& path, io::OutputKind kind) {
  std::vector<std::string> known{".mp4"};
  if (kind == io::OutputKind::variables) known = {".mat", ".npz"};
  if (kind == io::OutputKind::array) known = {".npy", ".mtx"};
  if (kind == io::OutputKind::figure) known = {".png", ".svg"};
  if (kind == io::OutputKind::table) known = {".csv"};
  std::string extension = lower_extension(path);
  if (std::find(known.begin(), known.end(), extension) == known.end()) {
    fail_on_file(
        "write", path,
        message("expected a name that ends in ", known[0], known.size() > 1 ? " or " + known[1] : ""));
  }
#ifndef TPDS_HAVE_LIBZIP
  if (extension == ".npz") {
    fail_on_file("write", path,
                 "this build has no .npz support; use .mat, or rebuild with libzip (libzip-dev)");
  }
#endif
  return extension;
}

}  // namespace tpds::detail

namespace tpds::io {

/// Finds before long work what would stop the output being written after it. Leaves nothing behind.
///
/// @throws FileError if the extension is unknown, the place is not writable, or the output is one of the
///         inputs' files under any name or link.
inline void check_output(const std::filesystem::path& output, OutputKind kind,
                         const std::vector<std::filesystem::path>& inputs = {}) {
  for (const auto& input : inputs) {
    std::vector<detail::MemberFile> files = detail::member_files(input);
    files.push_back({"", input});
    for (const auto& file : files) {
      if (std::error_code absent; std::filesystem::equivalent(output, file.path, absent)) {
        detail::fail_on_file("write", output,
                             "it is the input " + file.path.string() + "; choose another name");
      }
    }
  }
  detail::output_extension(output, kind);
  detail::PendingFile trial(output);
  trial.write("trial");  // An empty file can be made even on a full disk.
}

}  // namespace tpds::io
