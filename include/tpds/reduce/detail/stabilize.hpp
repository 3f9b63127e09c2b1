#pragma once

#include <functional>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/eigenvectors.hpp"
#include "tpds/linalg/svd.hpp"
#include "tpds/system/detail/sequence.hpp"
#include "tpds/system/detail/split.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// A matrix with the same eigenvectors, and each eigenvalue λ at 1/conj(λ), or just inside the unit circle if
/// that is not.
template <class S>
Matrix<S> reflected(const Matrix<S>& a) {
  using C = complex_t<S>;
  using R = real_t<S>;
  const Schur<C> schur = complex_schur(a);
  const R limit = 1 - std::cbrt(epsilon<S>);
  Vector<R> factors(a.rows());
  for (Index i = 0; i < a.rows(); ++i) {
    const R modulus = std::abs(schur.t(i, i));
    factors[i] = modulus > limit ? std::min(1 / modulus, limit) / modulus : 1;
  }
  const Matrix<C> vectors = eigenvectors(schur);
  if (!is_defective(schur, vectors)) {
    const Matrix<C> moved = multiply(convert<C>(a), vectors) * factors.asDiagonal();
    Matrix<S> result = convert<S>(LinearSolver<C>(vectors).solve_right(moved));
    if (is_stable_triangle(complex_schur(result, false).t, discrete)) return result;
  }
  return a * (factors.minCoeff() * limit);
}

/// Reflects the unstable poles of an identified model, and refits C to the Markov parameters. Returns the
/// number of poles moved.
template <class S>
Index stabilize(StateSpace<S>& g, const Matrix<S>& markov) {
  StableSplit<S> parts = split_stable(realisation_of(g, false), discrete);
  if (parts.rest.order() == 0) return 0;
  parts.rest.model.A = reflected(parts.rest.model.A);
  g = sum_of(parts.stable.model, parts.rest.model);
  const Matrix<S> states = krylov_sequence(g.A, g.B, markov.cols() / g.B.cols());
  g.C = right_least_squares(states, markov);
  return parts.rest.order();
}

/// stabilize() with its data, in that data's own arithmetic, so that a real slice stays real.
template <class S>
std::function<Index(StateSpace<complex_t<S>>&)> stabilizer(Matrix<S> markov) {
  return [markov = std::move(markov)](StateSpace<complex_t<S>>& model) {
    StateSpace<S> g = convert<S>(std::move(model));
    const Index moved = stabilize(g, markov);
    model = convert<complex_t<S>>(std::move(g));
    return moved;
  };
}

}}  // namespace tpds::detail
