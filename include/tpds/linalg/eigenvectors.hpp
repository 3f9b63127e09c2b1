#pragma once

#include <algorithm>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/schur.hpp"
#include "tpds/linalg/solve.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Unit right eigenvectors, in the order of the diagonal of t. Those of a defective eigenvalue are parallel.
template <class C>
Matrix<C> eigenvectors(const Schur<C>& f) {
  using R = real_t<C>;
  const Index n = f.t.rows();
  const Matrix<C> t = f.t / unit_scale(f.t);
  const R rounding = 4 * static_cast<R>(n) * epsilon<C> * std::max(norm(t), R(1));
  Matrix<C> x = Matrix<C>::Identity(n, n);
  for (Index k = 0; k < n; ++k) {
    auto column = x.col(k).head(k + 1);
    column.head(k) = t.col(k).head(k);
    for (Index i = k - 1; i >= 0; --i) {
      if (column[i] == C(0)) continue;
      const C gap = t(k, k) - t(i, i);
      // A repeated eigenvalue with a full set of vectors gives rounding over rounding: any value will do.
      const bool is_free = std::abs(gap) <= rounding && std::abs(column[i]) <= rounding * std::abs(column[k]);
      column[i] = is_free ? C(0) : column[i] / (std::abs(gap) > epsilon<C> ? gap : C(epsilon<C>));
      add_multiple(&x(0, k), &t(0, i), i, column[i]);
      if (std::abs(column[i]) > 1 / epsilon<C>) column *= C(1 / std::abs(column[i]));
    }
    column *= C(1 / column.norm());
  }
  return multiply(f.q, x);
}

/// Whether some eigenvalue is both ill-conditioned and within its own error bound of another.
template <class C>
bool is_defective(const Schur<C>& f, const Matrix<C>& vectors) {
  using R = real_t<C>;
  const Index n = f.t.rows();
  const LinearSolver<C> solver(vectors);
  if (solver.singular()) return true;
  const Matrix<C> left = solver.solve_adjoint(Matrix<C>::Identity(n, n));
  const R rounding = 32 * epsilon<C> * norm(f.t);
  for (Index i = 0; i < n; ++i) {
    const R condition = norm<C>(left.col(i));
    if (condition < std::pow(epsilon<C>, R(-1) / 3)) continue;
    for (Index j = 0; j < n; ++j) {
      if (j != i && std::abs(f.t(i, i) - f.t(j, j)) <= rounding * condition) return true;
    }
  }
  return false;
}

}}  // namespace tpds::detail
