#pragma once

#include <algorithm>
#include <cmath>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/scaling.hpp"
#include "tpds/system/sparse_tpds.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// A sparse slice in well-scaled states and equations, and the solves with z·E − A.
template <class C>
class Pencil {
 public:
  Pencil(SparseStateSpace<C> given, TimeBase time, double epsilon)
      : g(std::move(given)), rounding(epsilon), has_singular_mass(is_singular(g.E)) {
    if (!g.has_mass()) g.E = sparse_identity<C>(g.order());
    equation_scales = state_units = Vector<double>::Ones(g.order());
    controllable_ = observable_ = Vector<double>::Zero(g.order());
    a_sizes_ = g.A.cwiseAbs();
    e_sizes_ = g.E.cwiseAbs();
    rate_ = fastest = time.is_discrete() ? 1 : coupled_rate();
    rescale(sinkhorn_units());
    if (time.is_continuous()) fastest = std::max(fastest, row_rate());
  }

  /// Returns false where z is a pole. The solves that follow are at z.
  [[nodiscard]] bool factor(C z) {
    if (std::exchange(z_, z) != z) is_regular_ = solver_.factor(sparse_sum<C>(z, g.E, -1, g.A));
    return is_regular_;
  }

  /// Whether z is a pole to within the rounding of the entries, or `margin` times that, seen by the inputs
  /// and outputs or not.
  bool is_singular_at(C z, double margin = 4) {
    if (!factor(z)) return true;
    std::mt19937_64 engine(1);
    const Matrix<C> first = solve(random_matrix<C>(g.order(), 1, engine));
    if (!all_finite(first)) return true;
    // The response in the weakest direction, beside what rounding does to it.
    const Matrix<C> y = solve(unit_sized(first), true);
    return !(norm(multiply(unit_sized(first).adjoint(), first)) > margin * noise(first, y));
  }

  Matrix<C> solve(const Matrix<C>& b, bool with_adjoint = false) { return solver_.solve(b, with_adjoint); }

  /// What the factorisation's rounding took from C·x, given x and y, the solves for B and for Cᴴ.
  Matrix<C> correction(const Matrix<C>& x, const Matrix<C>& y) const {
    const Matrix<C> residual = g.B + sparse_product(g.A, x) - z_ * sparse_product(g.E, x);
    return multiply(y.adjoint(), residual);
  }

  /// How far the rounding of A's and E's own entries can move G(z).
  double noise(const Matrix<C>& x, const Matrix<C>& y) const {
    const Vector<double> right = x.rowwise().norm(), left = y.rowwise().norm();
    return rounding * (left.dot(a_sizes_ * right) + std::abs(z_) * left.dot(e_sizes_ * right));
  }

  /// Notes which states these solves excite and see. Entries alone cannot tell that, so the states are scaled
  /// again if some are far more the one than the other. Returns whether they were, which ends the solves at
  /// z.
  bool rescales_for(const Matrix<C>& x, const Matrix<C>& y) {
    constexpr double worth_a_restart = 1e3;
    const Vector<double> left = y.rowwise().norm();
    controllable_ = controllable_.cwiseMax(x.rowwise().norm());
    observable_ =
        observable_.cwiseMax(a_sizes_.transpose() * left + std::abs(z_) * (e_sizes_.transpose() * left));
    const double shared = controllable_.dot(observable_);
    if (!(shared > 0 && controllable_.stableNorm() * observable_.stableNorm() > worth_a_restart * shared))
      return false;
    rescale(equilibrating_scaling(controllable_, observable_));
    return true;
  }

  /// Scales the equations for work near this modulus of z, if that is `factor` times the last or more, either
  /// way.
  bool rescales_for(double rate, double factor) {
    if (std::max(rate / rate_, rate_ / rate) < factor) return false;
    rate_ = rate;
    rescale(sinkhorn_units());
    return true;
  }

  SparseStateSpace<C> g;  ///< With E, if only the identity.
  Vector<double> equation_scales, state_units;
  double rounding;  ///< The epsilon of the data, which may be coarser than C's.
  bool has_singular_mass;
  double fastest;  ///< About the largest modulus of a pole, in continuous time.

 private:
  using Sizes = SparseMatrix<real_t<C>>;

  static Vector<double> reciprocals(const Vector<double>& sums) {
    return (sums.array() > 0).select(sums.cwiseInverse(), 1.0);
  }

  Sizes sizes() const { return a_sizes_ + rate_ * e_sizes_; }

  /// Units in which rows and columns can have like sums, by Sinkhorn's iteration.
  Vector<double> sinkhorn_units() const {
    constexpr int most_sweeps = 30;
    const Sizes all = sizes();
    Vector<double> units = Vector<double>::Ones(g.order());
    for (int sweep = 0; sweep < most_sweeps; ++sweep) {
      const Vector<double> before =
          std::exchange(units, reciprocals(all.transpose() * reciprocals(all * units)));
      if (spread(units.cwiseQuotient(before)) < 1.5) break;
    }
    return units;
  }

  /// Measures the states in about these units, and gives each equation the size 1.
  void rescale(const Vector<double>& units) {
    const Vector<double> columns = powers_of_two<double>(units),
                         rows = powers_of_two<double>(reciprocals(sizes() * columns));
    for (SparseMatrix<C>* m : {&g.A, &g.E}) {
      for (Index j = 0; j < m->cols(); ++j) {
        for (typename SparseMatrix<C>::InnerIterator entry(*m, j); entry; ++entry)
          entry.valueRef() *= rows[entry.row()] * columns[j];
      }
    }
    g.B = rows.asDiagonal() * g.B;
    g.C = g.C * columns.asDiagonal();
    a_sizes_ = g.A.cwiseAbs();
    e_sizes_ = g.E.cwiseAbs();
    equation_scales.array() *= rows.array();
    state_units.array() *= columns.array();
    controllable_.array() /= columns.array();
    observable_.array() *= columns.array();
    z_ = infinity;
  }

  /// The fastest motion of one state, or of two that drive each other. No choice of units changes it.
  double coupled_rate() const {
    const Vector<double> mass = e_sizes_.diagonal();
    double rate = 0;
    for (Index j = 0; j < a_sizes_.cols(); ++j) {
      for (typename Sizes::InnerIterator entry(a_sizes_, j); entry; ++entry) {
        const Index i = entry.row();
        if (mass[i] > 0 && mass[j] > 0)
          rate =
              std::max(rate, std::sqrt(entry.value() / mass[i]) * std::sqrt(a_sizes_.coeff(j, i) / mass[j]));
      }
    }
    if (rate == 0) rate = a_sizes_.sum() / e_sizes_.sum();
    return std::isnormal(rate) ? rate : 1;
  }

  /// Gershgorin's bound, where E is diagonal.
  double row_rate() const {
    const Vector<double> ones = Vector<double>::Ones(g.order()), a = a_sizes_ * ones, e = e_sizes_ * ones;
    double rate = 0;
    for (Index i = 0; i < g.order(); ++i) {
      if (fastest * e[i] > 1e3 * rounding * a[i]) rate = std::max(rate, a[i] / e[i]);
    }
    return rate;
  }

  Sizes a_sizes_, e_sizes_;
  Vector<double> controllable_, observable_;
  SparseSolver<C> solver_;
  double rate_;  ///< The modulus of z for which the equations are scaled.
  C z_{infinity};
  bool is_regular_ = false;
};

}}  // namespace tpds::detail
