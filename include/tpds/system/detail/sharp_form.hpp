#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/accurate_sum.hpp"
#include "tpds/linalg/lyapunov/hammarling.hpp"
#include "tpds/system/detail/split.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

// A slice's sharp form is a sum of nearly triangular blocks, one for each time scale, in states where
// rounding does little harm. Its bases are found in the working precision, but are applied in twice that: a
// rough basis then costs only some tidiness, and does not change the transfer function.

/// The projection ((qᴴ·E·p)⁻¹·qᴴ·A·p, …) for qᴴ·E·p near I, with each entry right to its own last digit.
template <class S>
Realisation<S> exactly_projected(const StateSpace<S>& g, const Matrix<S>& p, const Matrix<S>& q) {
  const Matrix<S> rows = q.adjoint();
  const Index r = p.cols();
  AccurateSum<S> excess(shifted<S>(Matrix<S>::Zero(r, r), -1)), a(Matrix<S>::Zero(r, r));
  excess.add(rows, g.has_mass() ? AccurateSum<S>(g.E, p) : AccurateSum<S>(p));
  a.add(rows, AccurateSum<S>(g.A, p));
  const Matrix<S> small = excess.rounded();
  const auto mass = invertible(shifted(small, 1), "the states are too ill-conditioned to be refined");
  const auto solved = [&](AccurateSum<S> x) {
    add_product(x.low, small, x.high, -1);
    x.low = mass.solve(x.low);
    return x.rounded();
  };
  return {{solved(std::move(a)), solved({rows, g.B}), AccurateSum<S>(g.C, p).rounded(), g.D},
          p,
          mass.solve(rows).adjoint()};
}

/// `inner`, which is in the states of `outer`, with its bases leading back to where those came from.
template <class S>
Realisation<S> within(const Realisation<S>& outer, Realisation<S> inner) {
  return {std::move(inner.model), multiply(outer.right, inner.right), multiply(outer.left, inner.left)};
}

/// The units in which all states of a Schur factor t respond alike and are felt alike.
template <class S>
Vector<real_t<S>> even_units(const Matrix<S>& t, TimeBase time) try {
  using C = complex_t<S>;
  const Matrix<S> one = Matrix<S>::Identity(t.rows(), t.rows());
  StableSchur<S> damped = split_blocks<S>({t, one});
  real_t<S> least = std::sqrt(epsilon<S>) * (time.is_discrete() ? 1 : unit_scale(t));
  // Units that shrink a double integrator's coupling further would magnify the rounding of its poles near 1.
  for (Index i = 0; time.is_discrete() && i < t.rows(); ++i) {
    if (std::abs(damped.t(i, i)) > 1 - std::sqrt(epsilon<S>)) least = std::sqrt(std::sqrt(epsilon<S>));
  }
  for (Index i = 0; i < t.rows(); ++i) {
    C& pole = damped.t(i, i);
    const auto margin = std::max(least, std::abs(stability_margin(pole, time)));
    pole = time.is_discrete() ? nearest_boundary(pole, time) * std::max<real_t<S>>(0, 1 - margin)
                              : C(-margin, pole.imag());
  }
  Vector<double> d = row_sizes(hammarling_factor(damped, one, time));
  const Vector<double> felt = row_sizes(hammarling_factor(damped.adjoint(), one, time));
  for (Index i = 0; i < d.size(); ++i) d[i] = std::sqrt(d[i]) / std::sqrt(felt[i]);
  return powers_of_two<real_t<S>>(centred_on_one(d));
} catch (const NumericalFailure&) {
  return Vector<real_t<S>>::Ones(t.rows());  // The responses overflow, so there is nothing to go by.
}

/// g in the Schur basis of `rough`, which is g as the working precision has it, and in even units.
template <class S>
Realisation<S> nearly_triangular(const StateSpace<S>& g, const Realisation<S>& rough, TimeBase time) {
  const Schur<S> schur = native_schur(rough.model.A, true);
  const Realisation<S> turned =
      exactly_projected(g, multiply(rough.right, schur.q), multiply(rough.left, schur.q));
  Vector<real_t<S>> units = even_units(schur.t, time);
  // The units enlarge what is left below the diagonal, which must not take over.
  constexpr int most_roots = 12;
  for (int root = 0; root < most_roots && !(norm(similar(turned.model.A, units)) <= 2 * norm(schur.t));
       ++root) {
    for (auto& unit : units) unit = std::ldexp(real_t<S>(1), std::ilogb(unit) * 3 / 4);
  }
  return rescaled(turned, units);
}

/// Marks the poles that are far faster than some others, down to a wide gap; or none.
template <class C>
std::vector<int> fast_poles(const Matrix<C>& t, TimeBase time) {
  constexpr double one_scale = 1000, least_progress = 30;
  std::vector<double> rates;
  for (Index i = 0; i < t.rows(); ++i) rates.push_back(std::abs(t(i, i) - dc_point<C>(time)));
  std::vector<double> sorted = rates;
  std::sort(sorted.begin(), sorted.end());
  const double top = sorted.back();
  double edge = infinity, narrowest = 1;
  for (size_t i = 1; i < sorted.size() && one_scale * sorted[0] < top; ++i) {
    if (one_scale * sorted[i] < top || least_progress * sorted[i - 1] > top) continue;
    if (sorted[i - 1] / sorted[i] >= narrowest) continue;
    narrowest = sorted[i - 1] / sorted[i];
    edge = sorted[i];
  }
  std::vector<int> marks(rates.size());
  for (size_t i = 0; i < rates.size(); ++i) marks[i] = rates[i] >= edge;
  return marks;
}

