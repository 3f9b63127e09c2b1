#pragma once

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <random>
#include <string>
#include <string_view>
#include <thread>

#include "tpds/io/detail/descriptor.hpp"

namespace tpds::detail {

inline std::array<std::atomic<const char*>, 256> pending_paths{};
inline std::atomic<int> pending_path_readers{0};
static_assert(std::atomic<const char*>::is_always_lock_free && std::atomic<int>::is_always_lock_free);

/// The path of a temporary file or folder, listed for as long as it lives where a signal handler can find it.
class ListedPath {
 public:
  explicit ListedPath(std::filesystem::path path) : path_(std::move(path)) {
    for (auto& slot : pending_paths) {
      if (const char* vacant = nullptr; slot.compare_exchange_strong(vacant, path_.c_str())) {
        slot_ = &slot;
        return;
      }
    }
    throw LimitExceeded("more than ", pending_paths.size(), " files are being written at once");
  }
  ListedPath(const ListedPath&) = delete;
  ListedPath& operator=(const ListedPath&) = delete;
  ~ListedPath() {
    *slot_ = nullptr;
    while (pending_path_readers != 0) std::this_thread::yield();  // A handler may still hold the pointer.
  }

  const std::filesystem::path& get() const { return path_; }

 private:
  std::filesystem::path path_;
  std::atomic<const char*>* slot_ = nullptr;
};

/// Where writing to `path` lands, even through a link to a file that does not exist yet.
inline std::filesystem::path follow_links(const std::filesystem::path& path) {
  std::error_code error;
  std::filesystem::path target = std::filesystem::absolute(path, error);
  if (error) fail_on_file("write", path, error.message());
  for (int hops = 0; hops < 40; ++hops) {
    const std::filesystem::path next = std::filesystem::read_symlink(target, error);
    if (error) return target;
    target = target.parent_path() / next;
  }
  fail_on_file("write", path, ELOOP);
}

/// A temporary file beside its target. The target changes only on commit(), and then all at once.
class PendingFile {
 public:
  explicit PendingFile(const std::filesystem::path& target)
      : name_(target), target_(follow_links(target)), temporary_(target_.parent_path() / unique_name()) {
    struct stat earlier {};
    const bool replaces = ::stat(target_.c_str(), &earlier) == 0;
    if (!replaces && errno != ENOENT) fail(errno);
    if (replaces && !S_ISREG(earlier.st_mode)) fail_on_file("write", name_, "it is not a regular file");
    if (replaces && ::access(target_.c_str(), W_OK) != 0) fail(errno);
    const mode_t mode = replaces ? (earlier.st_mode & 0777) | S_IRUSR | S_IWUSR : 0666;
    file_ = Descriptor(::open(path().c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode));
    if (!file_.is_open()) fail(errno);
    // Undoes the umask. File systems without permissions refuse, which costs nothing.
    if (replaces) static_cast<void>(::fchmod(file_.number(), mode));
  }
  PendingFile(const PendingFile&) = delete;
  PendingFile& operator=(const PendingFile&) = delete;
  ~PendingFile() {
    if (!committed_) ::unlink(path().c_str());
  }

  const std::filesystem::path& path() const { return temporary_.get(); }
  int descriptor() const { return file_.number(); }

  void write(std::string_view bytes) {
    while (!bytes.empty()) {
      const auto written = ::write(file_.number(), bytes.data(), bytes.size());
      if (written < 0 && errno != EINTR) fail(errno);
      if (written > 0) bytes.remove_prefix(static_cast<std::size_t>(written));
    }
  }

  void commit() {
    if (::fsync(file_.number()) != 0 || !file_.close()) fail(errno);
    if (std::rename(path().c_str(), target_.c_str()) != 0) fail(errno);
    committed_ = true;
    // Not every file system can sync a folder. Without it a power cut leaves the earlier file, still whole.
    const Descriptor folder(::open(target_.parent_path().c_str(), O_RDONLY | O_CLOEXEC));
    if (folder.is_open()) static_cast<void>(::fsync(folder.number()));
  }

 private:
  static std::string unique_name() {
    return message(".tpds-", ::getpid(), "-", std::random_device()(), ".tmp");
  }
  [[noreturn]] void fail(int error) const { fail_on_file("write", name_, error); }

  std::filesystem::path name_;
  std::filesystem::path target_;
  ListedPath temporary_;
  Descriptor file_;
  bool committed_ = false;
};

}  // namespace tpds::detail
