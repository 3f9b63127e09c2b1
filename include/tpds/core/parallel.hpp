#pragma once

#include <algorithm>
#include <atomic>
#include <exception>
#include <functional>
#include <mutex>

#include "tpds/core/abi.hpp"
#include "tpds/core/address_space.hpp"
#include "tpds/core/errors.hpp"
#include "tpds/core/openmp_cap.hpp"

namespace tpds::detail {
inline std::atomic<int> chosen_threads{0};
}

namespace tpds { inline namespace TPDS_ABI {

/// Limits the threads that tpds uses, across slices and inside the libraries that it calls. 0 restores the
/// default, which is OpenMP's. It holds for every call of tpds, and for nothing else in the process.
inline void set_threads(int count) {
  detail::require_at_least("the thread count", count, 0);
  detail::chosen_threads = count;
}

/// The threads that a loop over slices may use: 1 without OpenMP, or inside the caller's parallel region.
/// Under a tight `ulimit` they are fewer than were asked for.
inline int threads() {
#ifdef _OPENMP
  if (omp_in_parallel() != 0) return 1;
  const int chosen = detail::chosen_threads;
  return detail::affordable_threads(chosen > 0 ? chosen : detail::OpenMpCap::host().threads);
#else
  return 1;
#endif
}

}}  // namespace tpds

namespace tpds::detail { inline namespace TPDS_ABI {

#ifdef _OPENMP
inline constexpr bool has_openmp = true;
#else
inline constexpr bool has_openmp = false;
#endif

/// The threads that one call of a library may use. BLAS may have its own where we have no OpenMP.
inline int library_threads() {
  if (has_openmp) return threads();
  const int chosen = chosen_threads;
  return chosen > 0 ? chosen : OpenMpCap::host().threads;
}

/// Runs body(0) … body(count − 1) on `workers` threads.
///
/// If some throw, the exception of the lowest index is rethrown, so that errors do not depend on timing.
inline void parallel_for(Index count, int workers, const std::function<void(Index)>& body) {
  if (workers <= 1) {
    for (Index i = 0; i < count; ++i) body(i);
    return;
  }
  std::atomic<Index> first_failed{count};
  std::exception_ptr failure;
  std::mutex mutex;
  const OpenMpCap team(workers);
#ifdef _OPENMP
  const Index chunk = std::max<Index>(1, count / (Index{32} * workers));
#pragma omp parallel for schedule(dynamic, chunk) num_threads(workers)
#endif
  for (Index i = 0; i < count; ++i) {
    if (i > first_failed) continue;
    try {
      const OpenMpCap alone(1);
      body(i);
    } catch (...) {
      const std::lock_guard lock(mutex);
      if (i < first_failed) {
        first_failed = i;
        failure = std::current_exception();
      }
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}}  // namespace tpds::detail
