#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <type_traits>
#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/core/cpu.hpp"
#include "tpds/linalg/product.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// x, rounded to half its digits. Unlike Veltkamp's split, this takes no larger number on the way.
template <class R>
R upper_half(R x) {
  using Bits = std::conditional_t<sizeof(R) == 8, std::uint64_t, std::uint32_t>;
  constexpr Bits unit = Bits(1) << ((std::numeric_limits<R>::digits + 1) / 2);
  return std::bit_cast<R>((std::bit_cast<Bits>(x) + unit / 2) & ~(unit - 1));
}

/// x·y − product exactly, where `product` is x·y rounded.
template <class R>
R product_error(R x, R y, R product) {
#if (defined(_WIN32) || defined(__CYGWIN__)) && !defined(__FMA__) && !defined(__aarch64__)
  // The fma of these C libraries rounds more than once, so this is Dekker's product.
  const R x_high = upper_half(x), x_low = x - x_high, y_high = upper_half(y), y_low = y - y_high;
  return (((x_high * y_high - product) + x_high * y_low) + x_low * y_high) + x_low * y_low;
#else
  return std::fma(x, y, -product);
#endif
}

/// A sum of matrix products in twice the working precision (Ogita, Rump and Oishi). Its value is high + low.
template <class S>
struct AccurateSum {
  Matrix<S> high, low;

  explicit AccurateSum(Matrix<S> start)
      : high(std::move(start)), low(Matrix<S>::Zero(high.rows(), high.cols())) {}

  AccurateSum(const Matrix<S>& a, const Matrix<S>& b) : AccurateSum(Matrix<S>::Zero(a.rows(), b.cols())) {
    add(a, b);
  }

  Matrix<S> rounded() const { return high + low; }

  /// Adds a·b.
  void add(const Matrix<S>& a, const Matrix<S>& b) {
    for (Index j = 0; j < b.cols() && a.rows() > 0; ++j) {
      for (Index k = 0; k < b.rows(); ++k) {
        if (b(k, j) != S(0)) add_column(&high(0, j), &low(0, j), &a(0, k), a.rows(), b(k, j));
      }
    }
  }

  void add(const Matrix<S>& a, const AccurateSum& b) {
    add(a, b.high);
    add_product(low, a, b.low);
  }

 private:
  using R = real_t<S>;

  /// One term at a time this arithmetic is slow, so it then passes over the zeros of a sparse or real model.
  template <bool InVectors>
  static void add_term(R& sum, R& error, R x, R y) {
    if (!InVectors && x == 0) return;
    const R product = x * y, total = sum + product, taken = total - sum;
    error += ((sum - (total - taken)) + (product - taken)) + product_error(x, y, product);
    sum = total;
  }

  template <bool InVectors>
  static void add_terms(S* sums, S* errors, const S* column, Index count, S factor) {
    const auto sum = parts(sums, count), error = parts(errors, count);
    const auto x = parts(column, count);
    for (size_t i = 0; i < x.size(); ++i) add_term<InVectors>(sum[i], error[i], x[i], std::real(factor));
    if (std::imag(factor) == 0) return;
    for (size_t i = 0; i < x.size(); i += 2) {
      add_term<InVectors>(sum[i], error[i], -x[i + 1], std::imag(factor));
      add_term<InVectors>(sum[i + 1], error[i + 1], x[i], std::imag(factor));
    }
  }

#ifdef TPDS_AVX2
  [[gnu::flatten]] TPDS_AVX2 static void add_in_vectors(S* __restrict sums, S* __restrict errors,
                                                        const S* __restrict column, Index count, S factor) {
    add_terms<true>(sums, errors, column, count, factor);
  }
#endif

  static void add_column(S* sums, S* errors, const S* column, Index count, S factor) {
#ifdef TPDS_AVX2
    if (cpu_has_avx2()) return add_in_vectors(sums, errors, column, count, factor);
#endif
    add_terms<false>(sums, errors, column, count, factor);
  }
};

}}  // namespace tpds::detail
