#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>

#ifdef __linux__
#include <sys/mman.h>
#endif

// Two hints that spare page faults, which otherwise take about a tenth of the time.

namespace tpds::detail {

/// Asks for huge pages under a large array that has not been written yet.
inline void prefer_huge_pages([[maybe_unused]] void* data, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t page = std::size_t{2} << 20;
  if (bytes < 4 * page) return;
  const std::size_t skipped = (page - reinterpret_cast<std::uintptr_t>(data) % page) % page;
  // A refusal changes nothing but the speed.
  static_cast<void>(
      madvise(static_cast<char*>(data) + skipped, (bytes - skipped) / page * page, MADV_HUGEPAGE));
#endif
}

/// Lets one slice reuse the memory of the last. glibc hands freed memory back to the system once it exceeds
/// twice the largest block freed so far, so this frees one large block.
inline void keep_freed_workspace() {
#ifdef __GLIBC__
  [[maybe_unused]] static const bool done = [] {
    void* const volatile block = std::malloc(std::size_t{16} << 20);
    std::free(block);
    return true;
  }();
#endif
}

}  // namespace tpds::detail
