#pragma once

#include "tpds/core/abi.hpp"
#include "tpds/tensor/tensor3.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// The T-transpose, conjugated for complex T: bcirc(ttranspose(A)) is bcirc(A)ᴴ.
template <Scalar T>
tensor3<T> ttranspose(const tensor3<T>& a) {
  return detail::gather_tensor<T>(a.cols(), a.rows(), a.tubes(), [&](Index j) -> Matrix<complex_t<T>> {
    return detail::slice_copy(a, j).adjoint();
  });
}

/// The same tensor with complex entries.
template <Scalar T>
tensor3<complex_t<T>> to_complex(const tensor3<T>& a) {
  return a.template cast<complex_t<T>>();
}

/// The row block tensor [A B].
template <Scalar T>
tensor3<T> hcat(const tensor3<T>& a, const tensor3<T>& b) {
  detail::require_shape("the right block", b, a.rows(), b.cols(), a.tubes(), "to stand beside " + a.shape());
  return detail::gather_tensor<T>(a.rows(), a.cols() + b.cols(), a.tubes(), [&](Index j) {
    return detail::hcat(detail::slice_copy(a, j), detail::slice_copy(b, j));
  });
}

/// The column block tensor [A; B].
template <Scalar T>
tensor3<T> vcat(const tensor3<T>& a, const tensor3<T>& b) {
  detail::require_shape("the lower block", b, b.rows(), a.cols(), a.tubes(), "to stand under " + a.shape());
  return detail::gather_tensor<T>(a.rows() + b.rows(), a.cols(), a.tubes(), [&](Index j) {
    return detail::vcat(detail::slice_copy(a, j), detail::slice_copy(b, j));
  });
}

/// The rows×cols×s block whose first tube is (row, col).
template <Scalar T>
tensor3<T> block(const tensor3<T>& a, Index row, Index col, Index rows, Index cols) {
  if (std::min({row, col, rows, cols}) < 0 || rows > a.rows() - row || cols > a.cols() - col) {
    throw InvalidArgument("a ", rows, "x", cols, " block at (", row, ", ", col, ") does not fit in a ",
                          a.shape(), " tensor");
  }
  if (rows == 0 || cols == 0) return tensor3<T>::zeros(rows, cols, a.tubes());
  return detail::gather_tensor<T>(rows, cols, a.tubes(),
                                  [&](Index j) { return a.fourier_slice(j).block(row, col, rows, cols); });
}

}}  // namespace tpds
