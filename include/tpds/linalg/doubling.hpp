#pragma once

#include <cmath>
#include <memory>
#include <utility>

#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/qr.hpp"

namespace tpds::detail::inline TPDS_ABI {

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
};

/// Whether a large matrix decays so slowly that a Schur form costs less than doubling, judged from its action
/// on one vector.
template <class S>
[[gnu::noinline]] bool decays_slowly(const Matrix<S>& a, Index columns) {
  constexpr int steps = 16;
  const auto n = static_cast<double>(a.rows());
  if (n < 128) return false;
  std::mt19937_64 engine(1);
  Matrix<S> x = random_matrix<S>(a.rows(), 1, engine);
  double shrink = 0;
  for (int stretch = 0; stretch < 2; ++stretch) {
    x = scaled(x, 1 / norm(x));
    for (int step = 0; step < steps; ++step) x = multiply(a, x);
    shrink = norm(x);
    if (shrink < 1e-3) return false;
  }
  if (!(shrink < 1)) return true;
  // Both costs are in products of two n×n matrices, as measured on OpenBLAS.
  const double terms = steps * std::log(static_cast<double>(epsilon<S>)) / std::log(shrink);
  const double merges = std::max(0.0, 1 + std::log2(terms * static_cast<double>(columns) / n));
  return std::log2(terms) + 5.5 * merges > (is_complex<S> ? 1 : 1.5) * (15 + 5000 / n);
}

/// Squares a until summing the rest of the Gramian's series term by term is cheaper, for a factor that
/// starts with `columns` columns; with 0 columns, only until stability is proved.
template <class S>
[[gnu::noinline]] Squarings<S> square_until_small(const Matrix<S>& a, Index columns) {
  constexpr size_t most_powers = 14;
  const auto n = static_cast<double>(a.rows());
  if (columns > 0 && decays_slowly(a, columns)) return {};
  Squarings<S> result;
  result.powers.push_back(Matrix<S>(a));
  for (auto width = static_cast<double>(columns);; width *= 2) {
    const real_t<S> previous = std::exchange(result.last_norm, norm(result.powers.back()));
    const auto size = static_cast<double>(result.last_norm);
    if (!(size <= 4 * std::sqrt(n))) return {};
    if (size <= 0.5) {
      const double terms = std::log(static_cast<double>(epsilon<S>)) / std::log(size);
      if (terms <= 2 || (width < n && terms * width <= 3 * n)) return result;
      if (n >= 128 && result.powers.size() >= 8) {
        Reflectors<S> f = backend::pivoted_qr(result.powers.back());
        if (const Index rank = rank_above(f, epsilon<S> / 4); rank > 0 && 5 * rank <= 3 * a.rows()) {
          result.left = backend::apply_q(f, rank, identity<S>(a.rows(), rank));
          result.right = adjoint(r_factor(f, rank));

          result.rest = std::make_unique<Squarings<S>>(
              square_until_small(multiply(adj(result.right), result.left), rank));
          return result;
        }
      }
    } else if (result.powers.size() >= most_powers ||
               (result.powers.size() > 6 && result.last_norm > real_t<S>(0.9) * previous)) {
      return {};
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

/// z with z·zᴴ = Σ aᵏ·b·bᴴ·(aᴴ)ᵏ, by doubling z ← [z, a^(2ᵏ)·z]. With `of_adjoint`, aᴴ stands for a.
template <class S>
[[gnu::noinline]] Matrix<S> doubling_factor(const Squarings<S>& a, const Matrix<S>& b, bool of_adjoint) {
  // The work is on rows = zᴴ, which is a triangle from the time that it fills a square.
  const auto times = [&](const Matrix<S>& rows, const Matrix<S>& power) {
    return multiply(rows, of_adjoint ? operand(power) : adj(power));
  };
  const Index n = b.rows();
  const auto unit = unit_scale(b);
  Matrix<S> rows = at_most_square(adjoint(scaled(b, 1 / unit)));
  for (size_t k = 0; k + 1 < a.powers.size(); ++k) {
    Matrix<S> more = times(rows, a.powers[k]);
    rows = joined_rows(std::move(rows), std::move(more));
  }
  if (a.rest && a.rest->decay()) {
    const Matrix<S>&into = of_adjoint ? a.left : a.right, &out_of = of_adjoint ? a.right : a.left;
    const Matrix<S> slow = doubling_factor(*a.rest, multiply(adj(into), adj(rows)), of_adjoint);
    return scaled(adjoint(joined_rows(std::move(rows), multiply(adj(slow), adj(out_of)))), unit);
  }
  const auto negligible = epsilon<S> * norm(rows);
  std::vector<Matrix<S>> terms;
  terms.push_back(std::move(rows));
  while (norm(terms.back()) * a.last_norm > negligible) {
    terms.push_back(times(terms.back(), a.powers.back()));
    if (norm(terms.back()) > negligible) continue;
    terms.pop_back();
    break;
  }
  const Index each = terms[0].rows();
  Matrix<S> all = each == n ? std::move(terms[0]) : allocate<S>(each * std::ssize(terms), n);
  for (size_t k = 0; k < terms.size(); ++k) {
    if (each < n) set_block(all, static_cast<Index>(k) * each, 0, terms[k]);
    if (each == n && k > 0) all = merged_triangle(std::move(all), std::move(terms[k]));
  }
  // A few columns too many cost less than their compression.
  return scaled(adjoint(3 * all.rows() > 4 * n ? at_most_square(std::move(all)) : all), unit);
}

}  // namespace tpds::detail::inline TPDS_ABI
