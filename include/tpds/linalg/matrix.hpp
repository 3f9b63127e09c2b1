#pragma once

#include <Eigen/Core>

#include <algorithm>
#include <cmath>
#include <limits>
#include <random>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/core/errors.hpp"
#include "tpds/core/scalar.hpp"

namespace tpds {

/// The dense, column-major matrix and vector of the whole interface.
template <class T>
using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;
template <class T>
using Vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;

}  // namespace tpds

namespace tpds::detail::inline TPDS_ABI {

/// The real and imaginary parts of contiguous numbers, as one array.
template <class S>
auto parts(const S* data, Index count) {
  using R = real_t<S>;
  return Eigen::Map<const Eigen::Array<R, Eigen::Dynamic, 1>>(reinterpret_cast<const R*>(data),
                                                              is_complex<S> ? 2 * count : count);
}

template <class S>
bool all_finite(const S* data, Index count) {
  // 0·x is NaN exactly where x is NaN or infinite, and the sum vectorises.
  return (parts(data, count) * real_t<S>(0)).sum() == 0;
}

template <class S>
bool all_finite(const Matrix<S>& a) {
  return all_finite(a.data(), a.size());
}

template <class S>
void require_no_overflow(const Matrix<S>& a, const char* what) {
  if (!all_finite(a)) throw NumericalFailure(message(what, " overflowed"));
}

/// The largest real or imaginary part in magnitude.
template <class S>
real_t<S> max_abs(const Matrix<S>& a) {
  return a.size() == 0 ? 0 : parts(a.data(), a.size()).abs().maxCoeff();
}

/// A power of two near `size` whose reciprocal is finite too. Dividing by it is exact.
template <class R>
R power_of_two_near(R size) {
  constexpr int limit = std::numeric_limits<R>::max_exponent - 3;
  return size > 0 ? std::ldexp(R(1), std::clamp(std::ilogb(size), -limit, limit)) : R(1);
}

template <class S>
real_t<S> unit_scale(const Matrix<S>& a) {
  return power_of_two_near(max_abs(a));
}

/// a·factor. Eigen would promote the factor to complex, and its complex division overflows early.
template <class S>
Matrix<S> scaled(Matrix<S> a, real_t<S> factor) {
  auto* const data = reinterpret_cast<real_t<S>*>(a.data());
  Eigen::Map<Vector<real_t<S>>>(data, is_complex<S> ? 2 * a.size() : a.size()) *= factor;
  return a;
}

/// The Frobenius norm, safe from overflow and underflow.
template <class S>
real_t<S> norm(const Matrix<S>& a) {
  using R = real_t<S>;
  const auto numbers = parts(a.data(), a.size());
  const R squares = numbers.square().sum();
  if (squares > std::numeric_limits<R>::min() / epsilon<S> && std::isfinite(squares))
    return std::sqrt(squares);
  const R unit = unit_scale(a);
  return std::sqrt((numbers * (1 / unit)).square().sum()) * unit;
}

template <class S>
Matrix<S> block(const Matrix<S>& a, Index row, Index col, Index rows, Index cols) {
  return a.block(row, col, rows, cols);
}

template <class S>
Matrix<S> first_columns(const Matrix<S>& a, Index count) {
  return block(a, 0, 0, a.rows(), count);
}

template <class S>
Matrix<S> first_rows(const Matrix<S>& a, Index count) {
  return block(a, 0, 0, count, a.cols());
}

template <class S>
void set_block(Matrix<S>& a, Index row, Index col, const Matrix<S>& part) {
  a.block(row, col, part.rows(), part.cols()) = part;
}

template <class S>
Matrix<S> zeros(Index rows, Index cols) {
  return Matrix<S>::Zero(rows, cols);
}

/// a in the top left corner of a larger zero matrix.
template <class S>
Matrix<S> padded(const Matrix<S>& a, Index rows, Index cols) {
  Matrix<S> result = zeros<S>(rows, cols);
  set_block(result, 0, 0, a);
  return result;
}

template <class S>
Matrix<S> hcat(const Matrix<S>& left, const Matrix<S>& right) {
  Matrix<S> result(left.rows(), left.cols() + right.cols());
  std::copy_n(right.data(), right.size(), std::copy_n(left.data(), left.size(), result.data()));
  return result;
}

template <class S>
Matrix<S> vcat(const Matrix<S>& top, const Matrix<S>& bottom) {
  Matrix<S> result(top.rows() + bottom.rows(), top.cols());
  set_block(result, 0, 0, top);
  set_block(result, top.rows(), 0, bottom);
  return result;
}

template <class S>
Matrix<S> block_diagonal(const Matrix<S>& first, const Matrix<S>& second) {
  Matrix<S> result = padded(first, first.rows() + second.rows(), first.cols() + second.cols());
  set_block(result, first.rows(), first.cols(), second);
  return result;
}

/// a + shift·I.
template <class S>
Matrix<S> shifted(Matrix<S> a, std::type_identity_t<S> shift) {
  for (Index i = 0; i < std::min(a.rows(), a.cols()); ++i) a(i, i) += shift;
  return a;
}

template <class S>
Matrix<S> identity(Index rows, Index cols) {
  return shifted(zeros<S>(rows, cols), 1);
}

template <class S, class Values>
Matrix<S> diagonal(const Values& values, Index rows, Index cols) {
  Matrix<S> result = zeros<S>(rows, cols);
  for (Index i = 0; i < std::min({rows, cols, values.size()}); ++i) result(i, i) = values[i];
  return result;
}

template <class S>
Matrix<S> adjoint(const Matrix<S>& a) {
  return a.adjoint();
}

/// a + factor·b.
template <class S>
Matrix<S> plus(Matrix<S> a, const Matrix<S>& b, real_t<S> factor = 1) {
  a += b * factor;
  return a;
}

template <class S>
Matrix<S> minus(Matrix<S> a, const Matrix<S>& b) {
  return plus(std::move(a), b, -1);
}

/// diag(factors)·a.
template <class S>
Matrix<S> scale_rows(Matrix<S> a, const Vector<real_t<S>>& factors) {
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = 0; i < a.rows(); ++i) a(i, j) *= factors[i];
  }
  return a;
}

