#pragma once

#include <algorithm>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/lyapunov/doubling.hpp"
#include "tpds/linalg/stability.hpp"
#include "tpds/linalg/svd.hpp"
#include "tpds/linalg/triangular.hpp"
#include "tpds/system/detail/realisation.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// G = stable + rest. D goes with the stable part.
template <class S>
struct StableSplit {
  Realisation<S> stable, rest;
};

/// The split of a system that has nothing unstable.
template <class S>
Realisation<S> without_states(const Realisation<S>& g) {
  Realisation<S> empty = leading_states(g, 0);
  empty.model.D.setZero();
  return empty;
}

/// Marks the mirror image of each marked pole too, so that a real matrix has a real invariant subspace.
template <class C>
void mark_conjugates(const Matrix<C>& t, std::vector<int>& marks) {
  const std::vector<int> before = marks;
  for (Index i = 0; i < t.rows(); ++i) {
    if (before[static_cast<size_t>(i)] == 0) continue;
    const auto gap = [&](Index k) { return std::abs(t(k, k) - std::conj(t(i, i))); };
    Index nearest = i;
    for (Index k = 0; k < t.rows(); ++k) {
      if (gap(k) < gap(nearest)) nearest = k;
    }
    marks[static_cast<size_t>(nearest)] = 1;
  }
}

/// Orthonormal bases of the invariant subspace of the marked eigenvalues, and of its complement.
template <class S>
std::pair<Matrix<S>, Matrix<S>> invariant_subspace(Schur<complex_t<S>> schur, std::vector<int> marks) {
  if (!is_complex<S>) mark_conjugates(schur.t, marks);
  const Index n = schur.t.rows(), k = move_to_front(schur, marks);
  const Matrix<S> basis = k == 0 || k == n
                              ? Matrix<S>(Matrix<S>::Identity(n, n))
                              : svd(as_columns_of<S>(std::as_const(schur.q).leftCols(k)), SvdVectors::full).u;
  return {basis.leftCols(k), basis.rightCols(n - k)};
}

/// Moves the marked eigenvalues of A's Schur form to `rest`, by reordering it and a Sylvester equation.
template <class S>
StableSplit<S> split_marked(const Realisation<S>& g, Schur<complex_t<S>> schur, std::vector<int> marks) {
  const Matrix<S>& a = g.model.A;
  const auto [u1, u2] = invariant_subspace<S>(std::move(schur), std::move(marks));
  if (u1.cols() == 0) return {g, without_states(g)};
  // A11·X − X·A22 + A12 = 0 removes the coupling block.
  const Matrix<S> x = Commutator<S>(multiply(u1.adjoint(), a, u1), multiply(u2.adjoint(), a, u2))
                          .solve(multiply(u1.adjoint(), a, u2));
  Matrix<S> stable_right = u2, rest_left = u1;
  add_product(stable_right, u1, x);
  add_product(rest_left, u2, x.adjoint(), -1);
  StableSplit<S> parts{projected(g, stable_right, u2), projected(g, u1, rest_left)};
  parts.rest.model.D.setZero();
  return parts;
}

/// Separates the unstable and marginal poles from the stable ones.
template <class S>
StableSplit<S> split_stable(const Realisation<S>& g, TimeBase time) {
  if (time.is_discrete() && square_until_small(g.model.A, 0).decay()) return {g, without_states(g)};
  const auto schur = complex_schur(g.model.A);
  return split_marked(g, schur, unstable_poles(schur.t, time));
}

}}  // namespace tpds::detail