/// The two parts of g = [F U; L S] with a tiny L, where F has k states (Chang's transformation). There are
/// none if the poles of F and S are too sensitive to be told apart.
template <class S>
std::vector<Realisation<S>> decoupled(const Realisation<S>& g, Index k) {
  const Index n = g.order(), rest = n - k;
  const Matrix<S>& a = g.model.A;
  const Matrix<S> f = a.topLeftCorner(k, k), u = a.topRightCorner(k, rest), l = a.bottomLeftCorner(rest, k),
                  s = a.bottomRightCorner(rest, rest);
  // y solves the Riccati equation L + S·y − y·F − y·U·y = 0, and is about as small as L.
  const Commutator<S> slow_by_fast(s, f);
  Matrix<S> y = slow_by_fast.solve(l);
  constexpr int most_steps = 8;
  for (int step = 0;; ++step) {
    const Matrix<S> last = std::exchange(y, slow_by_fast.solve(l - multiply(y, u, y)));
    if (norm<S>(y - last) <= 16 * epsilon<S> * norm(y)) break;
    if (step == most_steps || norm(y) > 1) return {};
  }
  const Matrix<S> fast = f + multiply(u, y), slow = s - multiply(y, u);
  const Matrix<S> x = Commutator<S>(fast, slow).solve(u);
  if (norm(x) * std::sqrt(epsilon<S>) > 1) return {};
  const Matrix<S> one = Matrix<S>::Identity(k, k), other = Matrix<S>::Identity(rest, rest);
  const Matrix<S> fast_right = vcat(one, y), slow_left = vcat<S>(-Matrix<S>(y.adjoint()), other);
  const Matrix<S> slow_right = vcat(x, shifted(multiply(y, x), 1)),
                  fast_left =
                      vcat<S>(shifted(multiply(y.adjoint(), x.adjoint()), 1), -Matrix<S>(x.adjoint()));
  std::vector<Realisation<S>> parts{projected(g, fast_right, fast_left), projected(g, slow_right, slow_left)};
  parts[0].model.A = fast;
  parts[1].model.A = slow;
  parts[1].model.D.setZero();
  return parts;
}

/// The fast part of g and the slow one, or nothing where it has one time scale.
template <class S>
std::vector<Realisation<S>> fast_and_slow(const StateSpace<S>& g, const Realisation<S>& rough,
                                          TimeBase time) {
  const Matrix<S>& a = rough.model.A;
  const auto schur = complex_schur(a);
  auto [fast, slow] = invariant_subspace<S>(schur, fast_poles(schur.t, time));
  if (fast.cols() == 0 || slow.cols() == 0) return {};
  // Rounding the entries of a block would blur its own slow poles, unless it is nearly triangular.
  for (Matrix<S>* basis : {&fast, &slow})
    *basis = multiply(*basis, native_schur(multiply(basis->adjoint(), a, *basis), true).q);
  const Matrix<S> basis = hcat(fast, slow);
  const auto turned = exactly_projected(g, multiply(rough.right, basis), multiply(rough.left, basis));
  try {
    return decoupled(turned, fast.cols());
  } catch (const NumericalFailure&) {
    return {};  // An overflow is one more sign of poles that cannot be told apart.
  }
}

/// The sharp form of g's projection on the bases of `rough`, the fastest block first.
template <class S>
std::vector<Realisation<S>> sharp_blocks(const StateSpace<S>& g, const Realisation<S>& rough, TimeBase time) {
  if (rough.order() == 0) return {rough};
  std::vector<Realisation<S>> blocks;
  for (const Realisation<S>& part : fast_and_slow(g, rough, time)) {
    for (auto& block : sharp_blocks(part.model, realisation_of(part.model, true), time))
      blocks.push_back(within(part, std::move(block)));
  }
  if (!blocks.empty()) return blocks;
  // The first pass has its units from poles that may be far off.
  const Realisation<S> first = nearly_triangular(g, rough, time);
  Realisation<S> block =
      within(first, nearly_triangular(first.model, realisation_of(first.model, true), time));
  const auto share = std::sqrt(unit_scale(block.model.B)) / std::sqrt(unit_scale(block.model.C));
  const Vector<real_t<S>> units = Vector<real_t<S>>::Constant(block.order(), power_of_two_near(share));
  return {rescaled(std::move(block), units)};
}

/// The sharp form of a whole slice. With a singular E it is that of the slice's regular part.
template <class S>
std::vector<Realisation<S>> sharp_blocks(const StateSpace<S>& g, TimeBase time) {
  const Realisation<S> standard = standard_realisation(g, true);
  if (standard.order() == g.order()) return sharp_blocks(g, well_scaled(standard, time), time);
  auto blocks = sharp_blocks(standard.model, time);
  for (auto& block : blocks) block = within(standard, std::move(block));
  return blocks;
}

template <class S>
Realisation<S> sum_of(const std::vector<Realisation<S>>& blocks) {
  Realisation<S> sum = blocks[0];
  for (size_t i = 1; i < blocks.size(); ++i) sum = sum_of(sum, blocks[i]);
  return sum;
}

}}  // namespace tpds::detail
