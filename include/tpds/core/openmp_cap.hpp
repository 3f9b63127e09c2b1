#pragma once

#include <limits>

#ifdef _OPENMP
#include <omp.h>
#endif

#include "tpds/core/abi.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// What OpenMP would give a parallel region that the calling thread opens. Each thread has its own.
struct OpenMpSettings {
  int threads = std::numeric_limits<int>::max();  ///< Without OpenMP, it sets no limit.
  int levels = 1;

#ifdef _OPENMP
#if _OPENMP >= 200805
  static OpenMpSettings current() { return {omp_get_max_threads(), omp_get_max_active_levels()}; }
  void apply() const {
    omp_set_num_threads(threads);
    omp_set_max_active_levels(levels);
  }
#else
  static OpenMpSettings current() { return {omp_get_max_threads()}; }
  void apply() const { omp_set_num_threads(threads); }
#endif
#else
  static OpenMpSettings current();
  void apply() const;
#endif
};

#if !defined(_OPENMP) && defined(__ELF__)
// BLAS or CHOLMOD may bring OpenMP into a program that is compiled without it. These are null otherwise.
[[gnu::weak]] int linked_omp_threads() __asm__("omp_get_max_threads");
[[gnu::weak]] int linked_omp_levels() __asm__("omp_get_max_active_levels");
[[gnu::weak]] void set_linked_omp_threads(int count) __asm__("omp_set_num_threads");
[[gnu::weak]] void set_linked_omp_levels(int count) __asm__("omp_set_max_active_levels");

inline OpenMpSettings OpenMpSettings::current() {
  if (linked_omp_threads == nullptr || linked_omp_levels == nullptr) return {};
  return {linked_omp_threads(), linked_omp_levels()};
}
inline void OpenMpSettings::apply() const {
  if (set_linked_omp_threads == nullptr || set_linked_omp_levels == nullptr) return;
  set_linked_omp_threads(threads);
  set_linked_omp_levels(levels);
}
#elif !defined(_OPENMP)
inline OpenMpSettings OpenMpSettings::current() { return {}; }
inline void OpenMpSettings::apply() const {}
#endif

/// While it lives, the regions that Eigen or BLAS open from this thread have `count` threads. A count of 1
/// also binds code that asks for a number of its own, as CHOLMOD does.
class OpenMpCap {
 public:
  explicit OpenMpCap(int count) : before_(OpenMpSettings::current()), host_(host()), outer_(innermost()) {
    OpenMpSettings{count, count > 1 ? host_.levels : 0}.apply();
    innermost() = this;
  }
  ~OpenMpCap() {
    innermost() = outer_;
    before_.apply();
  }
  OpenMpCap(const OpenMpCap&) = delete;
  OpenMpCap& operator=(const OpenMpCap&) = delete;

  static bool is_in_force() { return innermost() != nullptr; }
  /// The settings that this thread came to tpds with.
  static OpenMpSettings host() { return is_in_force() ? innermost()->host_ : OpenMpSettings::current(); }

 private:
  static const OpenMpCap*& innermost() {
    static thread_local const OpenMpCap* cap = nullptr;
    return cap;
  }

  OpenMpSettings before_, host_;
  const OpenMpCap* outer_;
};

}}  // namespace tpds::detail
