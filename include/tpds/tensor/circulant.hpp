#pragma once

#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/tensor/tensor3.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// One of `tubes` equal parts of `size`.
inline Index sector_size(const char* what, Index size, Index tubes) {
  require_at_least("the number of sectors", tubes, 1);
  if (size % tubes != 0) {
    throw InvalidArgument("the matrix has ", size, " ", what, "; expected a multiple of ", tubes);
  }
  return size / tubes;
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// The block circulant matrix ξ(A): its block (i, j) is frontal slice (i − j) mod s.
template <Scalar T>
Matrix<T> bcirc(const tensor3<T>& a) {
  const Index s = a.tubes();
  detail::require_memory(static_cast<double>(a.rows() * s) * static_cast<double>(a.cols() * s) * sizeof(T),
                         "the block circulant matrix", "work on the tensor itself");
  const auto slices = a.frontal_slices();
  Matrix<T> result(a.rows() * s, a.cols() * s);
  if (result.size() == 0) return result;  // Eigen offsets a null pointer in blocks of an empty matrix.
  for (Index j = 0; j < s; ++j) {
    for (Index i = 0; i < s; ++i) {
      result.block(i * a.rows(), j * a.cols(), a.rows(), a.cols()) =
          slices[static_cast<size_t>((i - j + s) % s)];
    }
  }
  return result;
}

/// μ(A): the frontal slices stacked down the rows.
template <Scalar T>
Matrix<T> unfold(const tensor3<T>& a) {
  Matrix<T> result(a.rows() * a.tubes(), a.cols());
  if (result.size() == 0) return result;
  Index row = 0;
  for (const auto& slice : a.frontal_slices()) {
    result.middleRows(row, a.rows()) = slice;
    row += a.rows();
  }
  return result;
}

/// The inverse of unfold().
template <Scalar T>
tensor3<T> fold(const Matrix<T>& stacked, Index tubes) {
  const Index rows = detail::sector_size("rows", stacked.rows(), tubes);
  if (stacked.size() == 0) return tensor3<T>::zeros(rows, stacked.cols(), tubes);
  std::vector<Matrix<T>> slices;
  for (Index k = 0; k < tubes; ++k) slices.push_back(stacked.middleRows(k * rows, rows));
  return tensor3<T>(slices);
}

/// A tensor that stands for an assembled matrix M, and ‖M − bcirc(tensor)‖/‖M‖ in the Frobenius norm.
template <class Tensor>
struct NearestTensor {
  Tensor tensor;
  double distance;
};

/// The tensor nearest to a matrix of tubes×tubes blocks: the mean along each block diagonal.
template <Scalar T>
NearestTensor<tensor3<T>> nearest_tensor(const Matrix<T>& assembled, Index tubes) {
  const Index rows = detail::sector_size("rows", assembled.rows(), tubes);
  const Index cols = detail::sector_size("columns", assembled.cols(), tubes);
  if (assembled.size() == 0) return {tensor3<T>::zeros(rows, cols, tubes), 0};
  std::vector<Matrix<T>> slices;
  real_t<T> gap = 0;
  for (Index k = 0; k < tubes; ++k) {
    const auto part = [&](Index j) { return assembled.block((j + k) % tubes * rows, j * cols, rows, cols); };
    // Averaging the differences from the first block keeps an exactly circulant matrix exact.
    const Matrix<T> first = part(0);
    Matrix<T> mean = first;
    for (Index j = 1; j < tubes; ++j) {
      mean += (part(j) - first) / static_cast<real_t<T>>(tubes);
    }
    for (Index j = 0; j < tubes; ++j) gap = std::hypot(gap, detail::norm<T>(part(j) - mean));
    slices.push_back(std::move(mean));
  }
  return {tensor3<T>(slices), gap > 0 ? static_cast<double>(gap / detail::norm(assembled)) : 0};
}

}}  // namespace tpds

namespace tpds::detail { inline namespace TPDS_ABI {

/// bcirc(a) as a tensor with s = 1.
template <class T>
tensor3<T> unfolded_tensor(const tensor3<T>& a) {
  return tensor3<T>(bcirc(a));
}

}}  // namespace tpds::detail
