#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/svd.hpp"
#include "tpds/tensor/tensor3.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// Whether a factorisation's orthogonal factors are square, or have only min(rows, cols) columns.
enum class Factors { full, thin };

/// A = U * S * Vᵀ, with T-orthogonal U and V and F-diagonal S.
template <Scalar T>
struct TSvd {
  tensor3<T> U, S, V;
};

}}  // namespace tpds

namespace tpds::detail { inline namespace TPDS_ABI {

/// The T-SVD with the leading `left` columns of U and `right` columns of V.
template <class T>
TSvd<T> leading_tsvd(const tensor3<T>& a, Index left, Index right) {
  const Index s = a.tubes();
  const bool full = std::max(left, right) > std::min(a.rows(), a.cols());
  TSvd<T> result{tensor3<T>::uninitialized(a.rows(), left, s), tensor3<T>::uninitialized(left, right, s),
                 tensor3<T>::uninitialized(a.cols(), right, s)};
  for_each_slice<T>(s, cubic(a), [&](auto slice) {
    const auto f = svd(slice.of(a), full ? SvdVectors::full : SvdVectors::thin);
    slice.store(result.U, f.u.leftCols(left));
    const Matrix<real_t<T>> values = f.values.head(std::min(left, right)).asDiagonal();
    slice.store(result.S, padded(convert<scalar_of<decltype(slice)>>(values), left, right));
    slice.store(result.V, f.v.leftCols(right));
  });
  return result;
}

/// The singular values that count as zero: `tolerance` or rounding, times the largest over all slices.
template <class T>
double rank_threshold(const tensor3<T>& a, double largest, std::optional<double> tolerance) {
  if (tolerance) require_non_negative("the tolerance", *tolerance);
  return largest * tolerance.value_or(rank_tolerance<T>(a.rows(), a.cols()));
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// The T-SVD. Real input gives real factors.
template <Scalar T>
TSvd<T> tsvd(const tensor3<T>& a, Factors factors = Factors::full) {
  const Index k = std::min(a.rows(), a.cols());
  return factors == Factors::full ? detail::leading_tsvd(a, a.rows(), a.cols())
                                  : detail::leading_tsvd(a, k, k);
}

/// The truncated T-SVD: the best approximation with `rank` singular tuples.
template <Scalar T>
TSvd<T> tsvd(const tensor3<T>& a, Index rank) {
  detail::require_index("the rank", rank, std::min(a.rows(), a.cols()) + 1);
  return detail::leading_tsvd(a, rank, rank);
}

/// The singular values of bcirc(A): column j holds those of Fourier slice j, descending.
template <Scalar T>
Matrix<real_t<T>> singular_values(const tensor3<T>& a) {
  const auto stored = detail::map_slices<T, Vector<real_t<T>>>(
      a.tubes(), detail::cubic(a), [&](auto slice) { return detail::singular_values(slice.of(a)); });
  return detail::slice_table<T>(a.tubes(), stored, std::min(a.rows(), a.cols()));
}

/// The singular tuples S(i, i, :), one in each row.
template <Scalar T>
Matrix<T> singular_tuples(const tensor3<T>& a) {
  const Matrix<real_t<T>> stored = singular_values(a).leftCols(a.stored_slices());
  Matrix<T> tuples(stored.rows(), a.tubes());
  detail::from_fourier(detail::convert<complex_t<T>>(stored), a.tubes(), tuples.data());
  return tuples;
}

/// The rank of each of the s Fourier slices. `tolerance` is relative to the spectral norm, and is
/// max(rows, cols, 4)·epsilon by default.
template <Scalar T>
std::vector<Index> multi_rank(const tensor3<T>& a, std::optional<double> tolerance = {}) {
  const auto values = singular_values(a);
  const double threshold = detail::rank_threshold(a, detail::max_abs(values), tolerance);
  std::vector<Index> ranks;
  for (Index j = 0; j < a.tubes(); ++j)
    ranks.push_back(detail::count_above<real_t<T>>(values.col(j), threshold));
  return ranks;
}

/// The number of nonzero singular tuples: the largest entry of multi_rank().
template <Scalar T>
Index tubal_rank(const tensor3<T>& a, std::optional<double> tolerance = {}) {
  const auto ranks = multi_rank(a, tolerance);
  return *std::max_element(ranks.begin(), ranks.end());
}

/// Singular value thresholding: the X that minimises tau·nuclear_norm(X) + frobenius_norm(X − A)²/2.
template <Scalar T>
tensor3<T> tsvt(const tensor3<T>& a, double tau) {
  detail::require_non_negative("tau", tau);
  return detail::build_tensor<T>(a.rows(), a.cols(), a.tubes(), detail::cubic(a), [&](auto slice) {
    auto f = detail::svd(slice.of(a));
    for (auto& value : f.values) value = static_cast<real_t<T>>(std::max(0.0, value - tau));
    f.u = f.u * f.values.asDiagonal();
    return detail::multiply(f.u, f.v.adjoint());
  });
}

}}  // namespace tpds
