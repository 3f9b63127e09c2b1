#pragma once

#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/system/detail/sharp_split.hpp"
#include "tpds/system/detail/slice_gramians.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// A slice without E and in well-scaled states, and the relative error in its matrices.
template <class S>
struct ScaledSlice {
  Realisation<S> g;
  double rounding;
};

template <class S>
ScaledSlice<S> scaled_slice(const StateSpace<S>& model, const FftRounding& fft, TimeBase time,
                            bool with_bases) {
  const LinearSolver<S> mass(model.E);
  Realisation<S> g = standard_realisation(model, with_bases, mass);
  const auto units = state_units(g.model, time);
  const double rounding = relative_rounding(model, fft, units, mass.condition());
  return {units.size() > 0 ? rescaled(std::move(g), units) : std::move(g), rounding};
}

/// Gramian factors, and the form of the slice that they belong to.
template <class S>
struct FactoredSlice {
  Realisation<S> g;
  GramianFactors<S> factors;
  PoleVerdict verdict{};
  bool is_sharp = false;
};

/// From the sharp form, if rounding can move the plain one by more than √epsilon, or decides its stability.
///
/// @throws UnstableSystem.
template <class S>
FactoredSlice<S> sure_factors(const StateSpace<S>& model, const FftRounding& fft, TimeBase time,
                              bool with_bases = false, SchurCache<S>* cache = nullptr) {
  try {
    auto [g, rounding] = scaled_slice(model, fft, time, with_bases);
    GramianFactors<S> factors = gramian_factors(g.model, time, cache);
    const auto is_harmless = [&factors, error = rounding](Index columns) {
      const double gain = norm(multiply(factors.Zo.adjoint(), factors.Zc.leftCols(columns)));
      return error * factors.sensitivity.relative(gain) <= std::sqrt(epsilon<S>);
    };
    // A few columns of the Hankel matrix usually show enough of its size.
    if (const Index all = factors.Zc.cols(); is_harmless(std::min<Index>(all, 2)) || is_harmless(all))
      return {std::move(g), std::move(factors)};
  } catch (const UnstableSystem&) {    // NOLINT(bugprone-empty-catch): the sharp form decides.
  } catch (const NumericalFailure&) {  // NOLINT(bugprone-empty-catch)
  }
  auto [parts, verdict] = sharp_split(model, fft, time, false);
  GramianFactors<S> factors = gramian_factors(parts.stable.model, time);
  return {std::move(parts.stable), std::move(factors), verdict, true};
}

}}  // namespace tpds::detail
