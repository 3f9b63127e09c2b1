#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <functional>
#include <limits>
#include <numbers>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/core/time_base.hpp"
#include "tpds/linalg/stability.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// The point of the stability boundary at a frequency in radians per sample, or per unit of time.
template <class C>
C boundary_point(double frequency, TimeBase time) {
  return C(time.is_discrete() ? std::polar(1.0, frequency) : std::complex<double>(0, frequency));
}

/// A gain and where it is reached: in radians per sample, or per unit of time.
struct Peak {
  double value = 0;
  double frequency = 0;
};

using Gain = std::function<double(double frequency)>;

/// What bounds how fast a stable transfer function can change along the boundary.
struct PoleMap {
  std::vector<std::complex<double>> poles;
  TimeBase time;
  bool symmetric;     ///< The gain at −ω is that at ω.
  double blocks = 1;  ///< The number of independent slices that share the poles.

  void add(const std::vector<std::complex<double>>& more) {
    poles.insert(poles.end(), more.begin(), more.end());
  }

  /// The frequencies at which rounding shows most: 0, that of a peak, and those of the least damped poles.
  std::vector<double> telling(double peak = 0) const {
    constexpr size_t most = 24;
    const auto damping = [&](std::complex<double> pole) {
      return std::abs(stability_margin(pole, time)) / (time.is_discrete() ? 1 : std::abs(pole));
    };
    auto sorted = poles;
    std::erase_if(sorted, [&](auto pole) { return pole == 0.0 || (symmetric && pole.imag() < 0); });
    std::sort(sorted.begin(), sorted.end(), [&](auto p, auto q) { return damping(p) < damping(q); });
    std::vector<double> frequencies{0};
    if (peak != 0 && std::isfinite(peak)) frequencies.push_back(peak);
    for (size_t i = 0; i < sorted.size() && frequencies.size() < most; ++i) {
      const auto pole = sorted[i];
      const double frequency = time.is_discrete() ? std::arg(pole) : pole.imag();
      const auto is_near = [&](double other) {
        return 4 * std::abs(other - frequency) < std::abs(stability_margin(pole, time));
      };
      if (std::none_of(frequencies.begin(), frequencies.end(), is_near)) frequencies.push_back(frequency);
    }
    return frequencies;
  }

  /// A step that stays short beside the nearest pole, and beside the phase of the all-pass function with
  /// these poles, which by Bernstein's inequality turns as fast as any function with them can.
  double step_at(double frequency) const {
    const std::complex<double> z =
        time.is_discrete() ? std::polar(1.0, frequency) : std::complex<double>(0, frequency);
    double nearest = infinity, turning = 0;
    for (const auto pole : poles) {
      const double distance = std::abs(z - pole);
      const double depth =
          std::abs(stability_margin(pole, time)) * (time.is_discrete() ? 1 + std::abs(pole) : 2);
      nearest = std::min(nearest, distance);
      turning += depth / distance / distance;
    }
    constexpr double most_radians = 1.2;
    // The last two carry it past a pole on the boundary.
    return std::max({std::min(nearest / 2, most_radians * blocks / turning),
                     8 * epsilon<double> * std::abs(frequency), std::numeric_limits<double>::min()});
  }

  /// Ascending frequencies between which no peak can hide.
  std::vector<double> grid() const {
    constexpr double flat_beyond = 1e4;  // From here on a pole changes the gain by less than 1e-8.
    double end = std::numbers::pi;
    if (time.is_continuous()) {
      end = 0;
      for (const auto pole : poles) end = std::max(end, flat_beyond * std::abs(pole));
    }
    std::vector<double> points{0};
    for (const double sign : {1.0, -1.0}) {
      for (double at = 0; at < end && (sign > 0 || !symmetric);) {
        at = std::min(end, at + step_at(sign * at));
        points.push_back(sign * at);
      }
    }
    std::sort(points.begin(), points.end());
    return points;
  }
};

/// The diagonal of a triangular matrix.
template <class C>
std::vector<std::complex<double>> poles_of(const Matrix<C>& t) {
  std::vector<std::complex<double>> poles(static_cast<size_t>(t.rows()));
  for (Index i = 0; i < t.rows(); ++i) poles[static_cast<size_t>(i)] = t(i, i);
  return poles;
}

/// The golden sections that narrow a step of the grid to 1% and to 1e-6. A peak's height is right to the
/// square.
inline constexpr int rough_sections = 10, fine_sections = 30;

/// Climbs from `start` within [low, high] by golden sections.
inline Peak golden_section_peak(const Gain& gain, Peak start, double low, double high, int steps) {
  for (int step = 0; step < steps; ++step) {
    const bool upward = high - start.frequency > start.frequency - low;
    const double trial =
        start.frequency + (2 - std::numbers::phi) * ((upward ? high : low) - start.frequency);
    const double value = gain(trial);
    if (value > start.value) {
      (upward ? low : high) = start.frequency;
      start = {value, trial};
    } else {
      (upward ? high : low) = trial;
    }
  }
  return start;
}

/// The highest gain on an ascending grid, after `steps` golden sections on each of its leading local maxima.
inline Peak highest_on(const std::vector<double>& grid, const Gain& gain, int steps) {
  constexpr size_t most_climbed = 12;
  constexpr double hopeless = 0.7;  // A peak is never this far above its sample of the grid.
  std::vector<double> values(grid.size());
  std::transform(grid.begin(), grid.end(), values.begin(), gain);
  const auto before = [](size_t i) { return i == 0 ? i : i - 1; };
  const auto after = [&](size_t i) { return std::min(i + 1, grid.size() - 1); };
  std::vector<size_t> maxima;
  for (size_t i = 0; i < grid.size(); ++i) {
    if (values[i] >= values[before(i)] && values[i] >= values[after(i)]) maxima.push_back(i);
  }
  std::stable_sort(maxima.begin(), maxima.end(), [&](size_t i, size_t j) { return values[i] > values[j]; });
  maxima.resize(std::min(maxima.size(), most_climbed));
  Peak best;
  for (const size_t i : maxima) {
    if (values[i] <= hopeless * best.value) break;
    const Peak peak = golden_section_peak(gain, {values[i], grid[i]}, grid[before(i)], grid[after(i)], steps);
    if (peak.value > best.value) best = peak;
  }
  return best;
}

}}  // namespace tpds::detail
