#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <numeric>
#include <vector>

#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/cyclic/detail/blade_basis.hpp"

namespace tpds::detail { inline namespace TPDS_CYCLIC_ABI {

/// A whole wheel as real oscillators. It has an input for each sector, and the outputs sector by sector.
using WheelModes = Oscillators<double>;

/// A wheel in coupled coordinates, by K + shift·M, which is definite, and M.
struct CoupledWheel {
  double shift;
  Matrix<double> shifted_stiffness, mass, at_force, at_watch;

  /// Projects on some columns the oscillators whose shifted stiffness, times those columns, is `forces`.
  static CoupledWheel projected(const WheelModes& parts, double shift, const Matrix<double>& basis,
                                const Matrix<double>& forces) {
    return {shift, multiply(basis.adjoint(), forces),
            multiply(basis.adjoint(), Matrix<double>(parts.mass.asDiagonal() * basis)),
            multiply(parts.at_force, basis), multiply(parts.at_watch, basis)};
  }

  /// By descending frequency, with stiffness + shift·mass = 1.
  WheelModes modes() const {
    const auto r = backend::cholesky(shifted_stiffness);
    if (!r) throw NumericalFailure("the mistuned wheel's stiffness is not positive: K_blade is no part of K");
    const Matrix<double> half = backend::solve_upper(*r, mass, true);
    const auto f = backend::hermitian_eigen(backend::solve_upper<double>(*r, half.adjoint(), true));
    const Matrix<double> shapes = backend::solve_upper(*r, f.vectors, false);
    WheelModes modes{1 - shift * f.values.array(), f.values.cwiseMax(0), multiply(at_force, shapes),
                     multiply(at_watch, shapes)};
    const double rigid = rank_tolerance<double>(mass.rows(), 64);
    modes.stiffness = (modes.stiffness.array() > rigid).select(modes.stiffness, 0);
    return modes;
  }
};

/// The wheel on a basis of its nominal diameters (Yang and Griffin), for any pattern p of blade stiffness.
///
/// The shapes φa and φb of diameters ja and jb are coupled through the pattern's Fourier coefficients alone:
///
///     ΔK_ab = ½·Re[φaᴴ·K_blade·φb·P(jb − ja) + φaᵀ·K_blade·φb·P(jb + ja)],   P(m) = Σ p_k·exp(2πimk/s).
class ProjectedWheel {
 public:
  using Complex = std::complex<double>;

  ProjectedWheel() = default;

  /// The coordinates are in the order of their distance from the middle of the band.
  ProjectedWheel(const WheelBasis& basis, const ModalTask& task)
      : sectors_(basis.sectors),
        shift_(basis.shift),
        middle_((std::pow(task.band.low(), 2) + std::pow(task.band.high(), 2)) / 2) {
    std::vector<Index> order(basis.diameters.size());
    std::iota(order.begin(), order.end(), 0);
    const Vector<double> distances = distances_from_middle(basis.stiffness, basis.mass);
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return distances[a] < distances[b]; });
    Index count = 0;
    for (const Index a : order) {
      shapes_.push_back({basis.diameter(a), count, !basis.is_real(a)});
      count += basis.is_real(a) ? 1 : 2;
    }

    const Index n = basis.size();
    const auto part = [&](Index row, Index column) -> Matrix<double> {
      return Matrix<double>(basis.energies.block(row * n, column * n, n, n))(order, order);
    };
    with_adjoint_ = convert<Complex>(part(0, 0) + part(1, 1));
    with_adjoint_.imag() = part(0, 1) - part(1, 0);
    with_transpose_ = convert<Complex>(part(0, 0) - part(1, 1));
    with_transpose_.imag() = part(0, 1) + part(1, 0);

    const Index watched = std::ssize(task.watch_rows);
    tuned_ = {Vector<double>(count), Vector<double>(count), Matrix<double>::Zero(sectors_, count),
              Matrix<double>(sectors_ * watched, count)};
    for (size_t place = 0; place < order.size(); ++place) {
      const Index a = order[place];
      for (Index turn = 0; turn < (basis.is_real(a) ? 1 : 2); ++turn) {
        const Index c = shapes_[place].first + turn;
        tuned_.stiffness[c] = basis.stiffness[a];
        tuned_.mass[c] = basis.mass[a];
        for (Index k = 0; k < sectors_; ++k) {
          const Complex phase = wave(basis.diameter(a), k) * (turn == 0 ? 1 : Complex(0, 1));
          for (const Index row : task.force_rows)
            tuned_.at_force(k, c) += (basis.shape(row, a) * phase).real();
          for (Index i = 0; i < watched; ++i)
            tuned_.at_watch(k * watched + i, c) =
                (basis.shape(task.watch_rows[static_cast<size_t>(i)], a) * phase).real();
        }
      }
    }
  }

  Index size() const { return tuned_.size(); }
  const WheelModes& tuned() const { return tuned_; }

  /// The squared frequency in the middle of the band.
  double middle() const { return middle_; }

  /// How many of the first coordinates have a squared frequency this near to that.
  Index count_within(double distance) const {
    return (distances_from_middle(tuned_.stiffness, tuned_.mass).array() <= distance).count();
  }

