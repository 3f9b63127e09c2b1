#pragma once

#include <array>
#include <map>
#include <ostream>
#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/sparse_solver.hpp"
#include "tpds/tensor/circulant.hpp"
#include "tpds/tensor/tensor3.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// A tensor of sparse frontal slices, most of them usually empty. Its Fourier slices are formed on demand.
template <Scalar T>
class sparse_tensor3 {
 public:
  using value_type = T;
  using Complex = complex_t<T>;

  /// The zero tensor.
  explicit sparse_tensor3(Index rows = 0, Index cols = 0, Index tubes = 1)
      : rows_(rows), cols_(cols), tubes_(tubes) {
    detail::require_index("the number of rows", rows, std::numeric_limits<int>::max());
    detail::require_index("the number of columns", cols, std::numeric_limits<int>::max());
    detail::require_at_least("the tube length", tubes, 1);
  }

  /// From all its frontal slices.
  explicit sparse_tensor3(const std::vector<SparseMatrix<T>>& slices)
      : sparse_tensor3(slices.empty() ? 0 : slices[0].rows(), slices.empty() ? 0 : slices[0].cols(),
                       std::ssize(slices)) {
    for (Index k = 0; k < tubes_; ++k) set_frontal_slice(k, slices[static_cast<size_t>(k)]);
  }

  /// Frontal slice k couples each sector to the k-th before it, so slices 1 and s − 1 are the two neighbours.
  void set_frontal_slice(Index k, SparseMatrix<T> slice) {
    detail::require_index("the frontal slice", k, tubes_);
    if (slice.rows() != rows_ || slice.cols() != cols_) {
      throw InvalidArgument("frontal slice ", k, " is ", slice.rows(), "x", slice.cols(), "; expected ",
                            rows_, "x", cols_);
    }
    slice.makeCompressed();
    if (!detail::all_finite(slice.valuePtr(), slice.nonZeros())) {
      throw InvalidArgument("frontal slice ", k, " has a NaN or an infinity; expected finite numbers");
    }
    slices_.erase(k);
    if (slice.nonZeros() > 0) slices_[k].swap(slice);
  }

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  Index tubes() const { return tubes_; }
  std::string shape() const { return detail::message(rows_, "x", cols_, "x", tubes_); }

  SparseMatrix<T> frontal_slice(Index k) const {
    detail::require_index("the frontal slice", k, tubes_);
    return slices_.contains(k) ? slices_.at(k) : SparseMatrix<T>(rows_, cols_);
  }

  /// Fourier slice j, for any j below s.
  SparseMatrix<Complex> fourier_slice(Index j) const {
    detail::require_index("the Fourier slice", j, tubes_);
    SparseMatrix<Complex> sum(rows_, cols_);
    SparseMatrix<real_t<T>> sizes(rows_, cols_);
    for (const auto& [k, slice] : slices_) {
      const Complex phase(detail::root_of_unity(j * k, tubes_));
      sum = detail::sparse_sum<Complex>(1, sum, phase, slice.template cast<Complex>());
      sizes += slice.cwiseAbs();
    }
    // As in a dense tensor, what has cancelled to rounding is 0, so that a rigid mode stays on the boundary.
    for (Index i = 0; i < sum.nonZeros(); ++i) {
      for (auto& part : detail::parts(sum.valuePtr() + i, 1)) {
        if (std::abs(part) < 2 * detail::epsilon<T> * sizes.valuePtr()[i]) part = 0;
      }
    }
    return sum;
  }

  /// As tensor3::cast().
  template <Scalar U>
  sparse_tensor3<U> cast() const {
    sparse_tensor3<U> result(rows_, cols_, tubes_);
    for (const auto& [k, slice] : slices_) result.set_frontal_slice(k, slice.template cast<U>());
    return result;
  }

  /// The entries that are stored.
  Index nonzeros() const {
    Index count = 0;
    for (const auto& slice : slices_) count += slice.second.nonZeros();
    return count;
  }

  /// @throws LimitExceeded if it does not fit in memory.
  tensor3<T> to_dense() const {
    detail::require_memory(3 * static_cast<double>(rows_ * cols_) * static_cast<double>(tubes_) * sizeof(T),
                           "a dense copy of a sparse tensor", "keep it sparse");
    Matrix<T> data = Matrix<T>::Zero(rows_, cols_ * tubes_);
    for (const auto& [k, slice] : slices_) data.middleCols(k * cols_, cols_) = Matrix<T>(slice);
    return {rows_, cols_, tubes_, data.data()};
  }

  friend std::ostream& operator<<(std::ostream& stream, detail::Printed<sparse_tensor3> a) {
    return stream << a.value.shape() << " sparse tensor with " << a.value.nonzeros() << " entries\n";
  }

 private:
  Index rows_, cols_, tubes_;
  std::map<Index, SparseMatrix<T>> slices_;
};

/// The sparse tensor nearest to a sparse matrix of tubes×tubes blocks.
template <Scalar T>
NearestTensor<sparse_tensor3<T>> nearest_tensor(const SparseMatrix<T>& assembled, Index tubes) {
  const Index rows = detail::sector_size("rows", assembled.rows(), tubes),
              cols = detail::sector_size("columns", assembled.cols(), tubes);
  // For each entry of the tensor, its values in the blocks that store it.
  std::map<std::array<Index, 3>, std::vector<T>> copies;
  for (Index j = 0; j < assembled.cols(); ++j) {
    for (typename SparseMatrix<T>::InnerIterator entry(assembled, j); entry; ++entry) {
      copies[{(entry.row() / rows - j / cols + tubes) % tubes, entry.row() % rows, j % cols}].push_back(
          entry.value());
    }
  }
  std::map<Index, std::vector<Eigen::Triplet<T, Index>>> means;
  double gap = 0, size = 0;
  for (const auto& [place, values] : copies) {
    const auto absent = static_cast<real_t<T>>(tubes - std::ssize(values));
    T offset = -absent * values[0];
    for (const T value : values) offset += value - values[0];
    const T mean = values[0] + offset / static_cast<real_t<T>>(tubes);
    gap = std::hypot(gap, std::sqrt(absent) * std::abs(mean));
    for (const T value : values) {
      gap = std::hypot(gap, std::abs(value - mean));
      size = std::hypot(size, std::abs(value));
    }
    means[place[0]].emplace_back(place[1], place[2], mean);
  }
  sparse_tensor3<T> tensor(rows, cols, tubes);
  for (const auto& [k, entries] : means) {
    SparseMatrix<T> slice(rows, cols);
    slice.setFromTriplets(entries.begin(), entries.end());
    tensor.set_frontal_slice(k, slice);
  }
  return {std::move(tensor), gap > 0 ? gap / size : 0};
}

}}  // namespace tpds
