#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/eigenvectors.hpp"
#include "tpds/tensor/properties.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// A * W = W * L with F-diagonal L, whose tubes L(i, i, :) are the eigentuples.
template <Scalar T>
struct TEvd {
  tensor3<T> W, L;
};

/// The T-EVD A = W * L * W⁻¹, with complex factors. Each slice's eigenvalues descend in modulus.
///
/// @throws NumericalFailure naming a slice that is defective, to within rounding.
template <Scalar T>
TEvd<complex_t<T>> tevd(const tensor3<T>& a) {
  using C = complex_t<T>;
  detail::require_square("A", a);
  const Index n = a.rows(), s = a.tubes();
  TEvd<C> result{tensor3<C>::zeros(n, n, s), tensor3<C>::zeros(n, n, s)};
  detail::for_each_slice<T>(s, detail::cubic(n), [&](auto slice) {
    const auto schur = detail::complex_schur(slice.of(a));
    const Matrix<C> vectors = detail::eigenvectors(schur);
    if (detail::is_defective(schur, vectors)) {
      throw NumericalFailure(
          "the matrix is defective: it has no basis of eigenvectors, so there is no T-EVD");
    }
    std::vector<Index> order(static_cast<size_t>(n));
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](Index i, Index j) { return std::abs(schur.t(i, i)) > std::abs(schur.t(j, j)); });
    auto w = result.W.mutable_fourier_slice(slice.index), l = result.L.mutable_fourier_slice(slice.index);
    for (Index i = 0; i < n; ++i) {
      const Index from = order[static_cast<size_t>(i)];
      w.col(i) = vectors.col(from);
      l(i, i) = schur.t(from, from);
    }
    if (detail::Spectrum<T>{s}.weight(slice.index) == 2) {
      result.W.mutable_fourier_slice(s - slice.index) = w.conjugate();
      result.L.mutable_fourier_slice(s - slice.index) = l.conjugate();
    }
  });
  return result;
}

/// A = W * L * Wᵀ for T-symmetric A, with T-orthogonal W. Real input gives real factors, and each slice's
/// eigenvalues descend.
template <Scalar T>
TEvd<T> tevd_symmetric(const tensor3<T>& a) {
  detail::require_tsymmetric(a);
  const Index n = a.rows(), s = a.tubes();
  TEvd<T> result{tensor3<T>::uninitialized(n, n, s), tensor3<T>::uninitialized(n, n, s)};
  if (n == 0) return result;
  detail::for_each_slice<T>(s, detail::cubic(n), [&](auto slice) {
    // Negating the matrix turns the back end's ascending order round.
    const auto f = detail::backend::hermitian_eigen((-detail::hermitian_part(slice.of(a))).eval());
    slice.store(result.W, f.vectors);
    slice.store(result.L, detail::convert<detail::scalar_of<decltype(slice)>>(
                              Matrix<real_t<T>>((-f.values).asDiagonal())));
  });
  return result;
}

}}  // namespace tpds
