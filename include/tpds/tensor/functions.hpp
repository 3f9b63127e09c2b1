#pragma once

#include <cmath>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/exponential.hpp"
#include "tpds/tensor/solvers.hpp"
#include "tpds/tensor/tevd.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

template <class T>
tensor3<T> symmetric_root(const tensor3<T>& a, bool inverse) {
  TEvd<T> f = tevd_symmetric(a);
  real_t<T> largest = 0;
  for (Index j = 0; j < a.stored_slices(); ++j) largest = std::max(largest, max_abs(slice_copy(f.L, j)));
  const double rounding = rank_threshold(a, largest, {});
  for (Index j = 0; j < a.stored_slices(); ++j) {
    auto values = f.L.mutable_fourier_slice(j);
    for (Index i = 0; i < a.rows(); ++i) {
      const real_t<T> value = values(i, i).real();
      if (inverse ? value <= rounding : value < -4 * rounding) {
        throw NumericalFailure("slice ", j, ": the matrix has the eigenvalue ", value,
                               ", so it is not positive ", inverse ? "definite" : "semidefinite");
      }
      const real_t<T> root = std::sqrt(std::max<real_t<T>>(value, 0));
      values(i, i) = inverse ? 1 / root : root;
    }
  }
  return f.W * f.L * ttranspose(f.W);
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// A multiplied by itself `exponent` times. A negative exponent takes the inverse.
template <Scalar T>
tensor3<T> tpow(const tensor3<T>& a, Index exponent) {
  detail::require_square("A", a);
  tensor3<T> result = tensor3<T>::identity(a.rows(), a.tubes()), square = exponent < 0 ? tinv(a) : a;
  for (; exponent != 0; exponent /= 2) {
    if (exponent % 2 != 0) result = result * square;
    if (exponent / 2 != 0) square = square * square;
  }
  return result;
}

/// The exponential: bcirc(texp(A)) is the matrix exponential of bcirc(A).
template <Scalar T>
tensor3<T> texp(const tensor3<T>& a) {
  detail::require_square("A", a);
  return detail::build_tensor<T>(a.rows(), a.rows(), a.tubes(), detail::cubic(a),
                                 [&](auto slice) { return detail::exponential(slice.of(a)); });
}

/// The square root of a T-symmetric positive semidefinite tensor.
template <Scalar T>
tensor3<T> tsqrt(const tensor3<T>& a) {
  return detail::symmetric_root(a, false);
}

/// The inverse square root of a T-symmetric positive definite tensor.
template <Scalar T>
tensor3<T> tinvsqrt(const tensor3<T>& a) {
  return detail::symmetric_root(a, true);
}

}}  // namespace tpds
