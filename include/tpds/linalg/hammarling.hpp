#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "tpds/core/abi.hpp"
#include "tpds/core/time_base.hpp"
#include "tpds/linalg/schur.hpp"

namespace tpds::detail::inline TPDS_ABI {

/// Hammarling's recurrence for the upper triangular u whose u·uᴴ solves the Lyapunov equation of (t, b).
///
/// Column k of u follows from row k of b, and then updates the rows above it. Row i needs only the rows
/// below it, so the rows go in panels from the bottom, and one GEMM gives a panel all it needs from below.
template <class C>
class Hammarling {
 public:
  Hammarling(const Matrix<C>& t, Matrix<C> b, TimeBase time)
      : t_(t),
        b_(std::move(b)),
        u_(zeros<C>(t.rows(), t.rows())),
        directions_(b_.cols(), t.rows()),
        decay_(t.rows()),
        discrete_(time.is_discrete()) {}

  Matrix<C> solve() && {
    constexpr Index panel = 16;
    const Index n = t_.rows();
    for (Index end = n; end > 0; end -= panel) {
      const Index begin = std::max<Index>(0, end - panel);
      Matrix<C> tu = zeros<C>(end - begin, n - begin);
      add_product(tu.rightCols(n - end), t_.block(begin, end, end - begin, n - end),
                  u_.block(end, end, n - end, n - end));
      for (Index k = n - 1; k >= begin; --k) {
        const Index rows = std::min(k, end) - begin;
        C* const sums = &tu(0, k - begin);
        if (k < end) {
          start_column(k);
          Segment(sums, rows) = t_.col(k).segment(begin, rows) * u_(k, k);
        }
        if (u_(k, k) != C(0)) continue_column(k, begin, rows, sums);
      }
    }
    return std::move(u_);
  }

 private:
  using R = real_t<C>;
  using Segment = Eigen::Map<Vector<C>>;

  void start_column(Index k) {
    const R modulus = std::abs(t_(k, k)), length = b_.row(k).norm();
    // Below this the squares underflow and the direction is no longer a unit vector.
    if (length < 16 * std::sqrt(std::numeric_limits<R>::min())) return;
    decay_[k] = std::sqrt(discrete_ ? (1 - modulus) * (1 + modulus) : -2 * t_(k, k).real());
    u_(k, k) = length / decay_[k];
    for (Index j = 0; j < b_.cols(); ++j) directions_(j, k) = std::conj(b_(k, j)) / length;
  }

  /// Fills `rows` entries of column k from `begin` on. `sums` holds the part of t·u that is known.
  void continue_column(Index k, Index begin, Index rows, C* sums) {
    const C pole = t_(k, k), mirror = std::conj(pole);
    const R decay = decay_[k];
    along_.setZero(rows);
    for (Index j = 0; j < b_.cols(); ++j) along_ += b_.col(j).segment(begin, rows) * directions_(j, k);
    for (Index i = rows - 1; i >= 0; --i) {
      const Index row = begin + i;
      const C u = discrete_ ? (decay * along_[i] + mirror * sums[i]) / (R(1) - mirror * t_(row, row))
                            : -(decay * along_[i] + sums[i]) / (t_(row, row) + mirror);
      u_(row, k) = u;
      Segment(sums, i + 1) += t_.col(row).segment(begin, i + 1) * u;
      along_[i] = discrete_ ? (pole - R(1)) * along_[i] - decay * sums[i] : -decay * u;
    }
    for (Index j = 0; j < b_.cols(); ++j)
      b_.col(j).segment(begin, rows) += along_ * std::conj(directions_(j, k));
  }

  const Matrix<C>& t_;
  Matrix<C> b_, u_, directions_;
  Vector<R> decay_;
  Vector<C> along_;  ///< b's component along a column's direction, then the change in it.
  bool discrete_;
};

/// z with z·zᴴ the controllability Gramian of (a, b), from the Schur form of a stable a.
template <class S>
Matrix<S> hammarling_factor(const Schur<complex_t<S>>& schur, const Matrix<S>& b, TimeBase time) {
  using C = complex_t<S>;
  const auto unit = unit_scale(b);
  Matrix<C> rotated = multiply(adj(schur.q), convert<C>(compressed(scaled(b, 1 / unit))));
  const Matrix<C> u = Hammarling<C>(schur.t, std::move(rotated), time).solve();
  require_no_overflow(u, "a Gramian");
  return scaled(compressed(as_columns_of<S>(multiply(schur.q, u))), unit);
}

}  // namespace tpds::detail::inline TPDS_ABI
