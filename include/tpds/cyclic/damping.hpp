#pragma once

#include <cmath>
#include <string>

#include "tpds/core/errors.hpp"

namespace tpds::cyclic {

/// Damping that leaves the modes uncoupled.
class Damping {
 public:
  /// The same part of critical damping in every mode.
  static Damping modal(double ratio) { return {ratio, 0, 0}; }

  /// The matrix alpha·M + beta·K.
  static Damping rayleigh(double alpha, double beta) { return {0, alpha, beta}; }

  double ratio() const { return ratio_; }
  double alpha() const { return alpha_; }
  double beta() const { return beta_; }

  /// The c of a mode mass·q'' + c·q' + stiffness·q = force.
  double coefficient(double stiffness, double mass) const {
    return 2 * ratio_ * std::sqrt(stiffness * mass) + alpha_ * mass + beta_ * stiffness;
  }

  std::string text() const {
    return ratio_ > 0 ? detail::message(ratio_, " of critical in every mode")
                      : detail::message("Rayleigh, ", alpha_, "*M + ", beta_, "*K");
  }

 private:
  Damping(double ratio, double alpha, double beta) : ratio_(ratio), alpha_(alpha), beta_(beta) {
    for (const double value : {ratio, alpha, beta}) detail::require_non_negative("the damping", value);
    if (ratio + alpha + beta == 0)
      throw InvalidArgument("the damping is 0; expected some, or every resonance would be infinite");
  }

  double ratio_, alpha_, beta_;
};

/// What reduce() assumes where it is given no damping: 0.002 of critical.
inline Damping assumed_damping() { return Damping::modal(0.002); }

}  // namespace tpds::cyclic
