#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/cyclic/detail/modal_model.hpp"
#include "tpds/linalg/svd.hpp"

// The modes of a whole wheel whose coordinates are coupled by stiffness alone.

namespace tpds::detail { inline namespace TPDS_CYCLIC_ABI {

/// A whole wheel as real oscillators. It has an input for each sector, and the outputs sector by sector.
using WheelModes = Oscillators<double>;

/// Modes by descending frequency, with stiffness + shift·mass = 1, and their shapes.
struct RitzModes {
  WheelModes modes;
  Matrix<double> shapes;
};

/// From K + shift·M, which is definite, and M.
inline RitzModes ritz_modes(const Matrix<double>& shifted_stiffness, const Matrix<double>& mass, double shift,
                            const Matrix<double>& at_force, const Matrix<double>& at_watch) {
  const auto r = backend::cholesky(shifted_stiffness);
  if (!r) throw NumericalFailure("the mistuned wheel's stiffness is not positive: K_blade is no part of K");
  const Matrix<double> half = backend::solve_upper(*r, mass, true);
  const auto f = backend::hermitian_eigen(backend::solve_upper<double>(*r, half.adjoint(), true));
  Matrix<double> shapes = backend::solve_upper(*r, f.vectors, false);
  const Vector<double> stiffness = 1 - shift * f.values.array();
  const double rigid = rank_tolerance<double>(mass.rows(), 64);
  WheelModes modes{(stiffness.array() > rigid).select(stiffness, 0), f.values.cwiseMax(0),
                   multiply(at_force, shapes), multiply(at_watch, shapes)};
  return {std::move(modes), std::move(shapes)};
}

/// The same on the span of some columns, for the masses and ports of `parts`. `loads` is (K + shift·M)·basis.
inline RitzModes ritz_modes(const WheelModes& parts, double shift, const Matrix<double>& basis,
                            const Matrix<double>& loads) {
  return ritz_modes(multiply(basis.adjoint(), loads),
                    multiply(basis.adjoint(), Matrix<double>(parts.mass.asDiagonal() * basis)), shift,
                    multiply(parts.at_force, basis), multiply(parts.at_watch, basis));
}

/// Keeps the modes up to a frequency, and for all the higher ones a Krylov space of their static response.
inline WheelModes with_stand_ins(const WheelModes& all, double highest, double shift) {
  const Index high = (all.stiffness.array() > highest * highest * all.mass.array()).count(),
              low = all.size() - high;
  if (high <= 2 * all.at_force.rows()) return all;
  const Matrix<double> forces = all.at_force.leftCols(high).adjoint();
  const Matrix<double> space =
      padded(orthonormal_basis(hcat<double>(forces, shift * all.mass.head(high).asDiagonal() * forces)),
             all.size(), 2 * forces.cols());
  const WheelModes few = ritz_modes(all, shift, space, space).modes;
  return {vcat<double>(few.stiffness, all.stiffness.tail(low)), vcat<double>(few.mass, all.mass.tail(low)),
          hcat<double>(few.at_force, all.at_force.rightCols(low)),
          hcat<double>(few.at_watch, all.at_watch.rightCols(low))};
}

/// A band in squared frequencies, widened to hold what mistuning moves into it.
struct SquaredBand {
  double middle = 0, half_width = 0;

  static SquaredBand of(const Band& band) {
    const double top = std::pow(band.high(), 2), middle = (std::pow(band.low(), 2) + top) / 2;
    return {middle, std::max(top - middle, 0.05 * middle)};
  }
};

/// The modes in a band, for one force, from an eigenproblem of about `near` coordinates.
///
/// The tuned coordinates are in the order of their distance from its middle, and the far ones at least 1.5
/// half widths away. For the far ones the tuned diagonal dominates, so each of Jacobi's steps gains a power
/// of the mistuning.
class Condensation {
 public:
  /// `forces` has the real and the imaginary part of the force on each sector. `tuned` must outlive this.
  Condensation(const WheelModes& tuned, double shift, SquaredBand band, Index near, Matrix<double> forces)
      : tuned_(tuned),
        shift_(shift),
        band_(band),
        near_(near),
        far_(tuned.size() - near),
        forces_(std::move(forces)) {}

  WheelModes modes(const Matrix<double>& shifted_stiffness) const {
    const Matrix<double> basis = followers(shifted_stiffness), loads = multiply(shifted_stiffness, basis);
    RitzModes ritz = ritz_modes(tuned_, shift_, basis, loads);
    correct(ritz, basis, loads);
    return std::move(ritz.modes);
  }

 private:
  Vector<double> far_compliance(double square) const {
    return (tuned_.stiffness - square * tuned_.mass).tail(far_).cwiseInverse();
  }

  /// Each near coordinate with the far ones following it as they do in the middle, and their forced motion.
  Matrix<double> followers(const Matrix<double>& stiffness) const {
    const Vector<double> compliance = far_compliance(band_.middle);
    Matrix<double> loads = hcat<double>(-stiffness.bottomLeftCorner(far_, near_),
                                        multiply(tuned_.at_force.rightCols(far_).adjoint(), forces_));
    Matrix<double> x = compliance.asDiagonal() * loads;
    add_product(loads, stiffness.bottomRightCorner(far_, far_), x, -1);
    x = compliance.asDiagonal() * (loads + x);

    // A vector with parts from both sides of the middle could pass for a mode near it.
    const Vector<double> is_below = (compliance.array() < 0).cast<double>();
    const Matrix<double> forced = x.rightCols(2), below = is_below.asDiagonal() * forced;
    x = hcat<double>(x.leftCols(near_), hcat(span_of(below), span_of(forced - below)));
    return vcat<double>(Matrix<double>::Identity(near_, x.cols()), x);
  }

  /// One more step for each mode in or next to the band, at its own frequency.
  void correct(RitzModes& ritz, const Matrix<double>& basis, const Matrix<double>& loads) const {
    const double width = 1.2 * band_.half_width;
    WheelModes& modes = ritz.modes;
    const auto count_from = [&](double square) {
      return (modes.stiffness.array() > square * modes.mass.array()).count();
    };
    const Index first = count_from(band_.middle + width),
                count = count_from(std::max(0.0, band_.middle - width)) - first;
    if (count == 0) return;
    const Matrix<double> motions = multiply(basis.bottomRows(far_), ritz.shapes.middleCols(first, count));
    Matrix<double> steps = multiply(loads.bottomRows(far_), ritz.shapes.middleCols(first, count));
    for (Index k = 0; k < count; ++k) {
      const double square = modes.stiffness[first + k] / modes.mass[first + k];
      const Vector<double> residual =
          (shift_ + square) * tuned_.mass.tail(far_).cwiseProduct(motions.col(k)) - steps.col(k);
      steps.col(k) = far_compliance(square).cwiseProduct(residual);
      modes.stiffness[first + k] = std::max(0.0, modes.stiffness[first + k] - residual.dot(steps.col(k)));
    }
    add_product(modes.at_force.middleCols(first, count), tuned_.at_force.rightCols(far_), steps);
    add_product(modes.at_watch.middleCols(first, count), tuned_.at_watch.rightCols(far_), steps);
  }

  static Matrix<double> span_of(const Matrix<double>& columns) {
    const Svd<double> f = svd(columns);
    return f.u.leftCols(count_above(f.values, std::sqrt(epsilon<double>) * f.values[0]));
  }

  const WheelModes& tuned_;
  double shift_;
  SquaredBand band_;
  Index near_, far_;
  Matrix<double> forces_;
};

}}  // namespace tpds::detail
