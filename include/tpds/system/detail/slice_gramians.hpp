#pragma once

#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/lyapunov/doubling.hpp"
#include "tpds/linalg/lyapunov/hammarling.hpp"
#include "tpds/linalg/stability.hpp"
#include "tpds/system/detail/realisation.hpp"
#include "tpds/system/detail/sensitivity.hpp"
#include "tpds/tensor/detail/slices.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// The controllability Gramian is Zc·Zcᴴ, and the observability Gramian Zo·Zoᴴ.
template <class S>
struct GramianFactors {
  Matrix<S> Zc, Zo;
  Sensitivity sensitivity{};
};

/// By doubling where the powers of A die quickly, and otherwise by Hammarling's method. Either way one
/// factorisation of A proves stability and serves both Gramians.
template <class S>
GramianFactors<S> lyapunov_factors(const StateSpace<S>& g, TimeBase time, SchurCache<S>* cache = nullptr) {
  if (g.order() == 0) return {};
  const Squarings<S> powers =
      time.is_discrete() ? square_until_small(g.A, std::max(g.B.cols(), g.C.rows())) : Squarings<S>();
  const StableSchur<S> schur = powers.decay() ? StableSchur<S>() : stable_schur(g.A, time, cache);
  GramianFactors<S> factors;
  const std::function<void(Index)> compute = [&](Index side) {
    if (side == 0) {
      factors.Zc = powers.decay() ? doubling_factor(powers, g.B, false) : hammarling_factor(schur, g.B, time);
    } else {
      const Matrix<S> c = g.C.adjoint();
      factors.Zo =
          powers.decay() ? doubling_factor(powers, c, true) : hammarling_factor(schur.adjoint(), c, time);
    }
  };
  // A lone slice leaves threads free, and the two Gramians are independent.
  constexpr Index worth_threads = 100;
  if (g.order() >= worth_threads && threads() > 1) {
    run_slices(2, cubic(g.order()), compute);
  } else {
    parallel_for(2, 1, compute);
  }
  const Index slowest = least_stable(schur.t, time);
  const double memory =
      powers.decay() ? powers.memory() : 1.0 / stability_margin(schur.t(slowest, slowest), time);
  // An error F in A adds C·R·F·R·B, and the peak of R·B is about √(2·memory) times its H2 norm ‖Zc‖.
  constexpr double roundings = 4;
  factors.sensitivity = {std::max<double>(max_abs(g.A), time.is_discrete() ? 1 : 0), memory,
                         roundings * 2 * memory * norm(factors.Zc) * norm(factors.Zo)};
  return factors;
}

/// The factors of a well-scaled slice, after scaling it again if they show that its units still lose
/// accuracy. They are for state i in `units[i]`, and `units` is empty if the states stay as they are.
///
/// The rounding in the Hankel matrix is epsilon·‖Zc‖·‖Zo‖. The best scaling brings that product down to the
/// sum over states of the product of their two rows' sizes.
template <class S>
GramianFactors<S> equilibrated_factors(const StateSpace<S>& g, TimeBase time, Vector<real_t<S>>& units,
                                       SchurCache<S>* cache = nullptr) {
  constexpr int most_passes = 3;
  constexpr double worth_a_pass = 64;  // Nearly two digits.
  GramianFactors<S> factors = lyapunov_factors(g, time, cache);
  real_t<S> size = norm(g.A);
  for (int pass = 0; pass < most_passes && g.order() > 1; ++pass) {
    const Vector<double> controllable = row_sizes(factors.Zc), observable = row_sizes(factors.Zo);
    const double gain = std::sqrt(dot(controllable, controllable) * dot(observable, observable)) /
                        dot(controllable, observable);
    if (!(gain > worth_a_pass) || std::isinf(gain)) break;
    Vector<real_t<S>> next = powers_of_two<real_t<S>>(equilibrating_scaling(controllable, observable));
    for (Index i = 0; i < units.size(); ++i) next[i] *= units[i];
    const StateSpace<S> trial = rescaled(realisation_of(g, false), next).model;
    if (!(norm(trial.A) <= std::sqrt(gain) * size)) break;
    try {
      factors = lyapunov_factors(trial, time);
    } catch (const UnstableSystem&) {
      break;  // The larger A hides a pole's distance from the boundary, so the first result stands.
    }
    size = norm(trial.A);
    units = std::move(next);
  }
  return factors;
}

/// The factors of both Gramians of a stable, well-scaled slice without E.
template <class S>
GramianFactors<S> gramian_factors(const StateSpace<S>& g, TimeBase time, SchurCache<S>* cache = nullptr) {
  Vector<real_t<S>> units;
  GramianFactors<S> factors = equilibrated_factors(g, time, units, cache);
  if (units.size() == 0) return factors;
  const Vector<real_t<S>> inverse = units.cwiseInverse();
  return {units.asDiagonal() * factors.Zc, inverse.asDiagonal() * factors.Zo, factors.sensitivity};
}

/// The least stable pole of a model that was just computed, unless it is stable by more than that rounding.
template <class S>
std::optional<std::complex<double>> unstable_pole(const Matrix<S>& a, TimeBase time) {
  if (a.size() == 0 || (time.is_discrete() && square_until_small(a, 0).decay())) return std::nullopt;
  const auto t = complex_schur(a, false).t;
  if (is_stable_triangle(t, time)) return std::nullopt;
  const Index worst = least_stable(t, time);
  return std::complex<double>(t(worst, worst));
}

}}  // namespace tpds::detail
