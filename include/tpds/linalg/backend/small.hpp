#pragma once

#include <algorithm>
#include <optional>

#include "tpds/core/abi.hpp"
#include "tpds/core/cpu.hpp"
#include "tpds/linalg/backend/small/product.hpp"
#include "tpds/linalg/backend/small/qr.hpp"
#include "tpds/linalg/backend/small/svd.hpp"

namespace tpds::detail { inline namespace TPDS_ABI { namespace small {

// On small matrices the calls within LAPACK cost more than their arithmetic. Each function here does the
// work of the back end's own where our kernels are faster, and otherwise returns false or nothing.

// Without optimisation LAPACK is always the faster.
#if defined(TPDS_AVX2) && defined(__OPTIMIZE__)

/// Whether the kernels can run, on a matrix that fits a core's own cache this many times.
template <class S>
bool fits(Index rows, Index cols, double times = 1) {
  constexpr double cache_bytes = 400e3;
  return static_cast<double>(rows * cols) * sizeof(S) * times <= cache_bytes && cpu_has_avx2();
}

template <class S>
bool ends_in_sparse_row(const Operand<S>& a) {
  const Index last = a.rows() - 1, most = a.cols() / 8;
  Index entries = 0;
  for (Index j = 0; j < a.cols() && entries <= most; ++j)
    entries += a.data[a.is_adjoint ? j + last * a.stride : last + j * a.stride] != S(0);
  return entries <= most;
}

template <class S>
bool try_gemm(S alpha, const Operand<S>& a, const Operand<S>& b, bool adds, S* c, Index stride) {
  if (b.cols() == 1 && !b.is_adjoint && cpu_has_avx2()) {
    if (!adds) std::fill_n(c, a.rows(), S(0));
    gemv(alpha, a, b.data, c);
    return true;
  }
  // On larger ones BLAS is as fast, or faster with wider registers, unless a is triangular or sparse.
  const bool is_tiny = a.rows() * a.cols() * b.cols() <= 32 * 32 * 32 && fits<S>(a.cols(), 16);
  if (!is_tiny && !(b.cols() >= 16 && fits<S>(b.rows(), b.cols(), 0.25) && ends_in_sparse_row(a)))
    return false;
  gemm(alpha, a, b, adds, c, stride);
  return true;
}

template <class S>
std::optional<Reflectors<S>> try_qr(const Matrix<S>& a) {
  if (!fits<S>(a.rows(), a.cols())) return std::nullopt;
  return Factorisation<S>(a).plain();
}

/// LAPACK's pivoting is bound by memory too, and cannot stop at the rank.
template <class S>
std::optional<Reflectors<S>> try_pivoted_qr(const Matrix<S>& a, real_t<S> negligible) {
  if (!fits<S>(a.rows(), a.cols(), negligible > 0 ? 0.04 : 1)) return std::nullopt;
  return Factorisation<S>(a).pivoted(negligible);
}

template <class S>
bool try_merge(Matrix<S>& r, const Matrix<S>& rows) {
  if (!fits<S>(rows.rows(), rows.cols())) return false;
  merge(r, rows);
  return true;
}

template <class S>
std::optional<Matrix<S>> try_apply_q(const Reflectors<S>& f, Index count, const Matrix<S>& c) {
  if (!fits<S>(c.rows(), c.cols(), 2)) return std::nullopt;
  return apply_q(f, count, c);
}

template <class S>
std::optional<Svd<S>> try_leading_svd(const Matrix<S>& a, Index count) {
  if (!fits<S>(a.rows(), a.cols())) return std::nullopt;
  return Bidiagonalisation<S>(a).solve(count);
}

#else

template <class S, class... Rest>
bool try_gemm(S /*alpha*/, const Rest&... /*rest*/) {
  return false;
}

template <class S>
std::optional<Reflectors<S>> try_qr(const Matrix<S>& /*a*/) {
  return std::nullopt;
}

template <class S>
std::optional<Reflectors<S>> try_pivoted_qr(const Matrix<S>& /*a*/, real_t<S> /*negligible*/) {
  return std::nullopt;
}

template <class S>
bool try_merge(Matrix<S>& /*r*/, const Matrix<S>& /*rows*/) {
  return false;
}

template <class S>
std::optional<Matrix<S>> try_apply_q(const Reflectors<S>& /*f*/, Index /*count*/, const Matrix<S>& /*c*/) {
  return std::nullopt;
}

template <class S>
std::optional<Svd<S>> try_leading_svd(const Matrix<S>& /*a*/, Index /*count*/) {
  return std::nullopt;
}

#endif

}}}  // namespace tpds::detail::small
