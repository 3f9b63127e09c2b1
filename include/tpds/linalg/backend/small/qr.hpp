#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/backend/small/reflector.hpp"
#include "tpds/linalg/backend/types.hpp"

#ifdef TPDS_AVX2

namespace tpds::detail { inline namespace TPDS_ABI { namespace small {

/// The order of a workspace's columns, by the length of what is left of each.
template <class S>
class Pivots {
 public:
  using R = real_t<S>;

  Pivots(const Workspace<S>& a, Index cols) : a_(a), columns_(static_cast<size_t>(cols)), live_(cols) {
    for (Index j = 0; j < cols; ++j) {
      const R square = squares(a.column(j), a.stride());
      at(j) = {square, square, static_cast<int>(j)};
    }
  }

  /// The columns from here on are spent.
  Index live() const { return live_; }

  void bring_longest(Index k) {
    Index longest = k;
    for (Index j = k + 1; j < live_; ++j) longest = at(j).square > at(longest).square ? j : longest;
    exchange(k, longest);
  }

  /// Takes row k off the lengths. A column whose rest is shorter than `spent` loses that rest, and goes last.
  void drop_row(Index k, R spent) {
    for (Index j = live_ - 1; j > k; --j) {
      Column& column = at(j);
      S *const x = a_.column(j) + k, *const end = a_.column(j + 1);
      column.square -= std::real(times(*x, conjugate(*x)));
      // Subtraction may have left it only half its digits.
      if (column.square < std::sqrt(epsilon<R>) * column.measured) {
        const auto rest = parts(x + 1, end - x - 1);
        column.square = column.measured = dot(rest.data(), rest.data(), rest.size());
      }
      if (!(column.square < spent * spent)) continue;
      std::fill(x + 1, end, S(0));
      exchange(j, --live_);
    }
  }

  std::vector<int> order() const {
    std::vector<int> origins(columns_.size());
    for (size_t j = 0; j < origins.size(); ++j) origins[j] = columns_[j].origin;
    return origins;
  }

 private:
  struct Column {
    R square, measured;
    int origin;
  };
  Column& at(Index j) { return columns_[static_cast<size_t>(j)]; }

  void exchange(Index i, Index j) {
    if (i == j) return;
    std::swap_ranges(a_.column(i), a_.column(i + 1), a_.column(j));
    std::swap(at(i), at(j));
  }

  const Workspace<S>& a_;
  std::vector<Column> columns_;
  Index live_;
};

/// Householder's QR of a copy of unit size. Each column of the copy becomes its own reflector.
template <class S>
class Factorisation {
 public:
  explicit Factorisation(const Matrix<S>& a)
      : m_(a.rows()),
        n_(a.cols()),
        unit_(unit_scale(a)),
        w_(m_, n_ + group),
        f_{Matrix<S>(m_, n_ + 1), Vector<S>(std::min(m_, n_)), n_, {}} {
    for (Index j = 0; j < n_; ++j) copy_times(&a(0, j), m_, 1 / unit_, w_.column(j));
  }

  /// A group of columns meets all earlier reflectors at once, and so stays in the nearest cache.
  Reflectors<S> plain() && {
    for (Index first = 0; first < n_; first += group) {
      const Index end = std::min(n_, first + group);
      for (Index k = 0; k < std::min(m_, end); ++k) {
        if (k >= first) take_column(k);
        reflect_columns(k, std::max(first, k + 1), end);
      }
    }
    return finish(std::min(m_, n_));
  }

  /// It ends with the first diagonal entry that is `negligible` beside the largest, or sooner if all that is
  /// left is far less.
  Reflectors<S> pivoted(real_t<S> negligible) && {
    Pivots<S> pivots(w_, n_);
    Index k = 0;
    for (bool goes_on = true; goes_on && k < std::min(m_, pivots.live()); ++k) {
      pivots.bring_longest(k);
      take_column(k);
      reflect_columns(k, k + 1, pivots.live());
      const real_t<S> least = magnitude(f_.packed(0, 0)) / unit_ * negligible;
      goes_on = !(magnitude(f_.packed(k, k)) / unit_ < least);
      pivots.drop_row(k, least / 16);
    }
    f_.pivots = pivots.order();
    return finish(k);
  }

 private:
  /// Column k's part of R goes out, and its reflector takes its place.
  void take_column(Index k) {
    S* const v = w_.column(k);
    copy_times(v, k, unit_, &f_.packed(0, k));
    S head;
    f_.coefficients[k] = make_reflector_at(v, k, w_.stride(), head);
    f_.packed(k, k) = head * unit_;
    std::copy(v + k + 1, v + m_, &f_.packed(k, k) + 1);
  }

  void reflect_columns(Index k, Index first, Index end) {
    reflect_from(k, w_.column(k), conjugate(f_.coefficients[k]), w_, first, end);
  }

  Reflectors<S> finish(Index steps) {
    for (Index j = steps; j <= n_; ++j) copy_times(w_.column(j), m_, unit_, &f_.packed(0, j));
    if (steps < f_.coefficients.size()) f_.coefficients = Vector<S>(f_.coefficients.head(steps));
    return std::move(f_);
  }

  Index m_, n_;
  real_t<S> unit_;
  Workspace<S> w_;
  Reflectors<S> f_;
};

/// Replaces the square upper triangular r by the R factor of [r; rows].
template <class S>
void merge(Matrix<S>& r, const Matrix<S>& rows) {
  const Index n = r.rows();
  const Workspace<S> w(rows.rows(), n + group), taus(n, 1);
  S* const tau = taus.column(0);
  for (Index j = 0; j < n; ++j) std::copy_n(&rows(0, j), rows.rows(), w.column(j));
  for (Index first = 0; first < n; first += group) {
    const Index end = std::min(n, first + group);
    for (Index k = 0; k < end; ++k) {
      if (k >= first) tau[k] = conjugate(make_reflector(r(k, k), w.column(k), w.stride()));
      if (const Index next = std::max(first, k + 1); next < end)
        reflect(w.column(k), w.stride(), tau[k], w.column(next), end - next, w.stride(), &r(k, next), n);
    }
  }
}

/// The product of the first `count` reflectors, times c.
template <class S>
Matrix<S> apply_q(const Reflectors<S>& f, Index count, Matrix<S> c) {
  const Index m = c.rows(), n = c.cols();
  const Workspace<S> w(m, n + group), reflector(m, 1);
  for (Index j = 0; j < n; ++j) std::copy_n(&c(0, j), m, w.column(j));
  S* const v = reflector.column(0);
  for (Index k = count - 1; k >= 0; --k) {
    v[k] = 1;
    std::copy_n(&f.packed(k, k) + 1, m - k - 1, v + k + 1);
    reflect_from(k, v, f.coefficients[k], w, 0, n);
  }
  for (Index j = 0; j < n; ++j) std::copy_n(w.column(j), m, &c(0, j));
  return c;
}

}}}  // namespace tpds::detail::small

#endif
