#pragma once

#include <algorithm>
#include <mutex>
#include <set>
#include <string>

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
  explicit ThreadCap(int count) {
    const std::lock_guard lock(mutex_);
    if (caps_.empty() && get_threads != nullptr) original_ = get_threads();
    entry_ = caps_.insert(count);
    apply();
  }
  ~ThreadCap() {
    const std::lock_guard lock(mutex_);
    caps_.erase(entry_);
    apply();
  }
  ThreadCap(const ThreadCap&) = delete;
  ThreadCap& operator=(const ThreadCap&) = delete;

 private:
  static void apply() {
    if (set_threads == nullptr || get_threads == nullptr) return;
    const int count = caps_.empty() ? original_ : std::min(original_, *caps_.begin());
    if (count != get_threads()) set_threads(count);
  }

  static inline std::mutex mutex_;
  static inline std::multiset<int> caps_;
  static inline int original_ = 1;
  std::multiset<int>::iterator entry_;
};

}  // namespace tpds::detail::openblas
