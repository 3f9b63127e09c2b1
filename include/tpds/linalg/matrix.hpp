#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <random>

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

namespace tpds::detail::inline TPDS_ABI {

/// A matrix whose entries the caller fills.
template <class S>
[[gnu::noinline]] Matrix<S> allocate(Index rows, Index cols) {
  Matrix<S> result;
  result.resize(rows, cols);
  return result;
}

template <class S>
[[gnu::noinline]] Vector<S> filled(Index size, std::type_identity_t<S> value) {
  Vector<S> result;
  result.resize(size);
  std::fill_n(result.data(), size, value);
  return result;
}

template <class S>
[[gnu::noinline]] Matrix<S> zeros(Index rows, Index cols) {
  Matrix<S> result = allocate<S>(rows, cols);
  std::fill_n(result.data(), result.size(), S(0));
  return result;
}

/// Converts between real and complex entries; a real result takes the real part.
template <class To, class From>
[[gnu::noinline]] Matrix<To> copy_as(const From* data, Index rows, Index cols) {
  Matrix<To> result = allocate<To>(rows, cols);
  std::transform(data, data + result.size(), result.data(), [](From value) {
    if constexpr (is_complex<To>) {
      return To(value);
    } else {
      return std::real(value);
    }
  });
  return result;
}

template <class To, class From>
Matrix<To> convert(const Matrix<From>& a) {
  return copy_as<To>(a.data(), a.rows(), a.cols());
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
[[gnu::noinline]] void require_no_overflow(const Matrix<S>& a, const char* what) {
  if (!all_finite(a)) throw NumericalFailure(message(what, " overflowed"));
}

/// The largest real or imaginary part in magnitude.
template <class S>
real_t<S> max_abs(const Matrix<S>& a) {
  return largest_magnitude(parts(a.data(), a.size()));
}

template <class S>
[[gnu::noinline]] real_t<S> unit_scale(const Matrix<S>& a) {
  return power_of_two_near(max_abs(a));
}

template <class S>
[[gnu::noinline]] Matrix<S> scaled(Matrix<S> a, real_t<S> factor) {
  scale(parts(a.data(), a.size()), factor);
  return a;
}

/// The Frobenius norm.
template <class S>
real_t<S> norm(const Matrix<S>& a) {
  return euclidean_norm(parts(a.data(), a.size()));
}

template <class S>
[[gnu::noinline]] Matrix<S> block(const Matrix<S>& a, Index row, Index col, Index rows, Index cols) {
  Matrix<S> result = allocate<S>(rows, cols);
  if (result.size() > 0)
    copy_block(a.data() + row + col * a.rows(), a.rows(), result.data(), rows, rows, cols);
  return result;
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
[[gnu::noinline]] void set_block(Matrix<S>& a, Index row, Index col, const Matrix<S>& part) {
  if (part.size() > 0)
    copy_block(part.data(), part.rows(), a.data() + row + col * a.rows(), a.rows(), part.rows(), part.cols());
}

/// a in the top left corner of a larger zero matrix.
template <class S>
[[gnu::noinline]] Matrix<S> padded(const Matrix<S>& a, Index rows, Index cols) {
  Matrix<S> result = zeros<S>(rows, cols);
  set_block(result, 0, 0, a);
  return result;
}

template <class S>
[[gnu::noinline]] Matrix<S> hcat(const Matrix<S>& left, const Matrix<S>& right) {
  Matrix<S> result = allocate<S>(left.rows(), left.cols() + right.cols());
  std::copy_n(right.data(), right.size(), std::copy_n(left.data(), left.size(), result.data()));
  return result;
}

template <class S>
[[gnu::noinline]] Matrix<S> vcat(const Matrix<S>& top, const Matrix<S>& bottom) {
  Matrix<S> result = allocate<S>(top.rows() + bottom.rows(), top.cols());
  set_block(result, 0, 0, top);
  set_block(result, top.rows(), 0, bottom);
  return result;
}

template <class S>
[[gnu::noinline]] Matrix<S> block_diagonal(const Matrix<S>& first, const Matrix<S>& second) {
  Matrix<S> result = padded(first, first.rows() + second.rows(), first.cols() + second.cols());
  set_block(result, first.rows(), first.cols(), second);
  return result;
}

/// a + shift·I.
template <class S>
[[gnu::noinline]] Matrix<S> shifted(Matrix<S> a, std::type_identity_t<S> shift) {
  for (Index i = 0; i < std::min(a.rows(), a.cols()); ++i) a(i, i) += shift;
  return a;
}

template <class S>
[[gnu::noinline]] Matrix<S> identity(Index rows, Index cols) {
  return shifted(zeros<S>(rows, cols), 1);
}

template <class S, class Values>
Matrix<S> diagonal(const Values& values, Index rows, Index cols) {
  Matrix<S> result = zeros<S>(rows, cols);
  for (Index i = 0; i < std::min({rows, cols, values.size()}); ++i) result(i, i) = values[i];
  return result;
}

template <class S>
[[gnu::noinline]] Matrix<S> adjoint(const Matrix<S>& a) {
  constexpr Index tile = 16;
  const Index rows = a.rows(), cols = a.cols();
  Matrix<S> result = allocate<S>(cols, rows);
  const S* const from = a.data();
  S* const to = result.data();
  for (Index first = 0; first < cols; first += tile) {
    for (Index i = 0; i < rows; ++i) {
      for (Index j = first; j < std::min(cols, first + tile); ++j)
        to[j + i * cols] = conjugate(from[i + j * rows]);
    }
  }
  return result;
}

template <class S>
[[gnu::noinline]] Matrix<S> conjugated(Matrix<S> a) {
  std::transform(a.data(), a.data() + a.size(), a.data(), conjugate<S>);
  return a;
}

/// a + factor·b.
template <class S>
[[gnu::noinline]] Matrix<S> plus(Matrix<S> a, const Matrix<S>& b, real_t<S> factor = 1) {
  const auto sum = parts(a.data(), a.size());
  add_multiple(sum.data(), parts(b.data(), b.size()).data(), std::ssize(sum), factor);
  return a;
}

template <class S>
Matrix<S> minus(Matrix<S> a, const Matrix<S>& b) {
  return plus(std::move(a), b, -1);
}

/// diag(factors)·a.
template <class S>
[[gnu::noinline]] Matrix<S> scale_rows(Matrix<S> a, const Vector<real_t<S>>& factors) {
  for (S* column = a.data(); column != a.data() + a.size(); column += a.rows()) {
    for (Index i = 0; i < a.rows(); ++i) column[i] *= factors[i];
  }
  return a;
}

/// a·diag(factors).
template <class S>
[[gnu::noinline]] Matrix<S> scale_columns(Matrix<S> a, const Vector<real_t<S>>& factors) {
  for (Index j = 0; j < a.cols(); ++j) scale(parts(a.data() + j * a.rows(), a.rows()), factors[j]);
  return a;
}

template <class R>
[[gnu::noinline]] Vector<R> reciprocals(Vector<R> values) {
  for (Index i = 0; i < values.size(); ++i) values[i] = 1 / values[i];
  return values;
}

/// Columns of scalar S with the same span and, where z·zᴴ is real, the same outer product: [Re z, Im z].
template <class S>
Matrix<S> as_columns_of(Matrix<complex_t<S>> z) {
  if constexpr (is_complex<S>) {
    return z;
  } else {
    Matrix<S> result = padded(convert<S>(z), z.rows(), 2 * z.cols());
    std::transform(z.data(), z.data() + z.size(), result.data() + z.size(),
                   [](complex_t<S> value) { return value.imag(); });
    return result;
  }
}

/// Standard normal parts by Box–Muller, because std::normal_distribution differs between standard libraries.
template <class S>
[[gnu::noinline]] Matrix<S> random_matrix(Index rows, Index cols, std::mt19937_64& engine) {
  const auto uniform = [&] { return (static_cast<double>(engine() >> 11) + 0.5) * 0x1p-53; };
  Matrix<complex_t<S>> draws = allocate<complex_t<S>>(rows, cols);
  std::generate_n(draws.data(), draws.size(), [&] {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return complex_t<S>(std::polar(radius, 8 * std::atan(1.0) * uniform()));
  });
  return convert<S>(std::move(draws));
}

}  // namespace tpds::detail::inline TPDS_ABI
