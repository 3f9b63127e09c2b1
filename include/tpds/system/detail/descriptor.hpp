#pragma once

#include <cmath>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/qr.hpp"
#include "tpds/system/detail/slice_algebra.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// A slice with a singular E as G(z) = regular(z) + z·growth[0] + z²·growth[1] + ….
template <class S>
struct DescriptorParts {
  StateSpace<S> regular;  ///< Without E. Its states are some of the slice's own.
  std::vector<Matrix<complex_t<S>>> growth;
};

/// Removes the algebraic equations by block elimination, in as many stages as the index of the pencil.
///
/// With w = [x; u], the equations are (z·e − a)·w = 0 and the output is Σ zʲ·yⱼ·w. A stage solves some
/// equations for the part of x in the null space of e, and puts that into the others and into the output.
template <class S>
class ConstraintElimination {
 public:
  explicit ConstraintElimination(const StateSpace<S>& g) : inputs_(g.B.cols()) {
    const auto [rows, columns] = units(g);
    a_ = rows.asDiagonal() * hcat<S>(g.A * columns.asDiagonal(), g.B);
    e_ = padded(scaled(rows, g.E, columns), a_.rows(), a_.cols());
    y_ = {hcat<S>(g.C * columns.asDiagonal(), g.D)};
    sizes_ = {magnitudes(y_[0])};
    const auto threshold = static_cast<real_t<S>>(16 * std::max<Index>(g.order(), 16)) * epsilon<S>;
    while (a_.rows() > 0 && eliminate(threshold)) {
    }
  }

  /// Growth counts only in the leading rows×cols block of G.
  DescriptorParts<S> parts(Index rows, Index cols) && {
    const Index n = a_.rows();
    const Matrix<S> states = Matrix<S>::Identity(n + inputs_, n);
    const Matrix<S> change = invertible(multiply(e_, states), singular_pencil).solve(a_);
    // A term that cancels to two thirds of the digits is taken for rounding.
    const double cancelled = std::pow(static_cast<double>(epsilon<S>), 2.0 / 3);
    std::vector<Matrix<S>> growth;
    for (size_t j = y_.size() - 1; j > 0; --j) {
      add_product(y_[j - 1], y_[j].leftCols(n), change);
      add_product(sizes_[j - 1], sizes_[j].leftCols(n), magnitudes(change));
      bool counts = !growth.empty();
      for (Index i = 0; i < rows * cols; ++i)
        counts =
            counts || std::abs(y_[j](i % rows, n + i / rows)) > cancelled * sizes_[j](i % rows, n + i / rows);
      if (counts) growth.insert(growth.begin(), std::as_const(y_[j]).rightCols(inputs_));
    }
    // An output that sees no constraint must keep D = 0, or it has no H2 norm.
    for (Index i = 0; i < rows * cols; ++i) {
      S& entry = y_[0](i % rows, n + i / rows);
      if (std::abs(entry) < 256 * epsilon<S> * sizes_[0](i % rows, n + i / rows)) entry = 0;
    }
    const Matrix<S>& y = y_[0];
    return {{change.leftCols(n), change.rightCols(inputs_), y.leftCols(n), y.rightCols(inputs_)},
            std::move(growth)};
  }

 private:
  using Scales = Vector<real_t<S>>;

