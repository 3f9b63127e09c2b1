#pragma once

#include "tpds/core/abi.hpp"
#include "tpds/linalg/product.hpp"
#include "tpds/linalg/scaling.hpp"
#include "tpds/linalg/schur.hpp"
#include "tpds/linalg/solve.hpp"
#include "tpds/linalg/stability.hpp"
#include "tpds/linalg/triangular.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

// Eigen has both functions in an unsupported module, but they bypass BLAS and take half a minute to compile.

/// The matrix exponential, by balancing, scaling and squaring, and the [13/13] Padé approximant (Higham,
/// 2005).
template <class S>
Matrix<S> exponential(const Matrix<S>& a) {
  using R = real_t<S>;
  constexpr int degree = 13;
  if (a.size() == 0) return a;
  require_no_overflow(a, "the exponential");
  const auto d = balancing_scaling(a);
  Matrix<S> x = similar(a, d);
  // The approximant is exact to rounding up to a norm of 5.37.
  const int squarings =
      max_abs(x) == 0 ? 0 : std::max(0, std::ilogb(row_sizes(x).maxCoeff()) + std::ilogb(unit_scale(x)) - 1);
  x = x * std::ldexp(R(1), -squarings);

  const Matrix<S> square = multiply(x, x);
  Matrix<S> power = Matrix<S>::Identity(a.rows(), a.rows()), even = Matrix<S>::Zero(a.rows(), a.rows()),
            odd = even;
  double coefficient = 1;
  for (int k = 0; k <= degree; ++k) {
    if (k > 0 && k % 2 == 0) power = multiply(power, square);
    Matrix<S>& sum = k % 2 == 0 ? even : odd;
    sum += static_cast<R>(coefficient) * power;
    coefficient *= static_cast<double>(degree - k) / ((k + 1) * (2 * degree - k));
  }
  odd = multiply(x, odd);
  Matrix<S> result = LinearSolver<S>(even - odd).solve(even + odd);
  for (int k = 0; k < squarings; ++k) result = multiply(result, result);
  result = similar(result, d.cwiseInverse());
  require_no_overflow(result, "the exponential");
  return result;
}

/// The principal square root of an upper triangular matrix (Björck and Hammarling).
template <class C>
Matrix<C> triangular_root(Matrix<C> t) {
  for (Index j = 0; j < t.cols(); ++j) {
    t(j, j) = std::sqrt(t(j, j));
    for (Index i = j - 1; i >= 0; --i) {
      t(i, j) /= t(i, i) + t(j, j);
      add_multiple(&t(0, j), &t(0, i), i, -t(i, j));
    }
  }
  return t;
}

/// The principal logarithm, by square roots of the Schur form until log(t) = 2·atanh((t − I)/(t + I))
/// converges fast. Empty where an eigenvalue is zero or negative.
template <class S>
std::optional<Matrix<S>> logarithm(const Matrix<S>& a) {
  using C = complex_t<S>;
  using R = real_t<S>;
  const auto d = balancing_scaling(a);
  const Schur<C> schur = complex_schur(similar(a, d));
  Matrix<C> t = schur.t;
  const R rounding = pole_rounding(t);
  for (Index i = 0; i < t.rows(); ++i) {
    if (t(i, i).real() <= rounding && std::abs(t(i, i).imag()) <= rounding) return std::nullopt;
  }
  R factor = 2;
  for (; norm(shifted(t, -1)) > R(0.5); factor *= 2) {
    t = triangular_root(std::move(t));
    require_no_overflow(t, "the logarithm");
  }
  Matrix<C> power = solve_shifted(t, C(1), shifted(t, -1), C(-1)), sum = power;
  const Matrix<C> square = multiply(power, power);
  for (R k = 3; norm(power) > epsilon<S> * norm(sum); k += 2) {
    power = multiply(power, square);
    sum += power / k;
  }
  sum *= factor;
  return similar(convert<S>(multiply(schur.q, sum, schur.q.adjoint())), d.cwiseInverse());
}

}}  // namespace tpds::detail
