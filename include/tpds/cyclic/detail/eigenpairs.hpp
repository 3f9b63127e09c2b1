#pragma once

#include <Spectra/SymEigsSolver.h>

#include <algorithm>
#include <functional>
#include <numeric>
#include <random>
#include <vector>

#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/cyclic/detail/block_lanczos.hpp"

namespace tpds::detail { inline namespace TPDS_CYCLIC_ABI {

/// The largest eigenvalues that are wanted: those of at least `least`, but no more than `count`.
struct WantedEigenvalues {
  Index count;
  double least;
  double tolerance;  ///< Of a vector. Its value is right to the square of that.

  /// The smallest value that is still wanted, if these are all there are.
  double cut(const Vector<double>& first, const Vector<double>& second = {}) const {
    std::vector<double> all(first.begin(), first.end());
    all.insert(all.end(), second.begin(), second.end());
    std::sort(all.begin(), all.end(), std::greater());
    return std::ssize(all) < count ? least : std::max(least, all[static_cast<size_t>(count - 1)]);
  }
};

/// I + map/unit on what is orthogonal to the known vectors, as the real symmetric operator that Spectra
/// takes. A complex vector is its real and imaginary parts, which repeats each eigenvalue.
template <class S>
struct RemainingMap {
  using Scalar = double;
  const HermitianMap<S>& map;
  const Matrix<S>& known;
  double unit;

  Index rows() const { return known.rows() * (is_complex<S> ? 2 : 1); }
  Index cols() const { return rows(); }

  void perform_op(const double* in, double* out) const {
    Matrix<S> x(known.rows(), 1);
    std::copy_n(in, rows(), reinterpret_cast<double*>(x.data()));
    Matrix<S> image = x;
    remove_span(image, known);
    image = map(image);
    remove_span(image, known);
    x += image / unit;
    std::copy_n(reinterpret_cast<const double*>(x.data()), rows(), out);
  }
};

/// Whether Spectra, from a start of its own, finds all the eigenvalues that are not yet known clearly below
/// `cut`.
template <class S>
bool rest_is_below(const HermitianMap<S>& map, const Matrix<S>& known, double cut) {
  constexpr Index lanczos_vectors = 10, most_restarts = 10;
  constexpr double tolerance = 0.01;
  RemainingMap<S> rest{map, known, cut};
  if (known.rows() - known.cols() <= lanczos_vectors) return known.rows() == known.cols();
  Spectra::SymEigsSolver<RemainingMap<S>> solver(rest, 1, lanczos_vectors);
  solver.init();
  solver.compute(Spectra::SortRule::LargestAlge, most_restarts, tolerance);
  return solver.info() == Spectra::CompInfo::Successful && solver.eigenvalues()[0] * (1 + 2 * tolerance) < 2;
}

/// The columns of a block: as many as a free body has rigid modes.
inline constexpr Index lanczos_block = 6;
/// Values this far below a run's largest carry its rounding, and wait for a new run.
inline constexpr double resolved = 1e-5;

/// Whether a run that found these values may have missed one above `cut`.
///
/// From a random block it cannot, but for values that it does not resolve and for copies beyond the block's
/// width. A cluster of half that width is taken as a sign of those.
inline bool may_hide_more(const Vector<double>& values, double cut) {
  constexpr double cluster = 1 + 1e-3;
  bool hides = cut < 2 * resolved * values[0];
  for (Index k = lanczos_block / 2 - 1; k < values.size(); ++k)
    hides = hides || values[k + 1 - lanczos_block / 2] < cluster * values[k];
  return hides;
}

/// One run of block Lanczos beside the known pairs. It converges its largest pair, unless that is far below
/// the cut, and all that are wanted as far as it sees them.
template <class S>
Eigenpairs<S> further_eigenpairs(const HermitianMap<S>& map, const Eigenpairs<S>& known,
                                 const WantedEigenvalues& wanted, std::mt19937_64& engine) {
  constexpr double guard = 1.1;  // Going this far past the cut leaves rest_is_below() a gap to see.
  const Index n = known.vectors.rows();
  BlockLanczos<S> space(map, known.vectors, random_matrix<S>(n, std::min(lanczos_block, n), engine));
  while (true) {
    // Ritz pairs cost the cube of the size, so a large space grows by a tenth between two looks at them.
    for (const Index before = space.size(); !space.is_invariant() && 10 * space.size() <= 11 * before;)
      space.extend();
    const Eigenpairs<S> ritz = space.ritz(space.size());
    if (space.size() == 0) return {Matrix<S>(n, 0), {}};
    if (known.values.size() == 0 && ritz.values.minCoeff() < -resolved * std::abs(ritz.values[0]))
      throw NumericalFailure("some motion has a negative mass; expected M to be positive semidefinite");
    const double cut = wanted.cut(known.values, ritz.values),
                 target = std::max(cut / guard, resolved * ritz.values[0]);

    // A residual couples a pair to the smallest that is wanted, so it is judged beside both.
    const auto has_converged = [&](Index k) {
      const double value = ritz.values[k], rounding = 256 * epsilon<S> * ritz.values[0];
      return value >= resolved * std::max(target, ritz.values[0]) &&
             space.residual(ritz, k) <=
                 std::max(rounding, wanted.tolerance * std::sqrt(value * std::min(value, cut)));
    };
    Index converged = 0;
    while (converged < space.size() && has_converged(converged)) ++converged;
    const bool rest_is_unwanted =
        converged < space.size() && ritz.values[converged] + space.residual(ritz, converged) < target;
    const bool all_are_far_below = ritz.values[0] < resolved * target && space.size() > 2 * lanczos_block;
    if (space.is_invariant() || all_are_far_below || (converged > 0 && rest_is_unwanted))
      return {multiply(space.basis(), ritz.vectors.leftCols(converged)), ritz.values.head(converged)};
  }
}

/// The largest eigenpairs of a map of order n: all that are wanted, each as often as it is repeated.
///
/// A block finds no more copies of a value than it has columns. Where that may matter, Spectra looks at what
/// is left, and the search starts afresh beside what it has found until nothing that is wanted remains.
template <class S>
Eigenpairs<S> largest_eigenpairs(const HermitianMap<S>& map, Index n, const WantedEigenvalues& wanted) {
  constexpr double tie = 1 + 1e-10;
  std::mt19937_64 engine(1);
  Eigenpairs<S> found{Matrix<S>(n, 0), {}};
  while (found.values.size() < n) {
    const double cut = wanted.cut(found.values);
    const Eigenpairs<S> more = further_eigenpairs(map, found, wanted, engine);
    const Index count = more.values.size();
    found.vectors.conservativeResize(n, found.vectors.cols() + count);
    found.vectors.rightCols(count) = more.vectors;
    found.values.conservativeResize(found.vectors.cols());
    found.values.tail(count) = more.values;
    if (count == 0 || more.values[0] <= tie * cut) break;
    const double new_cut = wanted.cut(found.values);
    if (!may_hide_more(more.values, new_cut) || rest_is_below(map, found.vectors, new_cut)) break;
  }
  std::vector<Index> order(static_cast<size_t>(found.values.size()));
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](Index i, Index j) { return found.values[i] > found.values[j]; });
  const double cut = wanted.cut(found.values);
  std::erase_if(order, [&](Index i) { return found.values[i] < cut; });
  return {found.vectors(Eigen::seqN(0, n), order), found.values(order)};
}

}}  // namespace tpds::detail
