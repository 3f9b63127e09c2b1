#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <fstream>
#include <mutex>
#include <string>
#include <vector>

#include "tpds/core/address_space.hpp"
#include "tpds/core/errors.hpp"

// What OpenBLAS keeps for the whole process: its thread count and its buffers.
namespace tpds::detail::openblas {

#ifdef __ELF__
// Weak, so that they are null with any other BLAS.
[[gnu::weak]] void set_threads(int count) __asm__("openblas_set_num_threads");
[[gnu::weak]] int get_threads() __asm__("openblas_get_num_threads");
[[gnu::weak]] int get_parallel() __asm__("openblas_get_parallel");
[[gnu::weak]] const char* get_config() __asm__("openblas_get_config");
[[gnu::weak]] void* take_buffer(int position) __asm__("blas_memory_alloc");
[[gnu::weak]] void return_buffer(void* buffer) __asm__("blas_memory_free");
#else
inline void (*const set_threads)(int) = nullptr;
inline int (*const get_threads)() = nullptr;
inline int (*const get_parallel)() = nullptr;
inline const char* (*const get_config)() = nullptr;
inline void* (*const take_buffer)(int) = nullptr;
inline void (*const return_buffer)(void*) = nullptr;
#endif

/// Whether the system may refuse a mapping, which a control group's limit never makes it do.
inline bool is_address_space_limited() {
  return address_limit() < infinity || std::ifstream("/proc/sys/vm/overcommit_memory").get() == '2';
}

/// The buffer of the x86-64 builds, and a thread's stack.
inline constexpr std::size_t buffer_bytes = std::size_t{128 + 10} << 20;

inline std::string description() { return get_config != nullptr ? get_config() : "BLAS and LAPACK"; }

/// Whether it has threads of its own. The OpenMP build follows the caller's OpenMP settings instead, and its
/// setter would overwrite them.
inline bool has_own_threads() {
  return set_threads != nullptr && get_threads != nullptr && get_parallel != nullptr && get_parallel() == 1;
}

/// Caps OpenBLAS's threads while it lives. The count is global to the process, so overlapping caps from
/// several threads agree on the lowest, and the last to end restores the user's setting.
class ThreadCap {
 public:
  explicit ThreadCap(int count) : count_(count) {
    if (!has_own_threads()) return;
    const std::lock_guard lock(mutex_);
    if (caps_.empty()) original_ = get_threads();
    caps_.push_back(count);
    apply();
  }
  ~ThreadCap() {
    if (!has_own_threads()) return;
    const std::lock_guard lock(mutex_);
    *std::find(caps_.begin(), caps_.end(), count_) = caps_.back();
    caps_.pop_back();
    apply();
  }
  ThreadCap(const ThreadCap&) = delete;
  ThreadCap& operator=(const ThreadCap&) = delete;

 private:
  static void apply() {
    int count = original_;
    for (const int cap : caps_) count = std::min(count, cap);
    if (count != get_threads()) set_threads(count);
  }

  static inline std::mutex mutex_;
  static inline std::vector<int> caps_;
  static inline int original_ = 1;
  int count_;
};

/// Room in BLAS for up to `wanted` more threads that call it at once.
///
/// OpenBLAS maps a buffer for each such thread and keeps it, but retries for ever if the system refuses. So
/// under a limit the buffers are mapped here, once the system has shown that it has the space.
class Seats {
 public:
  explicit Seats(int wanted) : count_(wanted) {
    if (take_buffer == nullptr || return_buffer == nullptr) return;
    const std::lock_guard lock(mutex_);
    while (count_ > 0 && !provide(occupied_ + count_)) count_ /= 2;
    if (count_ == 0 && wanted > 0) {
      throw LimitExceeded(
          "OpenBLAS needs ", buffer_bytes >> 20,
          " MB more of address space than the memory limit leaves; raise the limit",
          has_own_threads() && get_threads() > 1 ? ", or start the program with OPENBLAS_NUM_THREADS=1" : "");
    }
    occupied_ += count_;
  }
  ~Seats() {
    if (take_buffer == nullptr || return_buffer == nullptr) return;
    const std::lock_guard lock(mutex_);
    occupied_ -= count_;
  }
  Seats(const Seats&) = delete;
  Seats& operator=(const Seats&) = delete;

  int count() const { return count_; }

 private:
  static bool provide(int buffers) {
    if (buffers > provided_) provided_ = is_address_space_limited() ? map(buffers) : buffers;
    return buffers <= provided_;
  }

  /// Returns how many of them there are now.
  static int map(int buffers) {
    // Its table of buffers may have only 50 places, so for further threads the space is only checked.
    std::array<void*, 32> held{};
    const int wanted = std::min(buffers, static_cast<int>(held.size()));
    int count = 0;
    // Those that other threads hold just now cannot be taken, so as many more may be mapped.
    while (count < wanted && (count < provided_ - occupied_ || can_map(buffer_bytes)))
      held[static_cast<std::size_t>(count++)] = take_buffer(0);
    std::for_each_n(held.begin(), count, return_buffer);
    const bool has_all =
        count == buffers || can_map(static_cast<std::size_t>(buffers - count) * buffer_bytes);
    return has_all ? buffers : std::max(provided_, count);
  }

  static inline std::mutex mutex_;
  static inline int occupied_ = 0, provided_ = 0;
  int count_;
};

}  // namespace tpds::detail::openblas
