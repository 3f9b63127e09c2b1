#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "tpds/core/abi.hpp"
#include "tpds/core/time_base.hpp"
#include "tpds/linalg/schur.hpp"
#include "tpds/linalg/stability.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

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
        u_(Matrix<C>::Zero(t.rows(), t.rows())),
        directions_(b_.cols(), t.rows()),
        decay_(t.rows()),
        band_(upper_bandwidth(t)),
        discrete_(time.is_discrete()) {}

  Matrix<C> solve() && {
    const Index n = t_.rows();
    for (Index end = n; end > 0; end -= panel) {
      const Index begin = std::max<Index>(0, end - panel);
      Matrix<C> tu = Matrix<C>::Zero(end - begin, n - begin);
      const Index reach = std::min(n - end, band_);
      add_product(tu.rightCols(n - end), t_.block(begin, end, end - begin, reach),
                  u_.block(end, end, reach, n - end));
      for (Index k = n - 1; k >= begin; --k) {
        const Index rows = std::min(k, end) - begin;
        C* const sums = &tu(0, k - begin);
        if (k < end) {
          start_column(k);
          add_multiple(sums, &t_(begin, k), rows, u_(k, k));
        }
        if (u_(k, k) != C(0)) continue_column(k, begin, rows, sums);
      }
    }
    return std::move(u_);
  }

 private:
  using R = real_t<C>;
  static constexpr Index panel = 16;

  void start_column(Index k) {
    const R modulus = std::abs(t_(k, k)), length = norm<C>(std::as_const(b_).middleRows(k, 1));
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
    along_.fill(0);
    for (Index j = 0; j < b_.cols(); ++j) add_multiple(along_.data(), &b_(begin, j), rows, directions_(j, k));
    for (Index i = rows - 1; i >= 0; --i) {
      const Index row = begin + i;
      C& along = along_[static_cast<size_t>(i)];
      const C u = discrete_
                      ? quotient(decay * along + times(mirror, sums[i]), R(1) - times(mirror, t_(row, row)))
                      : -quotient(decay * along + sums[i], t_(row, row) + mirror);
      u_(row, k) = u;
      const Index top = std::max<Index>(0, i - band_);
      add_multiple(sums + top, &t_(begin + top, row), i + 1 - top, u);
      along = discrete_ ? times(pole - R(1), along) - decay * sums[i] : -decay * u;
    }
    for (Index j = 0; j < b_.cols(); ++j)
      add_multiple(&b_(begin, j), along_.data(), rows, std::conj(directions_(j, k)));
  }

  const Matrix<C>& t_;
  Matrix<C> b_, u_, directions_;
  Vector<R> decay_;
  std::array<C, panel> along_{};  ///< b's component along a column's direction, then the change in it.
  Index band_;
  bool discrete_;
};

/// A real triangle with the same z·zᴴ as z = turns·u, where that is real.
///
/// The result is for the states in reverse order, and is the transpose of a factor.
template <class C>
Matrix<real_t<C>> real_triangle(const std::vector<Turn<C>>& turns, Matrix<C> u) {
  const Index n = u.rows();
  for (const auto& [k, x, y] : turns) {
    rotate(&u(k, k), &u(k + 1, k), n - k, n, x, -std::conj(y));
    // Turning two columns back restores the triangle, and leaves z·zᴴ alone.
    const auto length = std::hypot(std::abs(u(k + 1, k)), std::abs(u(k + 1, k + 1)));
    if (length == 0) continue;
    rotate(&u(0, k), &u(0, k + 1), k + 2, 1, u(k + 1, k + 1) / length, -u(k + 1, k) / length);
  }
  Matrix<real_t<C>> real = Matrix<real_t<C>>::Zero(n, n), imag = real;
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i <= j; ++i) {
      real(n - 1 - j, n - 1 - i) = u(i, j).real();
      imag(n - 1 - j, n - 1 - i) = u(i, j).imag();
    }
  }
  if (turns.empty()) return real;  // Real poles leave no imaginary part.
  return backend::merged_triangle(std::move(real), imag, true);
}

/// A stable matrix as q·turns·t·turnsᴴ·qᴴ, with triangular t. For a real one q stays real, and `turns` split
/// the 2×2 blocks; a complex one has none.
template <class S>
struct StableSchur {
  using C = complex_t<S>;
  Matrix<S> q;
  std::vector<Turn<C>> turns;
  Matrix<C> t;

  StableSchur adjoint() const {
    StableSchur result{q.rowwise().reverse(), turns, reversed_adjoint(t)};
    for (Turn<C>& turn : result.turns) turn = {t.rows() - 2 - turn.k, std::conj(turn.x), -std::conj(turn.y)};
    return result;
  }
};

template <class S>
StableSchur<S> split_blocks(Schur<S> native) {
  Schur<complex_t<S>> split{convert<complex_t<S>>(std::move(native.t)), {}};
  auto turns = triangularise(split);
  return {std::move(native.q), std::move(turns), std::move(split.t)};
}

/// @throws UnstableSystem if a computed pole is not stable. Whether rounding decided that is left to the
/// caller.
template <class S>
StableSchur<S> stable_schur(const Matrix<S>& a, TimeBase time, SchurCache<S>* cache = nullptr) {
  StableSchur<S> f = split_blocks(cache != nullptr ? cache->of(a) : native_schur(a, true));
  const Index worst = least_stable(f.t, time);
  const std::complex<double> pole(f.t(worst, worst));
  if (!(stability_margin(f.t(worst, worst), time) > 0))
    throw_unstable(pole, time, time_base_hint(f.t, pole, time));
  return f;
}

/// z with z·zᴴ the controllability Gramian of (a, b).
template <class S>
Matrix<S> hammarling_factor(const StableSchur<S>& a, const Matrix<S>& b, TimeBase time) {
  using C = complex_t<S>;
  Matrix<C> start = convert<C>(multiply(a.q.adjoint(), compressed(unit_sized(b))));
  for (const auto& [k, x, y] : a.turns)
    rotate(start.data() + k, start.data() + k + 1, start.cols(), start.rows(), std::conj(x), std::conj(y));
  Matrix<C> u = Hammarling<C>(a.t, std::move(start), time).solve();
  require_no_overflow(u, "a Gramian");
  if constexpr (is_complex<S>) {
    return multiply(a.q, u) * unit_scale(b);
  } else {
    return multiply(Matrix<S>(a.q.rowwise().reverse()), real_triangle(a.turns, std::move(u)).adjoint()) *
           unit_scale(b);
  }
}

}}  // namespace tpds::detail
