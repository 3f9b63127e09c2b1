#pragma once

#include <functional>

#include "tpds/core/abi.hpp"
#include "tpds/core/progress.hpp"
#include "tpds/linalg/svd.hpp"
#include "tpds/reduce/options.hpp"
#include "tpds/system/detail/slice_gramians.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Gathers snapshots X₀, X₁, … as one factor with the same Σ Xₖ·Xₖᴴ, so that memory follows their rank and
/// not their number.
template <class S>
class SnapshotFactor {
 public:
  void add(const Matrix<S>& snapshot) {
    require_no_overflow(snapshot, "the impulse response");
    if (used_ + snapshot.cols() > columns_.cols() || columns_.rows() != snapshot.rows()) make_room(snapshot);
    columns_.middleCols(used_, snapshot.cols()) = snapshot;
    used_ += snapshot.cols();
  }

  Matrix<S> factor() const { return compressed<S>(columns_.leftCols(used_)); }

 private:
  void make_room(const Matrix<S>& snapshot) {
    Matrix<S> kept(snapshot.rows(), 0);
    if (used_ > 0) kept = columns_.leftCols(used_);
    kept = kept.rows() <= kept.cols() ? compressed(std::move(kept)) : compressed_by_rows(kept);
    used_ = kept.cols();
    columns_ = padded(kept, kept.rows(), std::max<Index>(2 * (used_ + snapshot.cols()), 128));
  }

  /// Drops only what is rounding in every row, so that the units of the states do not matter.
  static Matrix<S> compressed_by_rows(const Matrix<S>& z) {
    const auto sizes = powers_of_two<real_t<S>>(row_sizes(z));
    return sizes.asDiagonal() * compressed_to_rank<S>(sizes.cwiseInverse().asDiagonal() * z);
  }

  Matrix<S> columns_;
  Index used_ = 0;
};

/// The factor of the snapshots x, step(x), …, with `last` steps.
template <class S>
Matrix<S> snapshot_factor(Matrix<S> x, Index last, Monitor& monitor,
                          const std::function<Matrix<S>(const Matrix<S>&)>& step) {
  SnapshotFactor<S> snapshots;
  snapshots.add(x);
  // Snapshots this far below the first change nothing, and would soon be slow subnormal numbers.
  const auto negligible = max_abs(x) * std::pow(epsilon<S>, real_t<S>(4));
  for (Index k = 1; k <= last && max_abs(x) > negligible; ++k) {
    if (k % 64 == 0) monitor.poll();
    x = step(x);
    snapshots.add(x);
  }
  return snapshots.factor();
}

/// Where the adjoint snapshots start: at Cᴴ, or at Cᴴ times the leading POD modes of the output.
template <class S>
Matrix<S> adjoint_start(const Matrix<S>& c, const Matrix<S>& forward, std::optional<Index> rank) {
  if (!rank) return c.adjoint();
  const Matrix<S> modes = svd(multiply(c, forward)).u;
  return multiply(c.adjoint(), modes.leftCols(std::min(*rank, modes.cols())));
}

/// The part of the output's POD values that `rank` modes leave out, beside the first. The adjoint snapshots
/// never see that part, so the error estimate takes it as the same part of the largest Hankel value.
template <class S>
double lost_output(const Matrix<S>& outputs, Index rank) {
  const auto values = singular_values(outputs);
  double lost = 0;
  for (Index i = rank; i < count_above(values, 0); ++i) lost += values[i] / values[0];
  return lost;
}

template <class S>
double lost_output(const Matrix<S>& c, const Matrix<S>& forward, std::optional<Index> rank) {
  return rank ? lost_output(multiply(c, forward), *rank) : 0;
}

/// The singular tuples of BPOD's Hankel tensor: the smaller of its two sides, or the order without a horizon.
inline Index bpod_tuples(const BpodOptions& options, Index order, Index outputs, Index inputs) {
  if (options.horizon.is_automatic()) return order;
  return std::min(std::min(outputs, options.output_rank.value_or(outputs)) * (options.horizon.L() + 1),
                  inputs * (options.horizon.T() + 1));
}

}}  // namespace tpds::detail
