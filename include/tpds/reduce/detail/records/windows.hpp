#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/records/signals.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Long records are taken this many samples at a time, so that the memory does not grow with them.
inline constexpr Index samples_at_once = 512;

/// The x of least norm that minimises ‖a·x − b‖, for scaled channels.
template <class S>
Matrix<S> regression(const Matrix<S>& a, const Matrix<S>& b) {
  return least_squares(svd(a), b, signal_rounding);
}

/// What that leaves of b.
template <class S>
Matrix<S> residual(const Matrix<S>& a, Matrix<S> b) {
  add_product(b, a, regression(a, b), -1);
  return b;
}

/// The block Hankel matrix of a record's fitted part, as its triangular factor. It has a row for each window
/// of `depth` samples, and the columns 1, u(t)ᴴ, y(t)ᴴ, u(t + 1)ᴴ, …. Every regression among those is one
/// on the factor, whose size does not depend on the record's length. A column's norm is its root mean square.
template <class S>
class Windows {
 public:
  Windows(const Signals<S>& signals, Index depth)
      : m_(signals.m), l_(signals.l), count_((signals.fitted() - depth + 1) * signals.h) {
    const Index size = place(depth);
    require_memory(8 * static_cast<double>(size) * static_cast<double>(size) * sizeof(S),
                   "the record's Hankel matrix", "use fewer channels or a lower order");
    r_ = Matrix<S>::Zero(size, size);
    for (Index first = 0; first < count_; first += samples_at_once) {
      Matrix<S> rows = Matrix<S>::Ones(std::min(samples_at_once, count_ - first), size);
      for (Index column = 1; column < size; ++column) {
        const Index channel = (column - 1) % channels(),
                    start = first + (column - 1) / channels() * signals.h;
        const Index row = channel < m_ ? channel : channel + 1;
        for (Index i = 0; i < rows.rows(); ++i) rows(i, column) = conjugate(signals.w(row, start + i));
      }
      r_ = merged_triangle(std::move(r_), rows);
    }
    r_ = r_ * (1 / std::sqrt(static_cast<double>(count_)));
  }

  /// The deepest windows of which there are `excess` times as many as each has entries.
  static Index deepest(const Signals<S>& signals, Index excess) {
    return signals.h * (signals.fitted() + 1) / (excess * (signals.m + signals.l) + signals.h);
  }

  Index depth() const { return (r_.cols() - 1) / channels(); }
  Index count() const { return count_; }
  Index channels() const { return m_ + l_; }

  /// The first samples of each window.
  Windows shortened(Index depth) const {
    return {r_.topLeftCorner(place(depth), place(depth)), m_, l_, count_};
  }

  Matrix<S> constant() const { return r_.leftCols(1); }
  Matrix<S> inputs(Index first, Index samples = 1) const { return columns(first, samples, 0, m_); }
  Matrix<S> input(Index k) const { return columns(0, depth(), k, 1); }
  Matrix<S> outputs(Index first, Index samples = 1) const { return columns(first, samples, m_, l_); }
  Matrix<S> both(Index first, Index samples) const { return columns(first, samples, 0, channels()); }

  /// Columns less their means.
  static Matrix<S> varying(const Matrix<S>& columns) {
    if (columns.cols() == 0) return Matrix<S>(columns.rows() - 1, 0);
    return columns.bottomRows(columns.rows() - 1);
  }

 private:
  Windows(Matrix<S> r, Index m, Index l, Index count) : r_(std::move(r)), m_(m), l_(l), count_(count) {}

  Index place(Index sample) const { return 1 + sample * channels(); }

  Matrix<S> columns(Index first, Index samples, Index channel, Index width) const {
    Matrix<S> result(r_.rows(), samples * width);
    for (Index k = 0; k < samples; ++k)
      result.middleCols(k * width, width) = r_.middleCols(place(first + k) + channel, width);
    return result;
  }

  Matrix<S> r_;
  Index m_, l_, count_;
};

}}  // namespace tpds::detail
