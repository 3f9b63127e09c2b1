#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <numeric>
#include <vector>

#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/cyclic/detail/blade_basis.hpp"
#include "tpds/cyclic/detail/wheel_modes.hpp"

namespace tpds::detail { inline namespace TPDS_CYCLIC_ABI {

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
      : sectors_(basis.sectors), shift_(basis.shift), band_(SquaredBand::of(task.band)) {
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

  /// How many of the first coordinates are within so many half widths of the band's middle.
  Index count_within(double half_widths) const {
    return (distances_from_middle(tuned_.stiffness, tuned_.mass).array() <= half_widths * band_.half_width)
        .count();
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
    return ritz_modes(shifted_stiffness(pattern), tuned_.mass.asDiagonal(), shift_, tuned_.at_force,
                      tuned_.at_watch)
        .modes;
  }

  /// The same for the band and one force alone, by a Condensation on the first `near` coordinates.
  WheelModes condensed_modes(const std::vector<double>& pattern, Index near,
                             const Matrix<double>& forces) const {
    if (3 * near > 2 * size()) return modes(pattern);
    return Condensation(tuned_, shift_, band_, near, forces).modes(shifted_stiffness(pattern));
  }

 private:
  /// A shape ψ, which has the coordinate `first`. In a pair, iψ has the next.
  struct Shape {
    Index diameter, first;
    bool is_pair;
  };

  Complex wave(Index diameter, Index k) const { return std::conj(root_of_unity(diameter * k, sectors_)); }

  Vector<double> distances_from_middle(const Vector<double>& stiffness, const Vector<double>& mass) const {
    return (stiffness.array() / mass.array() - band_.middle).abs();
  }

  Index sectors_ = 0;
  double shift_ = 0;
  SquaredBand band_;
  std::vector<Shape> shapes_;
  Matrix<Complex> with_adjoint_, with_transpose_;  ///< φaᴴ·K_blade·φb and φaᵀ·K_blade·φb.
  WheelModes tuned_;
};

}}  // namespace tpds::detail
