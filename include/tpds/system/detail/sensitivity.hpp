#pragma once

#include <algorithm>
#include <complex>
#include <string>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/stability.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// A slice goes by its sharp form where rounding can move the plain one by more than this part.
template <class S>
inline constexpr double sharpened_above = sizeof(real_t<S>) == sizeof(float) ? 1e-3 : 1e-6;

/// How strongly a stable slice answers errors in its A. It is a by-product of the Gramians.
struct Sensitivity {
  double size = 0;           ///< Of A's entries, to which their rounding is relative.
  double memory = 0;         ///< One over the least distance of a pole from the boundary.
  double amplification = 0;  ///< More than an error of 1 in A moves the transfer function.

  /// What a relative error of 1 does to a pole's distance from the boundary, or to a gain of this size.
  double relative(double gain) const { return size * std::max(memory, gain > 0 ? amplification / gain : 0); }
};

/// Whether a slice is stable, and whether the last digits of its entries could change that.
struct PoleVerdict {
  bool is_stable = true;
  bool is_close = false;
  std::complex<double> pole{};  ///< The one that decides, if either of those is unusual.

  /// Empty unless it is close.
  std::string warning(Index slice, TimeBase time) const {
    if (!is_close) return "";
    return message("in slice ", slice, " rounding of the system's entries could move the pole ",
                   complex_text(pole), " across the stability boundary, from which it is ",
                   std::abs(stability_margin(pole, time)), " away; it is taken to be ",
                   is_stable ? "stable, though keep_unstable counts it among the poles that it keeps, on "
                               "which there is no bound"
                             : "not stable");
  }
};

}}  // namespace tpds::detail
