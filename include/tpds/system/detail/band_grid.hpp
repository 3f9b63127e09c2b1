#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <vector>

#include "tpds/core/band.hpp"

namespace tpds::detail {

/// Ascending frequencies over a band, which close in on each pole so that no resonance lies between two.
///
/// The poles are those of continuous time.
inline std::vector<double> band_grid(const std::vector<std::complex<double>>& poles, const Band& band) {
  // Steps of this part of the distance to the nearest pole miss a peak's height by about 1%.
  constexpr double closeness = 0.3;
  constexpr double fewest_steps = 200;
  const double least_step = 4 * epsilon<double> * band.high(), unit = 1 / band.high();
  std::vector<double> grid{band.low()};
  while (grid.back() < band.high()) {
    const std::complex<double> at(0, grid.back());
    double nearest = infinity;  // Squared, and in units of the band's top, so that it cannot overflow.
    for (const auto pole : poles) {
      const std::complex<double> gap = (at - pole) * unit;
      nearest = std::min(nearest, gap.real() * gap.real() + gap.imag() * gap.imag());
    }
    const double step =
        std::min((band.high() - band.low()) / fewest_steps, closeness * std::sqrt(nearest) * band.high());
    grid.push_back(std::min(band.high(), grid.back() + std::max(step, least_step)));
  }
  for (const auto pole : poles) {
    if (band.contains(pole.imag())) grid.push_back(pole.imag());
  }
  std::sort(grid.begin(), grid.end());
  grid.erase(std::unique(grid.begin(), grid.end()), grid.end());
  return grid;
}

}  // namespace tpds::detail
