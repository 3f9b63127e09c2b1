#pragma once

#include <cmath>
#include <complex>
#include <vector>

#include "tpds/core/band.hpp"
#include "tpds/cyclic/damping.hpp"
#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/system/detail/slice_algebra.hpp"

namespace tpds::detail { inline namespace TPDS_CYCLIC_ABI {

/// Uncoupled oscillators: mass·q'' + c·q' + stiffness·q = at_forceᴴ·f, and y = at_watch·q.
///
/// An oscillator is a mode, or a stand-in for many beyond the band. A rigid mode has no stiffness.
template <class S>
struct Oscillators {
  using Complex = std::complex<double>;

  Vector<double> stiffness, mass;
  Matrix<S> at_force, at_watch;  ///< A column for each oscillator.

  Index size() const { return mass.size(); }

  Vector<Complex> compliance(double frequency, const cyclic::Damping& damping) const {
    Vector<Complex> result(size());
    for (Index k = 0; k < size(); ++k) {
      result[k] = 1.0 / Complex(stiffness[k] - frequency * frequency * mass[k],
                                frequency * damping.coefficient(stiffness[k], mass[k]));
    }
    return result;
  }

  /// The transfer function at i·frequency.
  Matrix<Complex> at(double frequency, const cyclic::Damping& damping) const {
    return multiply(
        Matrix<Complex>(at_watch.template cast<Complex>() * compliance(frequency, damping).asDiagonal()),
        convert<Complex>(at_force.adjoint()));
  }

  /// Those above the real axis, and 0 for a rigid mode.
  std::vector<Complex> poles(const cyclic::Damping& damping) const {
    std::vector<Complex> result;
    for (Index k = 0; k < size(); ++k) {
      if (mass[k] == 0) continue;
      const double rate = damping.coefficient(stiffness[k], mass[k]) / mass[k] / 2;
      result.push_back(-rate + std::sqrt(Complex(rate * rate - stiffness[k] / mass[k])));
    }
    return result;
  }

  /// The states of the rigid modes, which state_space() puts last.
  Index rigid_states() const { return 2 * (stiffness.array() == 0).count(); }

  /// Two states for each oscillator. One whose mass the band cannot feel has one state for its damping or, if
  /// the band cannot feel that either, goes into D.
  StateSpace<Complex> state_space(const cyclic::Damping& damping, const Band& band) const {
    constexpr double unfelt = 1e-8;
    const Index most = 2 * size(), inputs = at_force.rows(), outputs = at_watch.rows();
    StateSpace<S> g{Matrix<S>::Zero(most, most), Matrix<S>::Zero(most, inputs),
                    Matrix<S>::Zero(outputs, most), Matrix<S>::Zero(outputs, inputs)};
    Index n = 0;
    const auto add = [&](Index k) {
      const double c = damping.coefficient(stiffness[k], mass[k]);
      if (band.high() * band.high() * mass[k] > unfelt * stiffness[k]) {
        // The states are rate·q and q′, which are alike in size.
        const double rate = stiffness[k] > 0 ? std::sqrt(stiffness[k] / mass[k]) : band.high();
        const double gain = 1 / std::sqrt(mass[k] * rate);
        g.A(n, n + 1) = rate;
        g.A(n + 1, n) = stiffness[k] > 0 ? -rate : 0;
        g.A(n + 1, n + 1) = -c / mass[k];
        g.B.row(n + 1) = gain * at_force.col(k).adjoint();
        g.C.col(n) = gain * at_watch.col(k);
        n += 2;
      } else if (band.high() * c > unfelt * stiffness[k]) {
        g.A(n, n) = -stiffness[k] / c;
        g.B.row(n) = at_force.col(k).adjoint() / std::sqrt(c);
        g.C.col(n) = at_watch.col(k) / std::sqrt(c);
        n += 1;
      } else {
        add_product(g.D, at_watch.middleCols(k, 1), at_force.middleCols(k, 1).adjoint(), 1 / stiffness[k]);
      }
    };
    for (const bool rigid : {false, true}) {
      for (Index k = 0; k < size(); ++k) {
        if ((stiffness[k] == 0) == rigid) add(k);
      }
    }
    return convert<Complex>(StateSpace<S>{g.A.topLeftCorner(n, n), g.B.topRows(n), g.C.leftCols(n), g.D});
  }
};

/// Those of one slice.
using ModalModel = Oscillators<std::complex<double>>;

}}  // namespace tpds::detail
