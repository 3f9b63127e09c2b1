#pragma once

#include <cmath>
#include <optional>

#include "tpds/core/abi.hpp"
#include "tpds/tensor/blocks.hpp"
#include "tpds/tensor/tsvd.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// The root of the sum of the squared entries: ‖bcirc(A)‖_F/√s.
template <Scalar T>
real_t<T> frobenius_norm(const tensor3<T>& a) {
  using R = real_t<T>;
  const detail::Spectrum<T> spectrum{a.tubes()};
  Matrix<R> norms(spectrum.stored(), 1);
  for (Index j = 0; j < spectrum.stored(); ++j) {
    const R share = static_cast<R>(spectrum.weight(j)) / static_cast<R>(a.tubes());
    norms(j) = detail::norm(detail::slice_copy(a, j)) * std::sqrt(share);
  }
  return detail::norm(norms);
}

/// ‖bcirc(A)‖₂.
template <Scalar T>
real_t<T> spectral_norm(const tensor3<T>& a) {
  return detail::max_abs(singular_values(a));
}

/// The sum of the singular values of bcirc(A), divided by s: the dual of the spectral norm.
template <Scalar T>
real_t<T> nuclear_norm(const tensor3<T>& a) {
  return singular_values(a).sum() / static_cast<real_t<T>>(a.tubes());
}

}}  // namespace tpds

namespace tpds::detail { inline namespace TPDS_ABI {

/// Whether ‖a − b‖ ≤ tolerance·‖b‖. The default allows the rounding of a few factorisations.
template <class T>
bool is_near(const tensor3<T>& a, const tensor3<T>& b, std::optional<double> tolerance) {
  if (tolerance) require_non_negative("the tolerance", *tolerance);
  const double relative = tolerance.value_or(16 * rank_tolerance<T>(a.rows(), a.cols()));
  return frobenius_norm(a - b) <= relative * frobenius_norm(b);
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// Whether A = Aᵀ, to a relative `tolerance` in the Frobenius norm; by default, to rounding.
template <Scalar T>
bool is_tsymmetric(const tensor3<T>& a, std::optional<double> tolerance = {}) {
  return a.rows() == a.cols() && detail::is_near(ttranspose(a), a, tolerance);
}

/// Whether A is square and Aᵀ * A = I.
template <Scalar T>
bool is_torthogonal(const tensor3<T>& a, std::optional<double> tolerance = {}) {
  return a.rows() == a.cols() &&
         detail::is_near(ttranspose(a) * a, tensor3<T>::identity(a.rows(), a.tubes()), tolerance);
}

/// Whether every frontal slice is diagonal.
template <Scalar T>
bool is_fdiagonal(const tensor3<T>& a, std::optional<double> tolerance = {}) {
  const auto diagonal = detail::gather_tensor<T>(a.rows(), a.cols(), a.tubes(), [&](Index j) {
    return detail::padded<complex_t<T>>(a.fourier_slice(j).diagonal().asDiagonal(), a.rows(), a.cols());
  });
  return detail::is_near(diagonal, a, tolerance);
}

}}  // namespace tpds

namespace tpds::detail { inline namespace TPDS_ABI {

template <class T>
void require_tsymmetric(const tensor3<T>& a) {
  require_square("A", a);
  if (is_tsymmetric(a, std::sqrt(static_cast<double>(epsilon<T>)))) return;
  throw InvalidArgument("A is not T-symmetric: |A - A'|/|A| is ",
                        frobenius_norm(a - ttranspose(a)) / frobenius_norm(a), "; expected rounding");
}

template <class S>
Matrix<S> hermitian_part(const Matrix<S>& a) {
  return a / real_t<S>(2) + a.adjoint() / real_t<S>(2);
}

}}  // namespace tpds::detail
