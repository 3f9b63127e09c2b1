#pragma once

#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/doubling.hpp"
#include "tpds/linalg/hammarling.hpp"
#include "tpds/linalg/stability.hpp"
#include "tpds/system/realisation.hpp"
#include "tpds/tensor/slices.hpp"

namespace tpds::detail::inline TPDS_ABI {

/// The controllability Gramian is reach·reachᴴ, and the observability Gramian sight·sightᴴ.
template <class S>
struct GramianFactors {
  Matrix<S> reach, sight;
};

/// By doubling where the powers of A die quickly, and otherwise by Hammarling's method. Either way one
/// factorisation of A proves stability and serves both Gramians.
template <class S>
[[gnu::noinline]] GramianFactors<S> gramian_factors(const StateSpace<S>& g, TimeBase time) {
  if (g.order() == 0) return {};
  const Squarings<S> powers =
      time.is_discrete() ? square_until_small(g.A, std::max(g.B.cols(), g.C.rows())) : Squarings<S>();
  const Schur<S> schur = powers.decay() ? Schur<S>() : native_schur(g.A, true);
  GramianFactors<S> factors;
  const std::function<void(Index)> compute = [&](Index side) {
    if (side == 0)
      factors.reach =
          powers.decay() ? doubling_factor(powers, g.B, false) : hammarling_factor(schur, g.B, time);
    if (side == 1)
      factors.sight = powers.decay() ? doubling_factor(powers, adjoint(g.C), true)
                                     : hammarling_factor(adjoint_schur(schur), adjoint(g.C), time);
  };
  // A lone slice leaves threads free, and the two Gramians are independent.
  if (g.order() >= 100 && threads() > 1) {
    run_slices(2, cubic(g.order()), compute);
  } else {
    parallel_for(2, 1, compute);
  }
  return factors;
}

/// The factors of a well-scaled slice, after scaling it again if they show that its units still lose
/// accuracy.
///
/// The rounding in the Hankel matrix is epsilon·‖reach‖·‖sight‖. The best scaling brings that product down to
/// the sum over states of the product of their two rows' sizes.
template <class S>
[[gnu::noinline]] GramianFactors<S> equilibrated_factors(Realisation<S>& g, TimeBase time) {
  GramianFactors<S> factors = gramian_factors(g.model, time);
  for (int pass = 0; pass < 3 && g.order() > 1; ++pass) {
    const Vector<double> reach = row_sizes(factors.reach), sight = row_sizes(factors.sight);
    const double gain =
        std::sqrt(dot(reach, reach.data()) * dot(sight, sight.data())) / dot(reach, sight.data());
    if (!(gain > 64) || std::isinf(gain)) break;
    Realisation<S> next = rescaled(g, powers_of_two<real_t<S>>(equilibrating_scaling(reach, sight)));
    if (!(norm(next.model.A) <= std::sqrt(gain) * norm(g.model.A))) break;
    try {
      factors = gramian_factors(next.model, time);
    } catch (const UnstableSystem&) {
      break;  // The larger A hides a pole's distance from the boundary, so the first result stands.
    }
    g = std::move(next);
  }
  return factors;
}

/// The least stable pole of a, if it is not stable.
template <class S>
std::optional<std::complex<double>> unstable_pole(const Matrix<S>& a, TimeBase time) {
  if (a.size() == 0 || (time.is_discrete() && square_until_small(a, 0).decay())) return std::nullopt;
  const auto t = complex_schur(a, false).t;
  if (is_stable_triangle(t, time)) return std::nullopt;
  const Index worst = least_stable(t, time);
  return std::complex<double>(t(worst, worst));
}

}  // namespace tpds::detail::inline TPDS_ABI
