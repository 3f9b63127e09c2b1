#pragma once

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdint>
#include <filesystem>
#include <string>
#include <system_error>
#include <utility>

#include "tpds/core/errors.hpp"
#include "tpds/io/detail/text.hpp"

namespace tpds::detail {

/// Owns a POSIX file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor() { close(); }

  int number() const { return number_; }
  bool is_open() const { return number_ >= 0; }
  /// False, with errno set, if the system reports a delayed write error.
  bool close() { return !is_open() || ::close(std::exchange(number_, -1)) == 0; }

 private:
  int number_;
};

[[noreturn]] inline void fail_on_file(const char* action, const std::filesystem::path& path,
                                      const std::string& cause) {
  throw FileError(one_line(message("cannot ", action, " ", path.string(), ": ", cause)));
}

[[noreturn]] inline void fail_on_file(const char* action, const std::filesystem::path& path, int error) {
  fail_on_file(action, path, std::generic_category().message(error));
}

inline std::string lower_extension(const std::filesystem::path& path) {
  return lower_case(path.extension().string());
}

/// A regular file, open for reading at any offset.
class InputFile {
 public:
  // O_NONBLOCK, so that a named pipe is refused below instead of waited for.
  explicit InputFile(std::filesystem::path path)
      : path_(std::move(path)), file_(::open(path_.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)) {
    struct stat status {};
    if (!file_.is_open() || ::fstat(file_.number(), &status) != 0) fail_on_file("read", path_, errno);
    if (!S_ISREG(status.st_mode)) fail_on_file("read", path_, "it is not a regular file");
    size_ = static_cast<std::uint64_t>(status.st_size);
  }

  int descriptor() const { return file_.number(); }
  std::uint64_t size() const { return size_; }

  /// `count` bytes from `offset`, or as many as the file has.
  std::string read(std::uint64_t offset, std::uint64_t count) const {
    std::string bytes(offset < size_ ? std::min(count, size_ - offset) : 0, '\0');
    for (std::size_t done = 0; done < bytes.size();) {
      const auto got =
          ::pread(file_.number(), &bytes[done], bytes.size() - done, static_cast<off_t>(offset + done));
      if (got < 0 && errno != EINTR) fail_on_file("read", path_, errno);
      if (got == 0) fail_on_file("read", path_, "it shrank while being read");
      if (got > 0) done += static_cast<std::size_t>(got);
    }
    return bytes;
  }

 private:
  std::filesystem::path path_;
  Descriptor file_;
  std::uint64_t size_ = 0;
};

}  // namespace tpds::detail
