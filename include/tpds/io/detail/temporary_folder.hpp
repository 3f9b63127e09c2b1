#pragma once

#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <list>
#include <string>
#include <system_error>
#include <vector>

#include "tpds/io/pending_file.hpp"

namespace tpds::detail {

/// A private folder in the system's temporary one, which goes with all that it holds.
class TemporaryFolder {
 public:
  /// `files` are those that may come to be in it, so that remove_pending_files() can empty it.
  explicit TemporaryFolder(const std::vector<std::string>& files) {
    const char* const chosen = std::getenv("TMPDIR");
    std::string pattern = std::filesystem::absolute(
        std::filesystem::path(chosen != nullptr && *chosen != 0 ? chosen : "/tmp") / "tpds-XXXXXX");
    if (::mkdtemp(pattern.data()) == nullptr) fail_on_file("make the temporary folder", pattern, errno);
    listed_.emplace_back(pattern);
    for (const std::string& file : files) listed_.emplace_back(path() / file);
  }
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;

  ~TemporaryFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path(), ignored);
  }

  const std::filesystem::path& path() const { return listed_.front().get(); }

 private:
  std::list<ListedPath> listed_;
};

}  // namespace tpds::detail
