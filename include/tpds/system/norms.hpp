#pragma once

#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/system/detail/level_sets.hpp"
#include "tpds/system/gramians.hpp"
#include "tpds/tensor/properties.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// The H∞ norm, and where it is reached.
struct HinfNorm {
  double value = 0;
  /// In the units of frequency_response(). It may be negative, and is infinite where D sets the norm.
  double frequency = 0;
  Index slice = 0;
};

/// The H∞ norm of the unfolded system, to about √epsilon, by level sets on each slice. Costs O(s·n³).
///
/// @throws UnstableSystem naming the slice and the pole.
template <Scalar T>
HinfNorm hinf_norm(const TPDS<T>& system) {
  const detail::SystemResponse<T> response(system);
  response.require_stable(system.time());
  const auto start = detail::searched_peaks(system, response);
  const double level = detail::highest(start)->value;
  const auto peaks =
      detail::map_slices<T, detail::Peak>(system.tubes(), detail::cubic(2 * system.order()), [&](auto slice) {
        return detail::level_set_peak(detail::prepared(detail::model_of(slice, system), system.time()),
                                      response.stored(slice.index), system.time(),
                                      start[static_cast<size_t>(slice.index)], level);
      });
  const auto best = detail::highest(peaks);
  return {best->value, best->frequency / detail::frequency_unit(system.time()), best - peaks.begin()};
}

/// The H2 norm of the unfolded system. It is infinite in continuous time unless D is zero.
///
/// @throws UnstableSystem naming the slice and the pole.
template <Scalar T>
double h2_norm(const TPDS<T>& system) {
  const auto stored = detail::map_models<double>(system, [&](auto model) {
    const auto g = detail::prepared(std::move(model), system.time());
    const auto Zc = detail::gramian_factors(g, system.time()).Zc;
    if (system.time().is_continuous() && detail::max_abs(g.D) > 0) return detail::infinity;
    const auto energy = detail::hcat(detail::multiply(g.C, Zc), g.D);
    detail::require_no_overflow(energy, "the H2 norm");
    return static_cast<double>(detail::norm(energy));
  });
  double total = 0;
  for (const double part : detail::for_all_slices<T>(system.tubes(), stored)) total = std::hypot(total, part);
  return total;
}

/// The largest Hankel value.
template <Scalar T>
double hankel_norm(const TPDS<T>& system) {
  return detail::max_abs(hankel_values(system));
}

}}  // namespace tpds
