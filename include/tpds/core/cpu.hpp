#pragma once

#include "tpds/core/abi.hpp"

#ifdef TPDS_AVX2

namespace tpds::detail { inline namespace TPDS_ABI {

/// Whether functions that are marked TPDS_AVX2 can run.
inline bool cpu_has_avx2() {
  static const bool has = [] {
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  }();
  return has;
}

}}  // namespace tpds::detail

#endif
