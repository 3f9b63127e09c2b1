#pragma once

#include <array>
#include <tuple>

#include "tpds/core/abi.hpp"
#include "tpds/core/progress.hpp"
#include "tpds/linalg/schur.hpp"
#include "tpds/linalg/sparse_solver.hpp"
#include "tpds/linalg/svd.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Low-rank ADI for both Gramians of a continuous system (A, E, B, C): A·P·Eᴴ + E·P·Aᴴ + B·Bᴴ = 0, and its
/// adjoint. One factorisation of A + p·E serves both, for several steps.
///
/// Each equation's residual is W·Wᴴ, and a step with shift p multiplies W by (A − conj(p)·E)·(A + p·E)⁻¹.
template <class C>
class Adi {
 public:
  Adi(const SparseMatrix<C>& a, const SparseMatrix<C>& e, const Matrix<C>& b, const Matrix<C>& c)
      : a_(a), e_(e), sides_{Side(b, false), Side(c.adjoint(), true)} {}

  /// Steps until both ‖W‖ are at most `tolerance` of their start.
  void run(double tolerance, Index max_steps, Monitor& monitor) {
    constexpr int most_reuses = 5;
    constexpr double worthwhile = 0.6;
    SparseSolver<C> solver;
    for (Index steps = 0; residual() > tolerance;) {
      monitor.poll();
      const C shift = next_shift();
      if (!solver.factor(sparse_sum<C>(1, a_, shift, e_))) fail(steps);
      // A solve costs little beside a factorisation, so a shift stays while it still pays.
      for (int use = 0; use < most_reuses && residual() > tolerance; ++use) {
        const double before = residual();
        if (steps++ == max_steps) fail(max_steps);
        for (Side& side : sides_) {
          if (side.residual() > tolerance) step(side, solver, shift);
        }
        if (!(residual() < 1 / static_cast<double>(epsilon<C>))) fail(steps);
        if (use > 0 && residual() > worthwhile * before) break;
      }
    }
  }

  double residual() const {
    const double first = sides_[0].residual(), second = sides_[1].residual();
    if (std::isnan(first + second)) return infinity;
    return std::max(first, second);
  }

  /// The factor of the controllability Gramian or, with `of_adjoint`, of the observability one.
  Matrix<C> factor(bool of_adjoint) const {
    const Side& side = sides_[of_adjoint ? 1 : 0];
    return side.z.leftCols(side.used) * side.unit;
  }

 private:
  using R = real_t<C>;

  struct Side {
    Side(const Matrix<C>& start, bool adjoint)
        : unit(norm(start)), w(start * (unit > 0 ? 1 / unit : 0)), z(start.rows(), 0), is_adjoint(adjoint) {}
    double residual() const { return norm(w); }

    R unit;
    Matrix<C> w, z;
    Index used = 0;
    bool is_adjoint;
  };

  [[noreturn]] void fail(Index steps) const {
    throw NumericalFailure("the ADI iteration did not converge: its residual is ", residual(), " after ",
                           steps,
                           " steps; the system may be unstable, or so lightly damped that it needs a "
                           "higher max_steps or the dense path");
  }

  void step(Side& side, SparseSolver<C>& solver, C shift) const {
    const Matrix<C> v = solver.solve(side.w, side.is_adjoint);
    side.w -= 2 * shift.real() * sparse_product(e_, v, side.is_adjoint);
    if (side.used + v.cols() > side.z.cols())
      side.z = padded(side.z, v.rows(), 2 * side.used + 16 * v.cols());
    side.z.middleCols(side.used, v.cols()) = v * std::sqrt(-2 * shift.real());
    side.used += v.cols();
  }

  /// An orthonormal basis of the leading residual directions and the latest steps.
  Matrix<C> recent_basis() const {
    constexpr Index leading = 4, latest = 8;
    Matrix<C> columns(a_.rows(), 0);
    for (const Side& side : sides_) {
      const Matrix<C> w =
          side.w.cols() > leading ? Matrix<C>(svd(side.w).u.leftCols(std::min(leading, a_.rows()))) : side.w;
      const Index count = std::min(latest, side.used);
      columns = hcat(hcat(columns, w), count > 0 ? Matrix<C>(side.z.middleCols(side.used - count, count))
                                                 : sparse_product(a_, w, side.is_adjoint));
    }
    return orthonormal_basis(columns);
  }

  /// The Ritz value on that basis, mirrored to the left, with which two steps shrink the projected residuals
  /// most.
  C next_shift() const {
    const Matrix<C> q = recent_basis();
    const Matrix<C> a = multiply(q.adjoint(), sparse_product(a_, q)),
                    e = multiply(q.adjoint(), sparse_product(e_, q));
    const std::array<Matrix<C>, 2> residuals{multiply(q.adjoint(), sides_[0].w),
                                             multiply(q.adjoint(), sides_[1].w)};
    C best(-unit_scale(a) / unit_scale(e));
    double lowest = infinity;
    for (const C value : eigenvalues(least_squares(e, a))) {
      const C shift(-std::abs(value.real()), -value.imag());
      const backend::Lu<C> lu(Matrix<C>(a + shift * e));
      if (shift.real() == 0 || !(lu.rcond() > epsilon<C>)) continue;
      double left = 0;
      for (size_t i = 0; i < 2; ++i) {
        Matrix<C> w = residuals[i];
        for (int use = 0; use < 2; ++use)
          add_product(w, operand(e).adjoint_if(i == 1), lu.solve(w, i == 1), -2 * shift.real());
        left = std::hypot(left, norm(w));
      }
      if (left < lowest) std::tie(best, lowest) = std::pair(shift, left);
    }
    return best;
  }

  const SparseMatrix<C>&a_, &e_;
  std::array<Side, 2> sides_;
};

}}  // namespace tpds::detail