/// a·diag(factors).
template <class S>
Matrix<S> scale_columns(Matrix<S> a, const Vector<real_t<S>>& factors) {
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = 0; i < a.rows(); ++i) a(i, j) *= factors[j];
  }
  return a;
}

template <class R>
Vector<R> reciprocals(const Vector<R>& values) {
  return values.cwiseInverse();
}

/// Converts between real and complex entries; a real result takes the real part.
template <class To, class From>
Matrix<To> convert(Matrix<From> a) {
  if constexpr (std::same_as<To, From>) {
    return a;
  } else if constexpr (is_complex<To>) {
    return a.template cast<To>();
  } else {
    return a.real().template cast<To>();
  }
}

/// Columns of scalar S with the same span and, where z·zᴴ is real, the same outer product: [Re z, Im z].
template <class S>
Matrix<S> as_columns_of(Matrix<complex_t<S>> z) {
  if constexpr (is_complex<S>) {
    return z;
  } else {
    return hcat<S>(z.real(), z.imag());
  }
}

/// Standard normal parts by Box–Muller, because std::normal_distribution differs between standard libraries.
template <class S>
Matrix<S> random_matrix(Index rows, Index cols, std::mt19937_64& engine) {
  const auto uniform = [&] { return (static_cast<double>(engine() >> 11) + 0.5) * 0x1p-53; };
  Matrix<S> result(rows, cols);
  for (Index i = 0; i < result.size(); ++i) {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    const complex_t<S> draw(std::polar(radius, 8 * std::atan(1.0) * uniform()));
    if constexpr (is_complex<S>) {
      result(i) = draw;
    } else {
      result(i) = draw.real();
    }
  }
  return result;
}

}  // namespace tpds::detail::inline TPDS_ABI
