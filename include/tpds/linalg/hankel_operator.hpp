#pragma once

#include <algorithm>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/backend/fftw.hpp"
#include "tpds/linalg/product.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

// A sequence of l×m blocks Z₀, Z₁, … is one l×(m·N) matrix, the blocks side by side.

struct HankelShape {
  Index block_rows;      ///< l
  Index block_cols;      ///< m
  Index rows_of_blocks;  ///< L + 1
  Index cols_of_blocks;  ///< T + 1

  Index rows() const { return block_rows * rows_of_blocks; }
  Index cols() const { return block_cols * cols_of_blocks; }
};

/// The matrix whose block (i, j) is Z[first + i + j].
template <class S>
Matrix<S> hankel_matrix(const Matrix<S>& blocks, const HankelShape& shape, Index first) {
  Matrix<S> h(shape.rows(), shape.cols());
  for (Index i = 0; i < shape.rows_of_blocks; ++i) {
    h.middleRows(i * shape.block_rows, shape.block_rows) =
        blocks.middleCols((first + i) * shape.block_cols, h.cols());
  }
  return h;
}

/// Multiplies by a block Hankel matrix without forming it: the product is a convolution along time.
template <class S>
class HankelOperator {
 public:
  using Scalar = S;

  /// Takes Z₀ … Z[T+L+1], so that the matrix shifted by one step is covered too.
  HankelOperator(const Matrix<S>& blocks, const HankelShape& shape)
      : shape_(shape), length_(smooth_length(shape.rows_of_blocks + shape.cols_of_blocks)) {
    const Index used = shape.rows_of_blocks + shape.cols_of_blocks;
    spectrum_ = transform(
        padded<S>(blocks.leftCols(used * shape.block_cols), blocks.rows(), length_ * shape.block_cols));
  }

  Index rows() const { return shape_.rows(); }
  Index cols() const { return shape_.cols(); }

  /// H·x, where H starts at Z[first] and `first` is 0 or 1.
  Matrix<S> apply(const Matrix<S>& x, Index first = 0) const { return correlate(x, first, false); }

  /// Hᴴ·y.
  Matrix<S> apply_adjoint(const Matrix<S>& y) const { return correlate(y, 0, true); }

 private:
  using C = complex_t<S>;

  /// The next length with no prime factor above 7, where FFTW is fastest.
  static Index smooth_length(Index length) {
    for (;; ++length) {
      Index rest = length;
      for (const Index prime : {2, 3, 5, 7}) {
        while (rest % prime == 0) rest /= prime;
      }
      if (rest == 1) return length;
    }
  }

  Matrix<C> transform(const Matrix<S>& blocks) const {
    const Index size = blocks.size() / length_;
    Matrix<C> result(blocks.rows(), blocks.cols() / length_ * spectrum_length<S>(length_));
    forward_fft<S>({length_, size, size}, blocks.data(), result.data());
    return result;
  }

  /// Block i of the result is Σⱼ Z[first + i + j]·xⱼ, or the same with Zᴴ. The transform of the sequence Zᴴ
  /// is that of Z at the opposite frequency, so for the adjoint both other sequences run backwards.
  Matrix<S> correlate(const Matrix<S>& x, Index first, bool with_adjoint) const {
    const Index k = x.cols(), m = shape_.block_cols;
    const Index in = with_adjoint ? shape_.block_rows : m, out = with_adjoint ? m : shape_.block_rows;
    const auto backwards = [&](Index step) { return (length_ - step) % length_; };
    Matrix<S> sequence = Matrix<S>::Zero(in, k * length_);
    for (Index j = 0; j < x.rows() / in; ++j) {
      sequence.middleCols((with_adjoint ? j : backwards(j)) * k, k) = x.middleRows(j * in, in);
    }
    const Matrix<C> input = transform(sequence);
    Matrix<C> output(out, input.cols());
    for (Index f = 0; f < spectrum_length<S>(length_); ++f) {
      assign_product(output.middleCols(f * k, k),
                     operand(spectrum_.middleCols(f * m, m)).adjoint_if(with_adjoint),
                     input.middleCols(f * k, k));
    }
    sequence.resize(out, k * length_);
    backward_fft<S>({length_, out * k, out * k}, output.data(), sequence.data());
    Matrix<S> y(with_adjoint ? cols() : rows(), k);
    for (Index i = 0; i < y.rows() / out; ++i) {
      y.middleRows(i * out, out) = sequence.middleCols((with_adjoint ? backwards(i) : first + i) * k, k);
    }
    return y / static_cast<real_t<S>>(length_);
  }

  HankelShape shape_;
  Index length_;
  Matrix<C> spectrum_;
};

}}  // namespace tpds::detail
