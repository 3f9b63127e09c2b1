#pragma once

#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/qr.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// a, a², a⁴, … up to a power whose norm is at most 1/2, which proves a stable in discrete time.
template <class S>
struct Squarings {
  std::vector<Matrix<S>> powers;
  real_t<S> last_norm = 0;
  /// Where only a few slow modes outlive the last power, that is left·rightᴴ, and `rest` squares rightᴴ·left.
  Matrix<S> left, right;
  std::unique_ptr<Squarings> rest;

  /// False, with no powers, where a Schur form is the better way: they decay slowly, or first grow and so
  /// lose accuracy.
  bool decay() const { return !powers.empty(); }

  /// At least the steps in which the slowest mode falls by a factor e.
  double memory() const {
    return std::max(
        1.0, std::ldexp(-1 / std::log(static_cast<double>(last_norm)), static_cast<int>(powers.size()) - 1));
  }
};

/// Below this order, choosing between the methods costs more than the wrong one would.
inline constexpr Index large_order = 128;

/// Whether a large matrix decays so slowly that a Schur form costs less than doubling, judged from its action
/// on one vector.
template <class S>
bool decays_slowly(const Matrix<S>& a, Index columns) {
  constexpr int steps = 16;
  const auto n = static_cast<double>(a.rows());
  constexpr double plainly_fast = 1e-3;
  if (a.rows() < large_order) return false;
  std::mt19937_64 engine(1);
  Matrix<S> x = random_matrix<S>(a.rows(), 1, engine);
  double shrink = 0;
  for (int stretch = 0; stretch < 2; ++stretch) {
    x = x * (1 / norm(x));
    for (int step = 0; step < steps; ++step) x = multiply(a, x);
    shrink = norm(x);
    if (shrink < plainly_fast) return false;
  }
  if (!(shrink < 1)) return true;
  // The costs are in products of two n×n matrices, as measured on OpenBLAS.
  const double terms = steps * std::log(static_cast<double>(epsilon<S>)) / std::log(shrink);
  const double merges = std::max(0.0, 1 + std::log2(terms * static_cast<double>(columns) / n));
  const double merge_cost = 5.5, schur_cost = (is_complex<S> ? 1 : 1.5) * (15 + 5000 / n);
  return std::log2(terms) + merge_cost * merges > schur_cost;
}

template <class S>
Squarings<S> square_until_small(const Matrix<S>& a, Index columns);

/// Goes on in the range of the last power alone, if that has lost enough of its rank to pay.
template <class S>
bool finish_on_slow_modes(Squarings<S>& a) {
  constexpr double worthwhile = 0.6;
  const Index n = a.powers.back().rows();
  Reflectors<S> f = backend::pivoted_qr(a.powers.back());
  const Index rank = rank_above(f, epsilon<S> / 4);
  if (rank == 0 || static_cast<double>(rank) > worthwhile * static_cast<double>(n)) return false;
  a.left = backend::apply_q<S>(f, rank, Matrix<S>::Identity(n, rank));
  a.right = r_factor(f, rank).adjoint();
  a.rest = std::make_unique<Squarings<S>>(square_until_small(multiply(a.right.adjoint(), a.left), rank));
  return true;
}

/// Squares a until summing the rest of the Gramian's series term by term is cheaper, for a factor that
/// starts with `columns` columns; with 0 columns, only until stability is proved.
template <class S>
Squarings<S> square_until_small(const Matrix<S>& a, Index columns) {
  constexpr size_t most_powers = 14;  // More cost as much as a Schur form.
  constexpr size_t past_transient = 7, past_fast_modes = 8;
  const auto n = static_cast<double>(a.rows());
  if (columns > 0 && decays_slowly(a, columns)) return {};
  Squarings<S> result;
  result.powers.push_back(a);
  for (auto width = static_cast<double>(columns);; width *= 2) {
    const real_t<S> previous = std::exchange(result.last_norm, norm(result.powers.back()));
    const auto size = static_cast<double>(result.last_norm);
    const size_t count = result.powers.size();
    const bool has_grown = !(size <= 4 * std::sqrt(n));
    const bool has_stalled = count >= past_transient && result.last_norm > real_t<S>(0.9) * previous;
    if (has_grown || (size > 0.5 && (has_stalled || count >= most_powers))) return {};
    if (size <= 0.5) {
      const double terms = std::log(static_cast<double>(epsilon<S>)) / std::log(size);
      if (terms <= 2 || (width < n && terms * width <= 3 * n)) return result;
      if (a.rows() >= large_order && count >= past_fast_modes && finish_on_slow_modes(result)) return result;
    }
    result.powers.push_back(multiply(result.powers.back(), result.powers.back()));
  }
}

/// at_most_square() of [rows; more], where `rows` has been through it.
template <class S>
Matrix<S> joined_rows(Matrix<S> rows, Matrix<S> more) {
  return rows.rows() == rows.cols() ? merged_triangle(std::move(rows), std::move(more))
                                    : at_most_square(vcat(rows, more));
}

/// Joins `rows` and its products with the powers of `step`, whose norm is `shrink`, while they count.
template <class S>
Matrix<S> with_tail(Matrix<S> rows, const Operand<S>& step, real_t<S> shrink) {
  const auto negligible = epsilon<S> * norm(rows);
  const bool is_triangle = rows.rows() == rows.cols();
  for (Matrix<S> term = rows; norm(term) * shrink > negligible;) {
    term = multiply(term, step);
    if (norm(term) <= negligible) break;
    rows = is_triangle ? merged_triangle(std::move(rows), term) : vcat(rows, term);
  }
  // A third too many rows cost less than their compression.
  return 3 * rows.rows() > 4 * rows.cols() ? at_most_square(std::move(rows)) : rows;
}

/// z with z·zᴴ = Σ aᵏ·b·bᴴ·(aᴴ)ᵏ, by doubling z ← [z, a^(2ᵏ)·z]. With `of_adjoint`, aᴴ stands for a.
template <class S>
Matrix<S> doubling_factor(const Squarings<S>& a, const Matrix<S>& b, bool of_adjoint) {
  // The work is on rows = zᴴ, which is a triangle from the time that it fills a square.
  const auto step = [&](const Matrix<S>& power) { return operand(power).adjoint_if(!of_adjoint); };
  Matrix<S> rows = at_most_square(unit_sized<S>(b.adjoint()));
  for (size_t k = 0; k + 1 < a.powers.size(); ++k) {
    Matrix<S> more = multiply(rows, step(a.powers[k]));
    rows = joined_rows(std::move(rows), std::move(more));
  }
  if (a.rest && a.rest->decay()) {
    const Matrix<S>&into = of_adjoint ? a.left : a.right, &out_of = of_adjoint ? a.right : a.left;
    const Matrix<S> slow = doubling_factor(*a.rest, multiply(into.adjoint(), rows.adjoint()), of_adjoint);
    rows = joined_rows(std::move(rows), multiply(slow.adjoint(), out_of.adjoint()));
  } else {
    rows = with_tail(std::move(rows), step(a.powers.back()), a.last_norm);
  }
  return Matrix<S>(rows.adjoint()) * unit_scale(b);
}

}}  // namespace tpds::detail
