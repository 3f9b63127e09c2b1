#pragma once

#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <random>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "tpds/io/read_variables.hpp"
#include "tpds/io/write_variables.hpp"

namespace io_test {

namespace fs = std::filesystem;
namespace io = tpds::io;
using tpds::FileError;
using tpds::Index;
using tpds::InvalidArgument;
using tpds::LimitExceeded;

/// A scratch folder, with a space and an accent in its name.
class Folder {
 public:
  Folder() {
    std::string name = (fs::temp_directory_path() / "tpds é XXXXXX").string();
    REQUIRE(mkdtemp(name.data()) != nullptr);
    path_ = name;
  }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() {
    std::error_code ignored;
    fs::remove_all(path_, ignored);
  }

  const fs::path& path() const { return path_; }
  fs::path operator/(const std::string& name) const { return path_ / name; }
  Index file_count() const { return std::distance(fs::directory_iterator(path_), fs::directory_iterator()); }

  fs::path save(const std::string& name, const std::string& bytes) const {
    fs::remove(path_ / name);  // Some file systems flush a file that is overwritten in place.
    std::ofstream file(path_ / name, std::ios::binary);
    if (!(file << bytes << std::flush)) FAIL("cannot write " << name);
    return path_ / name;
  }

 private:
  fs::path path_;
};

inline std::string contents(const fs::path& path) {
  const tpds::detail::InputFile file(path);
  return file.read(0, file.size());
}

/// Checks that the action throws that error, in one line that has the text.
template <class Error = FileError, class Action>
void check_refused(Action action, const std::string& text) {
  try {
    action();
    FAIL_CHECK("no error; expected: " << text);
  } catch (const Error& error) {
    const std::string what = error.what();
    CAPTURE(what, text);
    CHECK(what.find(text) != std::string::npos);
    CHECK(what.find('\n') == std::string::npos);
  }
}

template <class Error = FileError>
void check_unreadable(const fs::path& path, const std::string& text, const io::Limits& limits = {}) {
  check_refused<Error>([&] { io::read_variables(path, limits); }, text);
}

/// The lengths at which a cut copy of the file reads without an error. A Matrix Market file need not end with
/// a line end, so the cuts after the first character of its last number are not tried.
inline std::vector<std::size_t> accepted_cuts(const fs::path& path, std::size_t step = 1) {
  const Folder folder;
  const std::string bytes = contents(path);
  std::vector<std::size_t> accepted;
  const std::size_t end = path.extension() == ".mtx"
                              ? bytes.find_last_of(" \n", bytes.find_last_not_of(" \r\n")) + 2
                              : bytes.size();
  for (std::size_t length = 0; length < end; length += step) {
    try {
      io::read_variables(folder.save(path.filename().string(), bytes.substr(0, length)));
      accepted.push_back(length);
    } catch (const FileError&) {
      continue;
    }
  }
  return accepted;
}

/// Runs the action in a child process, and returns its wait status: 0 if the action returned true.
template <class Action>
int status_in_child(Action action) {
  const pid_t child = fork();
  if (child == 0) {
    try {
      _exit(action() ? 0 : 1);
    } catch (...) {
      _exit(2);
    }
  }
  int status = -1;
  REQUIRE(child > 0);
  REQUIRE(waitpid(child, &status, 0) == child);
  return status;
}

inline io::Array random_array(std::mt19937& random, bool sparse, int rank = 2) {
  const auto below = [&](Index limit) { return std::uniform_int_distribution<Index>(0, limit - 1)(random); };
  const auto number = [&] {
    return std::ldexp(std::normal_distribution()(random), static_cast<int>(below(2000)) - 1000);
  };
  const bool complex = below(2) == 0;
  io::Array array{.shape = {}};
  for (int axis = 0; axis < rank; ++axis) array.shape.push_back(below(5));
  const auto count = static_cast<Index>(tpds::detail::element_count(array.shape));
  if (sparse) {
    std::vector<io::SparseEntry> entries(static_cast<std::size_t>(below(count + 1)));
    for (auto& entry : entries) entry = {below(array.shape[0]), below(array.shape[1]), {number(), number()}};
    return io::sparse_array(array.shape[0], array.shape[1], entries, complex);
  }
  for (Index i = 0; i < count; ++i) {
    array.real.push_back(number());
    if (complex) array.imag.push_back(number());
  }
  return array;
}

inline io::Variables sample_variables() {
  io::Variables variables;
  variables.add("A", io::Array{.shape = {2, 1, 2}, .real = {1, 2, 3, 4}, .imag = {5, 6, 7, 8}});
  variables.add("B", io::sparse_array(3, 2, {{0, 0, 1.5}, {2, 1, -2}}));
  variables.add("E", io::Cells{io::scalar_array(1), io::sparse_array(1, 1, {})});
  variables.add("Ts", io::scalar_array(0.25));
  return variables;
}

inline std::vector<std::string> variable_extensions() {
#ifdef TPDS_HAVE_LIBZIP
  return {".mat", ".npz"};
#else
  return {".mat"};
#endif
}

}  // namespace io_test
