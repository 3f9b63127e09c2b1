#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <optional>
#include <vector>

#include "tpds/core/band.hpp"
#include "tpds/core/time_base.hpp"

namespace tpds::detail {

/// The stability boundary as the axis of a continuous system: a discrete one is seen through the bilinear
/// map, under which θ radians a sample are at tan(θ/2).
struct FrequencyAxis {
  TimeBase time;

  std::complex<double> point(double at) const {
    return time.is_discrete() ? std::polar(1.0, 2 * std::atan(at)) : std::complex<double>(0, at);
  }
  std::complex<double> image(std::complex<double> pole) const {
    if (time.is_continuous()) return pole;
    if (pole == -1.0) return -infinity;
    return std::isinf(pole.real()) ? 1 : (pole - 1.0) / (pole + 1.0);
  }
  /// Where a user's frequency lies, up to half the sampling rate.
  double place(double frequency) const {
    constexpr double nearly_a_half_turn = 3.1415;
    const double step = time.sample_time() > 0 ? time.sample_time() : 1;
    return time.is_discrete() ? std::tan(std::min(frequency * step, nearly_a_half_turn) / 2) : frequency;
  }
};

/// A place on that axis where the full model was solved, and whether the solve went into the projection.
struct Probe {
  double at;
  bool builds;
};

/// The places that the probes leave unchecked on one side of 0, from `low` to `high`. They are the middle of
/// each stretch that is wide or lies between two probes that built the projection, where its error is
/// largest. Nothing changes below `slowest`.
inline std::vector<double> unchecked_places(std::vector<Probe> probes, double low, double high,
                                            double slowest) {
  constexpr double widest = 30, narrowest = 1 + 1e-9;
  std::erase_if(probes, [&](const Probe& probe) { return probe.at < low || probe.at > high; });
  std::sort(probes.begin(), probes.end(), [](const Probe& a, const Probe& b) { return a.at < b.at; });
  std::vector<double> places;
  if (probes.empty() || probes.front().at > low) places.push_back(low);
  if (probes.empty() || probes.back().at < high) places.push_back(high);
  for (size_t i = 1; i < probes.size(); ++i) {
    const double to = probes[i].at, from = std::max(probes[i - 1].at, std::min(slowest, to / 4));
    if (to > from * (probes[i - 1].builds && probes[i].builds ? narrowest : widest))
      places.push_back(std::sqrt(from) * std::sqrt(to));
  }
  return places;
}

}  // namespace tpds::detail
