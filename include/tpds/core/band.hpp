#pragma once

#include <numbers>
#include <string>

#include "tpds/core/errors.hpp"

namespace tpds {

/// A frequency in radians per unit of time, in cycles per unit of time.
constexpr double to_hz(double radians) { return radians / (2 * std::numbers::pi); }

/// A range of frequencies in radians per unit of time, with both its ends.
class Band {
 public:
  Band(double low, double high) : low_(low), high_(high) {
    if (low >= 0 && low < high && high < detail::infinity) return;
    throw InvalidArgument("the band is ", low, " to ", high, "; expected finite ends with 0 <= low < high");
  }

  /// From its ends in cycles per unit of time.
  static Band hz(double low, double high) {
    const Band checked(low, high);
    return {2 * std::numbers::pi * checked.low_, 2 * std::numbers::pi * checked.high_};
  }

  double low() const { return low_; }
  double high() const { return high_; }
  bool contains(double frequency) const { return low_ <= frequency && frequency <= high_; }

  /// The ends in both units, with the second as the unit of time.
  std::string text() const {
    return detail::message(to_hz(low_), " to ", to_hz(high_), " Hz (", low_, " to ", high_, " rad/s)");
  }

  bool operator==(const Band&) const = default;

 private:
  double low_, high_;
};

}  // namespace tpds