  /// Scales in which E's entries are about 1, so that its rank does not depend on units. The rows and columns
  /// that it lacks are made as large in A as the others.
  static std::pair<Scales, Scales> units(const StateSpace<S>& g) {
    constexpr int sweeps = 16;
    const Matrix<double> e = magnitudes(g.E), a = magnitudes(g.A);
    const auto fill = [](Vector<double>& scales, const Vector<double>& sums, double size,
                         const Vector<double>* known) {
      for (Index i = 0; i < scales.size(); ++i) {
        if (known == nullptr || (*known)[i] == 0) scales[i] = sums[i] > 0 ? size / sums[i] : 0;
      }
    };
    Vector<double> rows = Vector<double>::Ones(g.order()), columns = rows;
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      fill(rows, multiply(e, columns), 1, nullptr);
      fill(columns, multiply(e.adjoint(), rows), 1, nullptr);
    }
    const Vector<double> in_rows = rows, in_columns = columns;
    const double largest = max_abs(scaled(rows, a, columns)), rate = largest > 0 ? largest : 1;
    for (double& column : columns) column = column > 0 ? column : 1;
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      fill(rows, multiply(a, columns), rate, &in_rows);
      fill(columns, multiply(a.adjoint(), rows), rate, &in_columns);
    }
    return {powers_of_two<real_t<S>>(rows), powers_of_two<real_t<S>>(columns)};
  }

  /// The columns of the identity of this size that stand at these places of a pivoting.
  static Matrix<S> selection(Index size, const std::vector<int>& pivots, Index first, Index end) {
    Matrix<S> result = Matrix<S>::Zero(size, end - first);
    for (Index k = first; k < end; ++k) result(pivots[static_cast<size_t>(k)], k - first) = 1;
    return result;
  }

  /// Returns false if e has no null space.
  bool eliminate(real_t<S> threshold) {
    const Index n = a_.rows(), all = a_.cols();
    Reflectors<S> by_state = backend::pivoted_qr<S>(std::as_const(e_).leftCols(n));
    const Index rank = rank_above(by_state, threshold);
    if (rank == n) return false;
    const Matrix<S> r = padded(r_factor(by_state, rank), rank, all),
                    stay = selection(all, by_state.pivots, 0, rank);
    Matrix<S> null = selection(all, by_state.pivots, rank, n);
    add_product(null, stay, LinearSolver<S>(multiply(r, stay)).solve(multiply(r, null)), -1);
    const Matrix<S> kept =
        hcat(stay, vcat<S>(Matrix<S>::Zero(n, inputs_), Matrix<S>::Identity(inputs_, inputs_)));

    const Matrix<S> image = multiply(a_, null);
    const std::vector<int> by_equation = backend::pivoted_qr<S>(image.adjoint()).pivots;
    const Matrix<S> used = selection(n, by_equation, 0, n - rank),
                    others = selection(n, by_equation, n - rank, n);
    const Matrix<S> inverse = invertible(multiply(used.adjoint(), image), singular_pencil)
                                  .solve(Matrix<S>::Identity(n - rank, n - rank));
    const Matrix<S> from_a = multiply(inverse, multiply(used.adjoint(), a_, kept)),
                    from_e = multiply(inverse, multiply(used.adjoint(), e_, kept));

    const Matrix<S> coupling = multiply(others.adjoint(), image);
    add_product(a_ = multiply(others.adjoint(), a_, kept), coupling, from_a, -1);
    add_product(e_ = multiply(others.adjoint(), e_, kept), coupling, from_e, -1);
    substitute<S>(y_, kept, null, -from_a, from_e);
    substitute<double>(sizes_, magnitudes(kept), magnitudes(null), magnitudes(from_a), magnitudes(from_e));
    return true;
  }

  /// Puts w = (kept + null·(constant + z·slope))·w′ into a polynomial.
  template <class R>
  static void substitute(std::vector<Matrix<R>>& y, const Matrix<R>& kept, const Matrix<R>& null,
                         const Matrix<R>& constant, const Matrix<R>& slope) {
    std::vector<Matrix<R>> result(y.size() + 1, Matrix<R>::Zero(y[0].rows(), kept.cols()));
    for (size_t j = 0; j < y.size(); ++j) {
      const Matrix<R> seen = multiply(y[j], null);
      add_product(result[j], y[j], kept);
      add_product(result[j], seen, constant);
      add_product(result[j + 1], seen, slope);
    }
    y = std::move(result);
  }

  Index inputs_;
  Matrix<S> a_, e_;
  std::vector<Matrix<S>> y_;
  std::vector<Matrix<double>> sizes_;  ///< What the entries of y would be if nothing cancelled.
};

/// Growth counts only for the first `outputs` and `inputs`. Elimination keeps real data real, so its complex
/// form serves both, which halves the time to compile it.
template <class S>
DescriptorParts<S> descriptor_parts(const StateSpace<S>& g, Index outputs, Index inputs) {
  auto parts = ConstraintElimination<complex_t<S>>(convert<complex_t<S>>(g)).parts(outputs, inputs);
  return {convert<S>(std::move(parts.regular)), std::move(parts.growth)};
}

template <class S>
DescriptorParts<S> descriptor_parts(const StateSpace<S>& g) {
  return descriptor_parts(g, g.C.rows(), g.B.cols());
}

/// The same transfer function with E = I: in the same states, or in fewer if E is singular.
template <class S>
StateSpace<S> standard_form(StateSpace<S> g) {
  const LinearSolver<S> mass(g.E);
  if (!mass.singular()) return standard_form(std::move(g), mass);
  DescriptorParts<S> parts = descriptor_parts(g);
  if (!parts.growth.empty()) throw NumericalFailure(improper_system);
  return std::move(parts.regular);
}

}}  // namespace tpds::detail
