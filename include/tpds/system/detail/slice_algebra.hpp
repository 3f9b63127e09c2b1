#pragma once

#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/solve.hpp"
#include "tpds/system/state_space.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

template <class To, class From>
StateSpace<To> convert(const StateSpace<From>& g) {
  return {convert<To>(g.A), convert<To>(g.B), convert<To>(g.C), convert<To>(g.D), convert<To>(g.E)};
}

template <class S>
StateSpace<S> convert(StateSpace<S>&& g) {
  return std::move(g);
}

template <class S>
void require_no_overflow(const StateSpace<S>& g, const char* what) {
  for (const auto* part : {&g.A, &g.B, &g.C, &g.D, &g.E}) require_no_overflow(*part, what);
}

template <class S>
Matrix<S> mass_or_identity(const StateSpace<S>& g) {
  if (g.has_mass()) return g.E;
  return Matrix<S>::Identity(g.order(), g.order());
}

inline constexpr const char* singular_pencil =
    "the pencil z*E - A is singular for every z, so the equations do not determine the states";

inline constexpr const char* improper_system =
    "E is singular and the gain grows without limit, or in discrete time depends on future inputs, so that "
    "no ordinary "
    "system is near this one at all frequencies; give a band";

/// The same states and transfer function with E = I, from a factorisation of E. That of no E does nothing.
template <class S>
StateSpace<S> standard_form(StateSpace<S> g, const LinearSolver<S>& mass) {
  return {mass.solve(std::move(g.A)), mass.solve(std::move(g.B)), std::move(g.C), std::move(g.D)};
}

/// The adjoint system (Aᴴ, Cᴴ, Bᴴ, Dᴴ, Eᴴ).
template <class S>
StateSpace<S> dual(const StateSpace<S>& g) {
  return {g.A.adjoint(), g.C.adjoint(), g.B.adjoint(), g.D.adjoint(), g.E.adjoint()};
}

/// E for the states of g followed by those of h.
template <class S>
Matrix<S> joint_mass(const StateSpace<S>& g, const StateSpace<S>& h) {
  return g.has_mass() || h.has_mass() ? block_diagonal(mass_or_identity(g), mass_or_identity(h))
                                      : Matrix<S>();
}

/// The system whose transfer function is the sum of the two.
template <class S>
StateSpace<S> sum_of(const StateSpace<S>& g, const StateSpace<S>& h) {
  return {block_diagonal(g.A, h.A), vcat(g.B, h.B), hcat(g.C, h.C), g.D + h.D, joint_mass(g, h)};
}

/// z·E − A.
template <class S>
Matrix<S> pencil_at(const StateSpace<S>& g, S z) {
  return z * mass_or_identity(g) - g.A;
}

/// Whether z·E − A is singular for every z: at infinity, at 0, and at a point of no meaning between.
template <class C>
bool is_singular_pencil(const StateSpace<C>& g) {
  if (!LinearSolver<C>(g.E).singular() || !LinearSolver<C>(g.A).singular()) return false;
  const C z = C(std::complex(0.7313, 0.9127)) * (unit_scale(g.A) / unit_scale(g.E));
  return LinearSolver<C>(pencil_at(g, z)).singular();
}

inline constexpr const char* at_pole = "the transfer function is evaluated at a pole";

/// C·(z·E − A)⁻¹·B + D, by one LU factorisation.
template <class S>
Matrix<S> transfer_at(const StateSpace<S>& g, S z) {
  const auto resolvent = invertible(pencil_at(g, z), at_pole);
  Matrix<S> value = g.D;
  add_product(value, g.C, resolvent.solve(g.B));
  return value;
}

/// The system whose transfer function at 1/s is that of g at s. Its own reciprocal is g.
template <class S>
StateSpace<S> reciprocal(const StateSpace<S>& g) {
  const Matrix<S> inverse = invertible(g.A, at_pole).solve(Matrix<S>::Identity(g.order(), g.order()));
  const Matrix<S> b = multiply(inverse, g.B);
  return {inverse, b, -multiply(g.C, inverse), g.D - multiply(g.C, b)};
}

/// Where a transfer function gives the steady-state gain.
template <class S>
S dc_point(TimeBase time) {
  return time.is_discrete() ? 1 : 0;
}

/// The discrete system under s = rate·(z − 1)/(z + 1). It has the same states' Gramians, and the same gains.
template <class S>
StateSpace<S> bilinear_discrete(const StateSpace<S>& g, real_t<S> rate) {
  const auto solver =
      invertible(pencil_at(g, S(rate)), "a pole lies at 2/Ts, which the bilinear map sends to infinity");
  const Matrix<S> mass = mass_or_identity(g), b = solver.solve(g.B);
  const real_t<S> root = std::sqrt(2 * rate);
  return {solver.solve(g.A + rate * mass), b * root, multiply(solver.solve_right(g.C), mass) * root,
          multiply(g.C, b) + g.D};
}

/// The inverse of bilinear_discrete(), for a system without E.
template <class S>
StateSpace<S> bilinear_continuous(const StateSpace<S>& g, real_t<S> rate) {
  const auto solver =
      invertible(shifted(g.A, 1), "a pole lies at -1, which the bilinear map sends to infinity");
  const Matrix<S> b = solver.solve(g.B);
  const real_t<S> root = std::sqrt(2 * rate);
  return {solver.solve(shifted(g.A, -1)) * rate, b * root, solver.solve_right(g.C) * root,
          g.D - multiply(g.C, b)};
}

}}  // namespace tpds::detail
