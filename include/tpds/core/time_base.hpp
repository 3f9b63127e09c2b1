#pragma once

#include <cmath>

#include "tpds/core/errors.hpp"

namespace tpds {

/// Whether a system runs in discrete or continuous time, and its sample time.
class TimeBase {
 public:
  /// Discrete time with no stated sample time.
  constexpr TimeBase() = default;

  /// From MATLAB's `Ts`: 0 is continuous; positive is discrete; −1 is discrete with no stated sample time.
  constexpr explicit TimeBase(double sample_time) : sample_time_(sample_time) {
    if (sample_time != -1 && !(sample_time >= 0 && sample_time < detail::infinity)) {
      throw InvalidArgument("the sample time Ts is ", sample_time,
                            "; expected 0 (continuous), a positive number or -1 (discrete)");
    }
  }

  constexpr bool is_discrete() const { return sample_time_ != 0; }
  constexpr bool is_continuous() const { return sample_time_ == 0; }
  constexpr double sample_time() const { return sample_time_; }

  constexpr bool operator==(const TimeBase&) const = default;

 private:
  double sample_time_ = -1;
};

inline constexpr TimeBase discrete{};
inline constexpr TimeBase continuous{0.0};

namespace detail {

/// The time base of two systems that are joined or compared. An unstated sample time gives way to a stated
/// one.
inline TimeBase common_time(TimeBase first, TimeBase second) {
  const double a = first.sample_time(), b = second.sample_time();
  if (a == b || (a > 0 && b < 0)) return first;
  if (a < 0 && b > 0) return second;
  throw InvalidArgument("the systems' sample times are ", a, " and ", b,
                        " (0 is continuous, -1 discrete); expected the same");
}

}  // namespace detail

}  // namespace tpds
