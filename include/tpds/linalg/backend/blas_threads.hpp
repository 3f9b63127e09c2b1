#pragma once

#include <algorithm>
#include <mutex>
#include <string>
#include <vector>

namespace tpds::detail::openblas {

// Weak, so that they are null with any other BLAS.
#ifdef __ELF__
[[gnu::weak]] void set_threads(int count) __asm__("openblas_set_num_threads");
[[gnu::weak]] int get_threads() __asm__("openblas_get_num_threads");
[[gnu::weak]] const char* get_config() __asm__("openblas_get_config");
#else
inline void (*const set_threads)(int) = nullptr;
inline int (*const get_threads)() = nullptr;
inline const char* (*const get_config)() = nullptr;
#endif

inline std::string description() { return get_config != nullptr ? get_config() : "BLAS and LAPACK"; }

/// Caps OpenBLAS's threads while it lives. The count is global to the process, so overlapping caps from
/// several threads agree on the lowest, and the last to end restores the user's setting.
class ThreadCap {
 public:
  explicit ThreadCap(int count) : count_(count) {
    const std::lock_guard lock(mutex_);
    if (caps_.empty() && get_threads != nullptr) original_ = get_threads();
    caps_.push_back(count);
    apply();
  }
  ~ThreadCap() {
    const std::lock_guard lock(mutex_);
    *std::find(caps_.begin(), caps_.end(), count_) = caps_.back();
    caps_.pop_back();
    apply();
  }
  ThreadCap(const ThreadCap&) = delete;
  ThreadCap& operator=(const ThreadCap&) = delete;

 private:
  static void apply() {
    if (set_threads == nullptr || get_threads == nullptr) return;
    int count = original_;
    for (const int cap : caps_) count = std::min(count, cap);
    if (count != get_threads()) set_threads(count);
  }

  static inline std::mutex mutex_;
  static inline std::vector<int> caps_;
  static inline int original_ = 1;
  int count_;
};

}  // namespace tpds::detail::openblas