  /// I + ΔK, which is K + shift·M.
  Matrix<double> shifted_stiffness(const std::vector<double>& pattern) const {
    Vector<Complex> half_p = Vector<Complex>::Zero(2 * sectors_);
    for (Index m = 0; m < sectors_; ++m) {
      for (Index k = 0; k < sectors_; ++k) half_p[m] += pattern[static_cast<size_t>(k)] / 2 * wave(m, k);
      half_p[sectors_ + m] = half_p[m];
    }
    Matrix<double> result(size(), size());
    for (Index j = 0; j < with_adjoint_.cols(); ++j) {
      const Shape b = shapes_[static_cast<size_t>(j)];
      for (Index i = 0; i < with_adjoint_.rows(); ++i) {
        const Shape a = shapes_[static_cast<size_t>(i)];
        const Complex x = times(with_adjoint_(i, j), half_p[sectors_ + b.diameter - a.diameter]),
                      y = times(with_transpose_(i, j), half_p[b.diameter + a.diameter]);
        result(a.first, b.first) = x.real() + y.real();
        if (a.is_pair) result(a.first + 1, b.first) = x.imag() - y.imag();
        if (b.is_pair) result(a.first, b.first + 1) = -x.imag() - y.imag();
        if (a.is_pair && b.is_pair) result(a.first + 1, b.first + 1) = x.real() - y.real();
      }
    }
    result.diagonal().array() += 1;
    return result;
  }

  WheelModes modes(const std::vector<double>& pattern) const {
    return CoupledWheel{shift_, shifted_stiffness(pattern), tuned_.mass.asDiagonal(), tuned_.at_force,
                        tuned_.at_watch}
        .modes();
  }

  /// The same for the band and one force alone, from an eigenproblem of about `near` coordinates.
  ///
  /// The others follow those, and the force, as they do in the middle of the band. `forces` has the real and
  /// the imaginary part of the force on each sector.
  WheelModes condensed_modes(const std::vector<double>& pattern, Index near,
                             const Matrix<double>& forces) const {
    const Index far = size() - near;
    if (far < near) return modes(pattern);
    const Matrix<double> stiffness = shifted_stiffness(pattern);
    Matrix<double> loads = hcat<double>(-stiffness.bottomLeftCorner(far, near),
                                        multiply(tuned_.at_force.rightCols(far).adjoint(), forces));
    // Far from the band the tuned diagonal dominates, so two of Jacobi's steps are as good as a solve.
    const Vector<double> compliance = (tuned_.stiffness - middle_ * tuned_.mass).tail(far).cwiseInverse();
    Matrix<double> followers = compliance.asDiagonal() * loads;
    add_product(loads, stiffness.bottomRightCorner(far, far), followers, -1);
    followers = compliance.asDiagonal() * (loads + followers);

    // A vector with parts from both sides of the band could pass for a mode within it.
    const Vector<double> is_below = (compliance.array() < 0).cast<double>();
    const Matrix<double> forced = followers.rightCols(2), below = is_below.asDiagonal() * forced;
    const Matrix<double> rest =
        hcat<double>(followers.leftCols(near), hcat(span_of(below), span_of(forced - below)));
    const Matrix<double> basis = vcat<double>(Matrix<double>::Identity(near, rest.cols()), rest);
    return CoupledWheel::projected(tuned_, shift_, basis, multiply(stiffness, basis)).modes();
  }

 private:
  /// A shape ψ, which has the coordinate `first`. In a pair, iψ has the next.
  struct Shape {
    Index diameter, first;
    bool is_pair;
  };

  Complex wave(Index diameter, Index k) const { return std::conj(root_of_unity(diameter * k, sectors_)); }

  Vector<double> distances_from_middle(const Vector<double>& stiffness, const Vector<double>& mass) const {
    return (stiffness.array() / mass.array() - middle_).abs();
  }

  static Matrix<double> span_of(const Matrix<double>& columns) {
    const Svd<double> f = svd(columns);
    return f.u.leftCols(count_above(f.values, std::sqrt(epsilon<double>) * f.values[0]));
  }

  Index sectors_ = 0;
  double shift_ = 0, middle_ = 0;
  std::vector<Shape> shapes_;
  Matrix<Complex> with_adjoint_, with_transpose_;  ///< φaᴴ·K_blade·φb and φaᵀ·K_blade·φb.
  WheelModes tuned_;
};

/// Keeps the modes up to a frequency, and for all the higher ones a Krylov space of their static response.
inline WheelModes with_stand_ins(const WheelModes& all, double highest, double shift) {
  const Index high = (all.stiffness.array() > highest * highest * all.mass.array()).count(),
              low = all.size() - high;
  if (high <= 2 * all.at_force.rows()) return all;
  const Matrix<double> forces = all.at_force.leftCols(high).adjoint();
  const Matrix<double> space =
      padded(orthonormal_basis(hcat<double>(forces, shift * all.mass.head(high).asDiagonal() * forces)),
             all.size(), 2 * forces.cols());
  const WheelModes few = CoupledWheel::projected(all, shift, space, space).modes();
  return {vcat<double>(few.stiffness, all.stiffness.tail(low)), vcat<double>(few.mass, all.mass.tail(low)),
          hcat<double>(few.at_force, all.at_force.rightCols(low)),
          hcat<double>(few.at_watch, all.at_watch.rightCols(low))};
}

}}  // namespace tpds::detail
