#pragma once

#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/qr.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// a, a², a⁴, … up to a power whose norm, or that of its `rest`, is at most 1/2. That proves a stable in
/// discrete time.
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
    const double in_last_powers = rest ? rest->memory() : -1 / std::log(static_cast<double>(last_norm));
    return std::max(1.0, std::ldexp(in_last_powers, static_cast<int>(powers.size()) - 1));
  }
};

/// Whether a large matrix decays so slowly that a Schur form costs less than doubling, judged from its action
/// on one vector.
template <class S>
bool decays_slowly(const Matrix<S>& a, Index columns) {
  constexpr Index large_order = 128;  // Below it, choosing costs more than the wrong method would.
  constexpr int steps = 16;
  const auto n = static_cast<double>(a.rows());
  constexpr double plainly_fast = 1e-3;
  if (a.rows() < large_order) return false;
  std::mt19937_64 engine(1);
  Matrix<S> x = random_matrix<S>(a.rows(), 1, engine);
  double early = 0, shrink = 0;
  for (int stretch = 0; stretch < 2; ++stretch) {
    x = x * (1 / norm(x));
    for (int step = 0; step < steps; ++step) {
      const Matrix<S> last = std::exchange(x, Matrix<S>::Zero(a.rows(), 1));
      for (Index j = 0; j < a.cols(); ++j) add_multiple(x.data(), &a(0, j), a.rows(), last(j));
    }
    early = std::exchange(shrink, norm(x));
    if (shrink < plainly_fast) return false;
  }
  if (!(shrink < 1)) return true;
  // Where few modes are slow, the vector shrinks far faster at first, and doubling soon goes on in those
  // alone.
  if (early < 0.7 * shrink) return false;
  // The costs are in products of two n×n matrices, as measured on OpenBLAS.
  const double terms = steps * std::log(static_cast<double>(epsilon<S>)) / std::log(shrink);
  const double merges = std::max(0.0, 1 + std::log2(terms * static_cast<double>(columns) / n));
  const double merge_cost = 4, schur_cost = (is_complex<S> ? 1 : 1.5) * (15 + 5000 / n);
  return std::log2(terms) + merge_cost * merges > schur_cost;
}

template <class S>
Squarings<S> square_until_small(Matrix<S> a, Index columns, int squared = 0);

/// Goes on in the range of the last power alone, if that has lost enough of its rank to pay. It is the first
/// matrix, `squared` times over.
template <class S>
bool finish_on_slow_modes(Squarings<S>& a, int squared) {
  constexpr Index least_order = 24;
  constexpr double worthwhile = 0.6;
  const Index n = a.powers.back().rows();
  if (n < least_order) return false;
  const auto lost = epsilon<S> / 4;
  // Of poles that are spread evenly over a disc, this part is left.
  const double likely = 1 - std::pow(static_cast<double>(lost / a.last_norm), std::ldexp(2.0, -squared));
  if (likely > worthwhile) return false;
  Reflectors<S> f = backend::pivoted_qr(a.powers.back(), lost / a.last_norm);
  const Index rank = rank_above(f, lost);
  if (rank == 0 || static_cast<double>(rank) > worthwhile * static_cast<double>(n)) return false;
  a.left = backend::apply_q<S>(f, rank, Matrix<S>::Identity(n, rank));
  a.right = r_factor(f, rank).adjoint();
  a.rest =
      std::make_unique<Squarings<S>>(square_until_small(multiply(a.right.adjoint(), a.left), rank, squared));
  return true;
}

