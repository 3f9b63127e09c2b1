#pragma once

#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/system/comparison.hpp"
#include "tpds/system/sparse_tpds.hpp"
#include "tpds/system/structure.hpp"
#include "tpds/tensor/properties.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// About `count` positive, ascending frequencies that show a system's response. Up to a third sit on its
/// sharpest resonances.
template <Scalar T>
std::vector<double> frequency_grid(const TPDS<T>& system, Index count) {
  detail::require_at_least("the number of frequencies", count, 2);
  const bool is_discrete = system.time().is_discrete();
  // Each pole as the exponent of its motion: per sample, or per unit of time.
  std::vector<std::complex<double>> rates;
  double fastest = 0;
  for (const auto& slice : poles(system)) {
    for (const std::complex<double> pole : slice) {
      if (pole == 0.0) continue;
      rates.push_back(is_discrete ? std::log(pole) : pole);
      fastest = std::max(fastest, std::abs(rates.back()));
    }
  }
  const double high = is_discrete ? std::numbers::pi : fastest > 0 ? 10 * fastest : 10;
  constexpr double as_zero = 1e-9, resonant_damping = 0.3;
  double low = high / 100;  // Two decades at least, and one beyond the poles at each end.
  std::vector<std::pair<double, double>> resonances;
  for (const auto rate : rates) {
    if (std::abs(rate) > as_zero * high) low = std::min(low, std::abs(rate) / 10);
    const double damping = std::abs(rate.real() / rate.imag());
    if (damping > as_zero && damping < resonant_damping)
      resonances.emplace_back(damping, std::abs(rate.imag()));
  }
  std::sort(resonances.begin(), resonances.end());
  resonances.erase(std::unique(resonances.begin(), resonances.end()), resonances.end());
  resonances.resize(std::min(resonances.size(), static_cast<size_t>(count / 3)));

  std::vector<double> grid;
  const Index spaced = count - std::ssize(resonances);
  for (Index k = 0; k < spaced; ++k)
    grid.push_back(low * std::pow(high / low, static_cast<double>(k) / static_cast<double>(spaced - 1)));
  for (const auto& resonance : resonances) grid.push_back(resonance.second);
  std::sort(grid.begin(), grid.end());
  for (double& frequency : grid) frequency /= detail::frequency_unit(system.time());
  return grid;
}

/// Those of them that lie in a band, and half as many again across it.
template <Scalar T>
std::vector<double> frequency_grid(const TPDS<T>& system, Index count, const Band& band) {
  std::vector<double> grid = frequency_grid(system, count);
  const double low = band.low() > 0 ? band.low() : std::min(grid[0], band.high() / 100);
  std::erase_if(grid, [&](double frequency) { return frequency <= low || frequency >= band.high(); });
  const Index steps = count / 2;
  for (Index k = 0; k <= steps; ++k)
    grid.push_back(low * std::pow(band.high() / low, static_cast<double>(k) / static_cast<double>(steps)));
  std::sort(grid.begin(), grid.end());
  return grid;
}

/// compare_gains() by direct sparse solves, which checks a reduced model independently of how it was found.
template <Scalar T>
GainComparison compare_gains(const SparseTPDS<T>& full, const TPDS<T>& reduced,
                             const std::vector<double>& frequencies) {
  const bool is_unfolded = detail::is_unfolded_partner(full, reduced);
  GainComparison gains;
  for (const auto z : detail::boundary_points<complex_t<T>>(frequencies, full.time())) {
    auto exact = transfer_function(full, z);
    if (is_unfolded) exact = detail::unfolded_tensor(exact);
    const auto approximate = transfer_function(reduced, z);
    gains.full.push_back(spectral_norm(exact));
    gains.reduced.push_back(spectral_norm(approximate));
    gains.error.push_back(spectral_norm(exact - approximate));
  }
  return gains;
}

}}  // namespace tpds
