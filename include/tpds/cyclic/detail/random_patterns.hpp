#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <random>
#include <vector>

#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/cyclic/mistuning_results.hpp"

namespace tpds::detail { inline namespace TPDS_CYCLIC_ABI {

/// Independent normal deviations for each blade of each sample. They are drawn in turn from one engine, so a
/// longer run starts with a shorter one's.
inline std::vector<std::vector<double>> random_patterns(const cyclic::MonteCarloOptions& options,
                                                        Index blades) {
  std::mt19937_64 engine(options.seed);
  std::vector<std::vector<double>> patterns;
  patterns.reserve(static_cast<size_t>(options.samples));
  for (Index i = 0; i < options.samples; ++i) {
    const Vector<double> drawn = options.sigma * random_matrix<double>(blades, 1, engine);
    if (drawn.minCoeff() <= -1) {
      throw InvalidArgument(
          "sigma is ", options.sigma, ", which gives a blade of sample ", i + 1,
          " a stiffness that is not positive; expected a small part of 1, such as 0.02 for 2%");
    }
    patterns.emplace_back(drawn.begin(), drawn.end());
  }
  return patterns;
}

/// The places of the `count` largest values, descending.
inline std::vector<size_t> largest_places(const std::vector<double>& values, size_t count) {
  std::vector<size_t> places(values.size());
  std::iota(places.begin(), places.end(), 0);
  std::stable_sort(places.begin(), places.end(), [&](size_t i, size_t k) { return values[i] > values[k]; });
  places.resize(std::min(count, places.size()));
  return places;
}

/// The count of samples below a true percentile is binomial, so the order statistics one deviation of that
/// count to each side of it are two standard errors apart, whatever the distribution.
inline std::vector<cyclic::Percentile> percentiles_of(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  const auto count = static_cast<double>(values.size());
  const auto quantile = [&](double part) {
    const double rank = std::clamp(part, 0.0, 1.0) * (count - 1);
    return std::lerp(values[static_cast<size_t>(rank)], values[static_cast<size_t>(std::ceil(rank))],
                     rank - std::floor(rank));
  };
  constexpr double fewest_beyond = 5;
  std::vector<cyclic::Percentile> result;
  for (const double per_mille : {50, 500, 900, 950, 990, 999}) {
    const double part = per_mille / 1000, spread = std::sqrt(part * (1 - part) / count);
    const bool is_known = count * std::min(per_mille, 1000 - per_mille) >= 1000 * fewest_beyond;
    if (!is_known && per_mille == 999) break;
    result.push_back({per_mille / 10, quantile(part)});
    if (is_known) result.back().error = (quantile(part + spread) - quantile(part - spread)) / 2;
  }
  return result;
}

}}  // namespace tpds::detail
