#pragma once

#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/backend.hpp"
#include "tpds/linalg/product.hpp"
#include "tpds/linalg/scaling.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Solves with a square matrix by LU, after scaling its rows and columns so that units do not pass for
/// singularity.
template <class S>
class LinearSolver {
 public:
  /// Stands for the identity, as a solver of an empty matrix does.
  LinearSolver() = default;

  explicit LinearSolver(const Matrix<S>& a) {
    if (a.size() == 0) return;
    require_no_overflow(a, "a matrix to solve with");
    const Matrix<double> sizes = magnitudes(a);
    Vector<double> rows, columns = Vector<double>::Ones(a.cols());
    // Sinkhorn's iteration. One sweep usually serves; a graded band needs many.
    constexpr int most_sweeps = 256;
    constexpr double whole_range = 0.98;  // Of the exponents, less what keeps a reciprocal finite.
    for (int sweeps = 1, done = 0; sweeps <= most_sweeps && (done == 0 || singular()); sweeps *= 16) {
      for (; done < sweeps; ++done) {
        rows = bounded_reciprocals(multiply(sizes, columns));
        columns = bounded_reciprocals(multiply(sizes.adjoint(), rows));
      }
      rows_ = powers_of_two<real_t<S>>(rows, whole_range);
      columns_ = powers_of_two<real_t<S>>(columns, whole_range);
      scaled_ = scaled(rows_, a, columns_);
      lu_ = backend::Lu<S>(scaled_);
    }
  }

  /// Whether the matrix is within rounding of a singular one.
  bool singular() const { return rows_.size() > 0 && !(lu_.rcond() > 4 * epsilon<S>); }

  /// About the condition number in the best units; 1 for the identity.
  double condition() const { return rows_.size() > 0 && !singular() ? 1 / lu_.rcond() : 1; }

  /// a⁻¹·b.
  Matrix<S> solve(Matrix<S> b) const { return solve(std::move(b), rows_, columns_, false); }

  /// a⁻ᴴ·b.
  Matrix<S> solve_adjoint(Matrix<S> b) const { return solve(std::move(b), columns_, rows_, true); }

  /// b·a⁻¹.
  Matrix<S> solve_right(const Matrix<S>& b) const { return solve_adjoint(b.adjoint()).adjoint(); }

 private:
  using Scales = Vector<real_t<S>>;

  static Vector<double> bounded_reciprocals(Vector<double> sums) {
    for (double& sum : sums) sum = sum > 0 ? 1 / std::clamp(sum, 1e-300, 1e300) : 1;
    return sums;
  }

  Matrix<S> solve(Matrix<S> b, const Scales& before, const Scales& after, bool with_adjoint) const {
    if (rows_.size() == 0 || b.size() == 0) return b;
    b = before.asDiagonal() * b;
    Matrix<S> x = lu_.solve(b, with_adjoint);
    // Bad units mislead the pivoting even after scaling. One step of refinement makes up for that (Skeel).
    add_product(b, operand(scaled_).adjoint_if(with_adjoint), x, -1);
    x += lu_.solve(b, with_adjoint);
    x = after.asDiagonal() * x;
    require_no_overflow(x, "the solution of a linear system");
    return x;
  }

  Scales rows_, columns_;
  Matrix<S> scaled_;
  backend::Lu<S> lu_;
};

/// A solver for a matrix that must be invertible. `complaint` is the error's text where it is not.
template <class S>
LinearSolver<S> invertible(const Matrix<S>& a, const char* complaint) {
  LinearSolver<S> solver(a);
  if (solver.singular()) throw NumericalFailure(complaint);
  return solver;
}

}}  // namespace tpds::detail
