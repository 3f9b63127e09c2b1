#pragma once

#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/scaling.hpp"
#include "tpds/linalg/stability.hpp"
#include "tpds/system/detail/descriptor.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// A slice without E, and its link to the coordinates it came from: A = leftᴴ·A₀·right.
///
/// The two bases have no rows when nobody needs them, which makes carrying them free.
template <class S>
struct Realisation {
  StateSpace<S> model;
  Matrix<S> right, left;

  Index order() const { return model.order(); }
};

template <class S>
Realisation<S> realisation_of(StateSpace<S> g, bool with_bases) {
  const Matrix<S> basis = Matrix<S>::Identity(with_bases ? g.order() : 0, g.order());
  return {std::move(g), basis, basis};
}

/// The slice without E, with bases for which leftᴴ·E·right = I. `mass` is a solver of E.
template <class S>
Realisation<S> standard_realisation(StateSpace<S> g, bool with_bases, const LinearSolver<S>& mass) {
  if (!with_bases)
    return realisation_of(mass.singular() ? standard_form(std::move(g)) : standard_form(std::move(g), mass),
                          false);
  const Index n = g.order(), m = g.B.cols(), l = g.C.rows();
  const Matrix<S> one = Matrix<S>::Identity(n, n);
  if (!mass.singular()) return {standard_form(std::move(g), mass), one, mass.solve_adjoint(one)};
  // With an input for each equation and an output for each state, B and C become the bases.
  const auto [all, growth] =
      descriptor_parts<S>({g.A, hcat(g.B, one), vcat(g.C, one), padded(g.D, l + n, m + n), g.E}, l, m);
  if (!growth.empty()) throw NumericalFailure(improper_system);
  if (all.order() == 0)
    return {{all.A, Matrix<S>(0, m), Matrix<S>(l, 0), all.D.topLeftCorner(l, m)},
            Matrix<S>(n, 0),
            Matrix<S>(n, 0)};
  return {{all.A, all.B.leftCols(m), all.C.topRows(l), all.D.topLeftCorner(l, m)},
          all.C.bottomRows(n),
          Matrix<S>(all.B.rightCols(n)).adjoint()};
}

template <class S>
Realisation<S> standard_realisation(StateSpace<S> g, bool with_bases) {
  const LinearSolver<S> mass(g.E);
  return standard_realisation(std::move(g), with_bases, mass);
}

template <class To, class From>
Realisation<To> convert(Realisation<From> g) {
  return {convert<To>(std::move(g.model)), convert<To>(std::move(g.right)), convert<To>(std::move(g.left))};
}

/// The Petrov–Galerkin projection (qᴴ·A·p, qᴴ·B, C·p, D), where qᴴ·p = I.
template <class S>
StateSpace<S> projected(const StateSpace<S>& g, const Matrix<S>& p, const Matrix<S>& q) {
  return {multiply(q.adjoint(), g.A, p), multiply(q.adjoint(), g.B), multiply(g.C, p), g.D};
}

template <class S>
Realisation<S> projected(const Realisation<S>& g, const Matrix<S>& p, const Matrix<S>& q) {
  return {projected(g.model, p, q), multiply(g.right, p), multiply(g.left, q)};
}

template <class S>
Realisation<S> leading_states(const Realisation<S>& g, Index count) {
  const StateSpace<S>& m = g.model;
  return {{m.A.topLeftCorner(count, count), m.B.topRows(count), m.C.leftCols(count), m.D},
          g.right.leftCols(count),
          g.left.leftCols(count)};
}

template <class S>
Realisation<S> sum_of(const Realisation<S>& g, const Realisation<S>& h) {
  return {sum_of(g.model, h.model), hcat(g.right, h.right), hcat(g.left, h.left)};
}

/// g in complex states in which A is triangular.
template <class S>
Realisation<complex_t<S>> triangular(const Realisation<S>& g) {
  auto schur = complex_schur(g.model.A);
  auto turned = projected(convert<complex_t<S>>(g), schur.q, schur.q);
  turned.model.A = std::move(schur.t);
  return turned;
}

