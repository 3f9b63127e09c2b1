#pragma once

#include <algorithm>
#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/qr.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

template <class S>
Svd<S> svd(const Matrix<S>& a, SvdVectors vectors = SvdVectors::thin) {
  if (a.size() == 0) {
    const bool full = vectors == SvdVectors::full;
    return {Matrix<S>::Identity(a.rows(), full ? a.rows() : 0),
            {},
            Matrix<S>::Identity(a.cols(), full ? a.cols() : 0)};
  }
  require_no_overflow(a, "the input of an SVD");
  return backend::svd(a, vectors);
}

template <class S>
Vector<real_t<S>> singular_values(const Matrix<S>& a) {
  return svd(a, SvdVectors::none).values;
}

template <class S>
real_t<S> spectral_norm(const Matrix<S>& a) {
  return std::min(a.rows(), a.cols()) <= 1 ? norm(a) : singular_values(a)[0];
}

/// The number of leading values above `threshold`.
template <class R>
Index count_above(const Vector<R>& descending, double threshold) {
  Index count = 0;
  while (count < descending.size() && static_cast<double>(descending[count]) > threshold) ++count;
  return count;
}

/// The SVD down to the numerical rank: values far below epsilon·‖a‖ are left out. Only the leading
/// `most_vectors` get vectors.
///
/// A pivoted QR first shrinks a Hankel matrix to its rank, and grades it, which keeps small values accurate.
template <class S>
Svd<S> rank_revealing_svd(const Matrix<S>& a, Index most_vectors) {
  require_no_overflow(a, "the Hankel matrix");
  if (max_abs(a) == 0) return {Matrix<S>(a.rows(), 0), {}, Matrix<S>(a.cols(), 0)};
  Reflectors<S> f = backend::pivoted_qr(a, epsilon<S> / 4);
  const Index rank = rank_above(f, epsilon<S> / 4 * std::abs(f.packed(0, 0)));
  const Index kept = std::min(rank, most_vectors);
  Svd<S> core = backend::leading_svd<S>(r_factor(f, rank).adjoint(), kept);
  if (!std::isfinite(core.values[0])) throw NumericalFailure("the largest Hankel value overflowed");
  Matrix<S> u = padded(core.v, a.rows(), kept);
  if (kept > 0) u = backend::apply_q(f, rank, u);
  return {std::move(u), std::move(core.values), std::move(core.u)};
}

/// The diagonal of S^(−1/2), for the first `count` values.
template <class R>
Vector<R> inverse_root(const Vector<R>& sigma, Index count) {
  Vector<R> root(count);
  for (Index i = 0; i < count; ++i) root[i] = 1 / std::sqrt(sigma[i]);
  return root;
}

/// The least-squares solution of least norm, from the singular triplets above `threshold`.
template <class S>
Matrix<S> least_squares(const Svd<S>& f, const Matrix<S>& b, double threshold) {
  const Index rank = count_above(f.values, threshold);
  const Matrix<S> weights =
      f.values.head(rank).cwiseInverse().asDiagonal() * multiply(f.u.leftCols(rank).adjoint(), b);
  return multiply(f.v.leftCols(rank), weights);
}

/// The usual cut between rank and rounding, relative to the largest singular value.
template <class S>
double rank_tolerance(Index rows, Index cols) {
  return static_cast<double>(std::max<Index>({rows, cols, 4})) * static_cast<double>(epsilon<S>);
}

template <class S>
Matrix<S> least_squares(const Matrix<S>& a, const Matrix<S>& b) {
  const Svd<S> f = svd(a);
  const double largest = f.values.size() > 0 ? static_cast<double>(f.values[0]) : 0;
  return least_squares(f, b, rank_tolerance<S>(a.rows(), a.cols()) * largest);
}

/// The x that minimises ‖x·a − b‖.
template <class S>
Matrix<S> right_least_squares(const Matrix<S>& a, const Matrix<S>& b) {
  return least_squares<S>(a.adjoint(), b.adjoint()).adjoint();
}

}}  // namespace tpds::detail
