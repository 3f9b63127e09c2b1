#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <string>

#if __has_include(<unistd.h>)
#include <unistd.h>
#endif

#include "tpds/core/address_space.hpp"
#include "tpds/core/control_groups.hpp"
#include "tpds/core/errors.hpp"

namespace tpds {
namespace detail {

inline std::atomic<double> chosen_memory_limit{0};

inline double machine_memory() {
  double bytes = std::min(control_group_memory(), address_limit());
#ifdef _SC_PHYS_PAGES
  const long pages = sysconf(_SC_PHYS_PAGES);
  if (pages > 0)
    bytes = std::min(bytes, static_cast<double>(pages) * static_cast<double>(sysconf(_SC_PAGESIZE)));
#endif
  return bytes;
}

inline std::string bytes_text(double bytes) {
  return bytes < 1e9 ? message(std::ceil(bytes / 1e5) / 10, " MB")
                     : message(std::ceil(bytes / 1e8) / 10, " GB");
}

}  // namespace detail

/// Sets the bytes that one job may plan to use. 0 restores the default: the machine's memory, or the
/// limit of the process, its container or its batch job where that is lower.
inline void set_memory_limit(double bytes) {
  detail::require_non_negative("the memory limit", bytes);
  detail::chosen_memory_limit = bytes;
}

/// The bytes that one job may plan to use. A larger job throws LimitExceeded before it allocates.
inline double memory_limit() {
  static const double machine = detail::machine_memory();
  const double chosen = detail::chosen_memory_limit;
  return chosen > 0 ? chosen : machine;
}

namespace detail {

inline void require_memory(double bytes, const char* job, const char* alternative) {
  if (bytes <= memory_limit()) return;
  throw LimitExceeded(job, " needs about ", bytes_text(bytes), " of memory, but the limit is ",
                      bytes_text(memory_limit()), "; ", alternative);
}

}  // namespace detail
}  // namespace tpds
