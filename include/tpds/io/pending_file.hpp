#pragma once

#include "tpds/io/detail/pending_file.hpp"

namespace tpds::io {

/// Removes the temporary files of all writes in progress. Safe in a signal handler, before the program ends.
inline void remove_pending_files() noexcept {
  const int saved_errno = errno;
  ++detail::pending_path_readers;
  for (const auto& slot : detail::pending_paths) {
    if (const char* path = slot) ::unlink(path);
  }
  for (const auto& slot : detail::pending_paths) {
    if (const char* path = slot) ::rmdir(path);
  }
  --detail::pending_path_readers;
  errno = saved_errno;
}

/// Replaces a file's contents all at once, or throws FileError and leaves it as it was.
inline void write_file(const std::filesystem::path& path, std::string_view bytes) {
  detail::PendingFile file(path);
  file.write(bytes);
  file.commit();
}

}  // namespace tpds::io
