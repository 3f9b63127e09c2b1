#pragma once

#include "tpds/core/abi.hpp"
#include "tpds/tensor/tensor3.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// Collects a tensor's entries or frontal slices, from zero, and transforms them once in build().
template <Scalar T>
class tensor3_builder {
 public:
  tensor3_builder(Index rows, Index cols, Index tubes) : rows_(rows), cols_(cols), tubes_(tubes) {
    detail::require_tensor_size<T>(rows, cols, tubes);
    entries_.resize(static_cast<size_t>(rows * cols * tubes));
  }

  T& operator()(Index i, Index j, Index k) {
    detail::require_index("the row", i, rows_);
    detail::require_index("the column", j, cols_);
    return slice_data(k)[i + rows_ * j];
  }

  void set_frontal_slice(Index k, const Matrix<T>& slice) {
    if (slice.rows() != rows_ || slice.cols() != cols_) {
      throw InvalidArgument("frontal slice ", k, " is ", slice.rows(), "x", slice.cols(), "; expected ",
                            rows_, "x", cols_);
    }
    std::copy_n(slice.data(), slice.size(), slice_data(k));
  }

  tensor3<T> build() const { return {rows_, cols_, tubes_, entries_.data()}; }

 private:
  T* slice_data(Index k) {
    detail::require_index("the frontal slice", k, tubes_);
    return entries_.data() + k * rows_ * cols_;
  }

  Index rows_, cols_, tubes_;
  std::vector<T> entries_;
};

}}  // namespace tpds
