#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <limits>
#include <span>

#include "tpds/core/abi.hpp"
#include "tpds/core/scalar.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

// The inner loops of the kernels, over contiguous numbers.

/// The real and imaginary parts of contiguous numbers, as one array.
template <class S>
auto parts(S* data, Index count) {
  using Plain = std::remove_const_t<S>;
  using R = std::conditional_t<std::is_const_v<S>, const real_t<Plain>, real_t<Plain>>;
  return std::span<R>(reinterpret_cast<R*>(data), static_cast<size_t>(is_complex<Plain> ? 2 * count : count));
}

/// Σ x[i]·y[i]·weight, in independent lanes so that it vectorises.
template <class R>
R dot(const R* x, const R* y, size_t count, R weight = 1) {
  constexpr size_t lanes = 8;
  std::array<R, lanes> sums{};
  size_t i = 0;
  for (; i + lanes <= count; i += lanes) {
    for (size_t k = 0; k < lanes; ++k) sums[k] += (x[i + k] * weight) * (y[i + k] * weight);
  }
  R total = 0;
  for (; i < count; ++i) total += (x[i] * weight) * (y[i] * weight);
  for (const R sum : sums) total += sum;
  return total;
}

template <class S>
bool all_finite(const S* data, Index count) {
  // 0·x is NaN exactly where x is NaN or infinite.
  const auto x = parts(data, count);
  return dot<real_t<S>>(x.data(), x.data(), x.size(), 0) == 0;
}

/// The largest magnitude. It ignores NaN.
template <class R>
R largest_magnitude(std::span<const R> x) {
  constexpr size_t lanes = 8;
  std::array<R, lanes> largest{};
  size_t i = 0;
  for (; i + lanes <= x.size(); i += lanes) {
    for (size_t k = 0; k < lanes; ++k) largest[k] = std::max(largest[k], std::abs(x[i + k]));
  }
  for (; i < x.size(); ++i) largest[0] = std::max(largest[0], std::abs(x[i]));
  return *std::max_element(largest.begin(), largest.end());
}

/// A power of two near `size` whose reciprocal is finite too. Dividing by it is exact.
template <class R>
R power_of_two_near(R size) {
  constexpr int limit = std::numeric_limits<R>::max_exponent - 3;
  return size > 0 ? std::ldexp(R(1), std::clamp(std::ilogb(size), -limit, limit)) : R(1);
}

/// The Euclidean norm, safe from overflow and underflow.
template <class R>
R euclidean_norm(std::span<const R> x) {
  const R squares = dot(x.data(), x.data(), x.size());
  if (squares > std::numeric_limits<R>::min() / epsilon<R> && std::isfinite(squares))
    return std::sqrt(squares);
  const R unit = power_of_two_near(largest_magnitude(x));
  return std::sqrt(dot(x.data(), x.data(), x.size(), 1 / unit)) * unit;
}

/// a·b without std::complex's recovery from NaN, which stops a loop from vectorising.
template <class S>
inline S times(S a, S b) {
  if constexpr (is_complex<S>) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
  } else {
    return a * b;
  }
}

/// a/b, by the short formula wherever |b|² is a normal number.
template <class C>
inline C quotient(C a, C b) {
  if constexpr (is_complex<C>) {
    const auto square = b.real() * b.real() + b.imag() * b.imag();
    if (std::isnormal(square)) return times(a, std::conj(b) * (1 / square));
  }
  return a / b;
}

template <class S>
S conjugate(S a) {
  if constexpr (is_complex<S>) {
    return std::conj(a);
  } else {
    return a;
  }
}

/// |Re| + |Im|.
template <class S>
real_t<S> magnitude(S a) {
  return std::abs(std::real(a)) + std::abs(std::imag(a));
}

/// y += factor·x, where the two do not overlap.
template <class S>
void add_multiple(S* __restrict y, const S* __restrict x, Index count, S factor) {
  for (Index i = 0; i < count; ++i) y[i] += times(x[i], factor);
}

}}  // namespace tpds::detail