/// Squares a until summing the rest of the Gramian's series term by term is cheaper, for a factor that
/// starts with `columns` columns; with 0 columns, only until stability is proved. Where a stands for the slow
/// modes of a power, that is `squared` squarings on already.
template <class S>
Squarings<S> square_until_small(Matrix<S> a, Index columns, int squared) {
  constexpr int most_squarings = 13;  // More cost as much as a Schur form.
  constexpr int past_transient = 6;
  const auto n = static_cast<double>(a.rows());
  const bool is_whole = squared == 0;
  if (columns > 0 && is_whole && decays_slowly(a, columns)) return {};
  Squarings<S> result;
  result.powers.reserve(most_squarings + 1);
  result.powers.push_back(std::move(a));
  for (auto width = static_cast<double>(columns);; width *= 2, ++squared) {
    const real_t<S> previous = std::exchange(result.last_norm, norm(result.powers.back()));
    const auto size = static_cast<double>(result.last_norm);
    const bool has_grown = !(size <= 4 * std::sqrt(n));
    const bool has_stalled =
        is_whole && squared >= past_transient && result.last_norm > real_t<S>(0.9) * previous;
    if (has_grown || (size > 0.5 && (has_stalled || squared >= most_squarings))) return {};
    if (size <= 0.5) {
      const double terms = std::log(static_cast<double>(epsilon<S>)) / std::log(size);
      if (terms <= 2 || (width < n && terms * width <= 3 * n)) return result;
    }
    if (columns > 0 && (is_whole || result.powers.size() > 1) && finish_on_slow_modes(result, squared)) {
      if (result.rest->decay()) return result;
      if (size > 0.5) return {};
      result.rest.reset();
      return result;
    }
    result.powers.push_back(multiply(result.powers.back(), result.powers.back()));
  }
}

/// at_most_square() of [rows; more], where `rows` has been through it.
template <class S>
Matrix<S> joined_rows(Matrix<S> rows, const Matrix<S>& more) {
  return rows.rows() == rows.cols() ? merged_triangle(std::move(rows), more)
                                    : at_most_square(vcat(rows, more));
}

/// Joins `rows` and its products with the powers of `step`, whose norm is `shrink`, while they count.
template <class S>
Matrix<S> with_tail(Matrix<S> rows, const Operand<S>& step, real_t<S> shrink) {
  const auto negligible = epsilon<S> * norm(rows);
  const bool is_triangle = rows.rows() == rows.cols();
  const Index height = rows.rows();
  std::vector<Matrix<S>> terms(1, rows);
  while (norm(terms.back()) * shrink > negligible) {
    Matrix<S> term = multiply(terms.back(), step);
    if (norm(term) <= negligible) break;
    if (is_triangle) {
      rows = merged_triangle(std::move(rows), term);
      terms.clear();
    }
    terms.push_back(std::move(term));
  }
  if (is_triangle) return rows;
  rows.resize(height * std::ssize(terms), rows.cols());
  for (Index k = 0; k < std::ssize(terms); ++k)
    rows.middleRows(k * height, height) = terms[static_cast<size_t>(k)];
  // A third too many rows cost less than their compression.
  if (3 * rows.rows() > 4 * rows.cols()) return at_most_square(std::move(rows));
  return rows;
}

/// z with z·zᴴ = Σ aᵏ·b·bᴴ·(aᴴ)ᵏ, by doubling z ← [z, a^(2ᵏ)·z]. With `of_adjoint`, aᴴ stands for a.
template <class S>
Matrix<S> doubling_factor(const Squarings<S>& a, const Matrix<S>& b, bool of_adjoint) {
  // The work is on rows = zᴴ, which is a triangle from the time that it fills a square.
  const auto step = [&](const Matrix<S>& power) { return operand(power).adjoint_if(!of_adjoint); };
  Matrix<S> rows = at_most_square(unit_sized<S>(b.adjoint()));
  for (size_t k = 0; k + 1 < a.powers.size(); ++k) {
    const Matrix<S> more = multiply(rows, step(a.powers[k]));
    rows = joined_rows(std::move(rows), more);
  }
  if (a.rest) {
    const Matrix<S>&into = of_adjoint ? a.left : a.right, &out_of = of_adjoint ? a.right : a.left;
    const Matrix<S> slow = doubling_factor(*a.rest, Matrix<S>(multiply(rows, into).adjoint()), of_adjoint);
    rows = joined_rows(std::move(rows), multiply(slow.adjoint(), out_of.adjoint()));
  } else {
    rows = with_tail(std::move(rows), step(a.powers.back()), a.last_norm);
  }
  return rows.adjoint() * unit_scale(b);
}

}}  // namespace tpds::detail
