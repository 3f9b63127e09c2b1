#pragma once

#include <matio.h>

#include <array>
#include <cstdio>
#include <memory>
#include <mutex>
#include <string>

namespace tpds::detail {

struct MatioDeleter {
  void operator()(mat_t* file) const { Mat_Close(file); }
  void operator()(matvar_t* variable) const { Mat_VarFree(variable); }
};
using MatioFile = std::unique_ptr<mat_t, MatioDeleter>;
using MatioVariable = std::unique_ptr<matvar_t, MatioDeleter>;

/// Sole use of matio, which is not thread-safe, with its messages and HDF5's kept off the terminal.
class MatioLock {
 public:
  // Set every time: HDF5 keeps an error handler for each thread.
  MatioLock() : lock_(mutex_) {
    Mat_LogInitFunc("tpds", record);
    first_error_[0] = '\0';
  }

  /// The first error since the last call, or "". matio logs some that it does not return.
  std::string take_error() {
    const std::string error(first_error_.data());
    first_error_[0] = '\0';
    return error.substr(0, error.find('\n'));
  }

 private:
  static void record(int level, char* text) noexcept {
    const bool is_error = level == (MATIO_LOG_LEVEL_ERROR) || level == (MATIO_LOG_LEVEL_CRITICAL);
    if (is_error && text != nullptr && first_error_[0] == '\0') {
      std::snprintf(first_error_.data(), first_error_.size(), "%.199s", text);
    }
  }

  static inline std::mutex mutex_;
  static inline thread_local std::array<char, 200> first_error_{};
  std::lock_guard<std::mutex> lock_;
};

}  // namespace tpds::detail
