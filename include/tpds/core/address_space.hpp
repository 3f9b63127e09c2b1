#pragma once

#include <algorithm>
#include <cstddef>

#if __has_include(<sys/mman.h>) && __has_include(<sys/resource.h>)
#include <sys/mman.h>
#include <sys/resource.h>
#endif

#include "tpds/core/scalar.hpp"

// The limits of ulimit -v and -d, under which the system refuses a mapping.
namespace tpds::detail {

#if __has_include(<sys/mman.h>) && __has_include(<sys/resource.h>)
/// In bytes.
inline double address_limit() {
  double lowest = infinity;
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit cap{}; getrlimit(resource, &cap) == 0 && cap.rlim_cur != RLIM_INFINITY)
      lowest = std::min(lowest, static_cast<double>(cap.rlim_cur));
  }
  return lowest;
}

inline bool can_map(std::size_t bytes) {
  void* const block = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return block != MAP_FAILED && munmap(block, bytes) == 0;
}
#else
inline double address_limit() { return infinity; }
inline bool can_map(std::size_t /*bytes*/) { return true; }
#endif

/// As many of these threads as the limit has room for. OpenMP ends the process if it cannot start one.
inline int affordable_threads(int wanted) {
  if (wanted <= 1) return wanted;
  const double limit = address_limit();
  if (limit == infinity) return wanted;
  // A thread's stack, heap and BLAS buffer take 200 MB, and as much again is left for the job.
  constexpr double share = 400 << 20;
  constexpr std::size_t ample_stack = 32 << 20;
  auto count = static_cast<int>(std::clamp<double>(limit / share, 1, wanted));
  while (count > 1 && !can_map(static_cast<std::size_t>(count) * ample_stack)) count /= 2;
  return count;
}

}  // namespace tpds::detail