/// State i measured in units of d[i].
template <class S>
Realisation<S> rescaled(Realisation<S> g, const Vector<real_t<S>>& d) {
  const Vector<real_t<S>> inverse = d.cwiseInverse();
  StateSpace<S>& m = g.model;
  return {{similar(m.A, d), inverse.asDiagonal() * m.B, m.C * d.asDiagonal(), std::move(m.D)},
          g.right * d.asDiagonal(),
          g.left * inverse.asDiagonal()};
}

/// The point of the stability boundary nearest to a's least stable diagonal entry: where a nearly triangular
/// matrix responds most.
template <class S>
S sensitive_point(const Matrix<S>& a, TimeBase time) {
  const Index worst = least_stable(a, time);
  return nearest_boundary(a(worst, worst), time);
}

/// Osborne's scaling d, or a root of it where that is far less sensitive to rounding.
///
/// Rounding noise closes a delay line into a loop, and balancing that loop grades the states by up to
/// 1/epsilon. The measure is what a perturbation of A does to the transfer function: (‖A‖ + |z|)·‖(z −
/// A)⁻¹·B‖·‖C·(z − A)⁻¹‖.
template <class S>
Vector<real_t<S>> least_sensitive_scaling(const StateSpace<S>& g, Vector<double> d, TimeBase time) {
  S z = sensitive_point(g.A, time);
  Vector<real_t<S>> best = powers_of_two<real_t<S>>(d);
  LinearSolver<S> resolvent(pencil_at(g, z));
  if (resolvent.singular()) {
    // A pole lies on the boundary, as a free body's does, so the measure is taken just beyond it.
    z += (time.is_discrete() ? z : S(1)) * (std::cbrt(epsilon<S>) * max_abs(similar(g.A, best)));
    resolvent = LinearSolver<S>(pencil_at(g, z));
  }
  if (resolvent.singular()) return best;
  Matrix<S> x, y;
  try {
    x = resolvent.solve(unit_sized(g.B));
    y = resolvent.solve_adjoint(unit_sized<S>(g.C.adjoint()));
  } catch (const NumericalFailure&) {
    return best;
  }
  const auto size = [&](const Vector<real_t<S>>& units) {
    return static_cast<double>(norm(similar(g.A, units)) + std::abs(z));
  };
  const auto response = [&](const Vector<real_t<S>>& units) {
    const Vector<real_t<S>> inverse = units.cwiseInverse();
    return static_cast<double>(norm<S>(inverse.asDiagonal() * x)) * norm<S>(units.asDiagonal() * y);
  };
  const double least_size = size(best);
  constexpr double clear_gain = 16;  // The measure is rough, so a small gain is no reason to leave Osborne.
  double lowest = least_size * response(best) / clear_gain;
  const Vector<double> full = d;
  for (const double power : {0.75, 0.5, 0.25, 0.0}) {
    for (Index i = 0; i < d.size(); ++i) d[i] = std::pow(full[i], power);
    const Vector<real_t<S>> units = powers_of_two<real_t<S>>(d);
    if (!(least_size * response(units) < lowest)) continue;
    if (const double here = size(units) * response(units); here < lowest) {
      lowest = here;
      best = units;
    }
  }
  return best;
}

/// Powers of two that make the states alike in size, or nothing where they already are.
template <class S>
Vector<real_t<S>> state_units(const StateSpace<S>& g, TimeBase time) {
  if (g.order() < 2) return {};
  const Vector<double> d = osborne_scaling(magnitudes(g.A), row_sizes(g.B), row_sizes<S>(g.C.adjoint()));
  constexpr double harmless_spread = 8;  // It costs less than a digit.
  if (spread(d) < harmless_spread) return {};
  return least_sensitive_scaling(g, d, time);
}

template <class S>
Realisation<S> well_scaled(Realisation<S> g, TimeBase time) {
  const auto units = state_units(g.model, time);
  if (units.size() == 0) return g;
  return rescaled(std::move(g), units);
}

/// The slice without E and in well-scaled states, for work that does not depend on the coordinates.
template <class S>
StateSpace<S> prepared(StateSpace<S> g, TimeBase time) {
  return well_scaled(realisation_of(standard_form(std::move(g)), false), time).model;
}

}}  // namespace tpds::detail
