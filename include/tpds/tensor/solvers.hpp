#pragma once

#include <optional>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/solve.hpp"
#include "tpds/tensor/properties.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// Solves A * X = B for square A.
///
/// @throws NumericalFailure naming a singular slice.
template <Scalar T>
tensor3<T> tsolve(const tensor3<T>& a, const tensor3<T>& b) {
  detail::require_square("A", a);
  detail::require_shape("B", b, a.rows(), b.cols(), a.tubes(), "as A is " + a.shape());
  return detail::build_tensor<T>(a.rows(), b.cols(), a.tubes(), detail::cubic(a), [&](auto slice) {
    return detail::invertible(slice.of(a), "the matrix is singular; use tpinv or tlstsq").solve(slice.of(b));
  });
}

/// The T-inverse.
template <Scalar T>
tensor3<T> tinv(const tensor3<T>& a) {
  return tsolve(a, tensor3<T>::identity(a.rows(), a.tubes()));
}

/// The X of least norm among those that minimise ‖A * X − B‖. `tolerance` is as for multi_rank().
template <Scalar T>
tensor3<T> tlstsq(const tensor3<T>& a, const tensor3<T>& b, std::optional<double> tolerance = {}) {
  detail::require_shape("B", b, a.rows(), b.cols(), a.tubes(), "as A is " + a.shape());
  const double threshold = detail::rank_threshold(a, spectral_norm(a), tolerance);
  return detail::build_tensor<T>(a.cols(), b.cols(), a.tubes(), detail::cubic(a), [&](auto slice) {
    return detail::least_squares(detail::svd(slice.of(a)), slice.of(b), threshold);
  });
}

/// The Moore–Penrose pseudo-inverse.
template <Scalar T>
tensor3<T> tpinv(const tensor3<T>& a, std::optional<double> tolerance = {}) {
  if (a.rows() > a.cols()) return ttranspose(tpinv(ttranspose(a), tolerance));
  return tlstsq(a, tensor3<T>::identity(a.rows(), a.tubes()), tolerance);
}

/// A = Q * R, with T-orthogonal Q and upper triangular frontal slices in R.
template <Scalar T>
struct TQr {
  tensor3<T> Q, R;
};

template <Scalar T>
TQr<T> tqr(const tensor3<T>& a, Factors factors = Factors::full) {
  const Index k = factors == Factors::full ? a.rows() : std::min(a.rows(), a.cols());
  TQr<T> result{tensor3<T>::uninitialized(a.rows(), k, a.tubes()),
                tensor3<T>::uninitialized(k, a.cols(), a.tubes())};
  detail::for_each_slice<T>(a.tubes(), detail::cubic(a), [&](auto slice) {
    const auto f = detail::qr(slice.of(a), k);
    slice.store(result.Q, f.q);
    slice.store(result.R, f.r);
  });
  return result;
}

/// The upper triangular R with A = Rᵀ * R, for T-symmetric positive definite A.
template <Scalar T>
tensor3<T> tchol(const tensor3<T>& a) {
  detail::require_tsymmetric(a);
  if (a.rows() == 0) return a;
  return detail::build_tensor<T>(a.rows(), a.rows(), a.tubes(), detail::cubic(a), [&](auto slice) {
    auto r = detail::backend::cholesky(detail::hermitian_part(slice.of(a)));
    if (!r) throw NumericalFailure("the matrix is not positive definite");
    return std::move(*r);
  });
}

}}  // namespace tpds
