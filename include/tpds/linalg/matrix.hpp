#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <random>
#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/core/errors.hpp"
#include "tpds/linalg/arrays.hpp"

namespace tpds {

/// The dense, column-major matrix and vector of the whole interface.
template <class T>
using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;

template <class T>
using Vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;

}  // namespace tpds

namespace tpds::detail { inline namespace TPDS_ABI {

// What Eigen lacks, or does in a way that can overflow. The noinline marks here, in product.hpp and in
// scaling.hpp are on loops with many callers. Together they save about 6% of the time to compile tbt().

/// Converts between kinds of entries; a real result takes the real part.
template <class To, class Dense>
TPDS_NOINLINE Matrix<To> convert(const Eigen::MatrixBase<Dense>& a) {
  if constexpr (is_complex<To>) {
    return a.template cast<To>();
  } else {
    return a.real().template cast<To>();
  }
}

template <class S>
Matrix<S> convert(Matrix<S>&& a) {
  return std::move(a);
}

template <class S>
bool all_finite(const Matrix<S>& a) {
  return all_finite(a.data(), a.size());
}

template <class S>
TPDS_NOINLINE void require_no_overflow(const Matrix<S>& a, const char* what) {
  if (!all_finite(a)) throw NumericalFailure(what, " overflowed");
}

/// The largest real or imaginary part in magnitude.
template <class S>
TPDS_NOINLINE real_t<S> max_abs(const Matrix<S>& a) {
  return largest_magnitude(parts(a.data(), a.size()));
}

/// The power of two that brings a's entries to about 1.
template <class S>
real_t<S> unit_scale(const Matrix<S>& a) {
  return power_of_two_near(max_abs(a));
}

/// a over its unit_scale(), exactly.
template <class S>
TPDS_NOINLINE Matrix<S> unit_sized(const Matrix<S>& a) {
  return a * (1 / unit_scale(a));
}

/// The Frobenius norm.
template <class S>
TPDS_NOINLINE real_t<S> norm(const Matrix<S>& a) {
  return euclidean_norm(parts(a.data(), a.size()));
}

/// a in the top left corner of a larger zero matrix.
template <class S>
TPDS_NOINLINE Matrix<S> padded(const Matrix<S>& a, Index rows, Index cols) {
  Matrix<S> result = Matrix<S>::Zero(rows, cols);
  for (Index j = 0; j < a.cols(); ++j)
    std::copy_n(a.data() + j * a.rows(), a.rows(), result.data() + j * rows);
  return result;
}

template <class S>
TPDS_NOINLINE Matrix<S> hcat(const Matrix<S>& left, const Matrix<S>& right) {
  Matrix<S> result = padded(left, left.rows(), left.cols() + right.cols());
  if (right.size() > 0) result.topRightCorner(right.rows(), right.cols()) = right;
  return result;
}

template <class S>
TPDS_NOINLINE Matrix<S> vcat(const Matrix<S>& top, const Matrix<S>& bottom) {
  Matrix<S> result = padded(top, top.rows() + bottom.rows(), top.cols());
  if (bottom.size() > 0) result.bottomLeftCorner(bottom.rows(), bottom.cols()) = bottom;
  return result;
}

template <class S>
Matrix<S> block_diagonal(const Matrix<S>& first, const Matrix<S>& second) {
  Matrix<S> result = padded(first, first.rows() + second.rows(), first.cols() + second.cols());
  if (second.size() > 0) result.bottomRightCorner(second.rows(), second.cols()) = second;
  return result;
}

/// a + shift·I.
template <class S>
TPDS_NOINLINE Matrix<S> shifted(Matrix<S> a, std::type_identity_t<S> shift) {
  for (Index i = 0; i < std::min(a.rows(), a.cols()); ++i) a(i, i) += shift;
  return a;
}

/// Columns of scalar S with the same span and, where z·zᴴ is real, the same outer product: [Re z, Im z].
template <class S>
Matrix<S> as_columns_of(Matrix<complex_t<S>> z) {
  if constexpr (is_complex<S>) {
    return z;
  } else {
    return hcat<S>(std::as_const(z).real(), std::as_const(z).imag());
  }
}

/// Standard normal parts by Box–Muller, because std::normal_distribution differs between standard libraries.
template <class S>
Matrix<S> random_matrix(Index rows, Index cols, std::mt19937_64& engine) {
  const auto uniform = [&] { return (static_cast<double>(engine() >> 11) + 0.5) * 0x1p-53; };
  Matrix<complex_t<S>> draws(rows, cols);
  std::generate_n(draws.data(), draws.size(), [&] {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return complex_t<S>(std::polar(radius, 8 * std::atan(1.0) * uniform()));
  });
  return convert<S>(std::move(draws));
}

}}  // namespace tpds::detail
