#pragma once

#include <algorithm>
#include <complex>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "tpds/core/band.hpp"
#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/cyclic/detail/diameter_modes.hpp"
#include "tpds/system/sector.hpp"

namespace tpds::cyclic { inline namespace TPDS_CYCLIC_ABI {

struct ModeOptions {
  /// The lowest modes of each nodal diameter to find: 10 unless there is a band.
  std::optional<Index> count{};
  /// Finds all the modes in this band, in place of a count.
  std::optional<Band> band{};
  /// Whether to return the shapes, which take 16 bytes for each dof and mode.
  bool shapes = true;
  Progress progress{};
};

/// The modes of one nodal diameter j. In sector k's own frame each is its shape times exp(2πijk/s).
struct DiameterModes {
  Index diameter = 0;
  /// Ascending, and exactly 0 for a rigid-body mode. The wheel has each twice, unless j is 0 or s/2.
  std::vector<double> hz{};
  /// A column for each, with the rows of the sector's K. Its modal mass is 1, and its largest entry is
  /// positive.
  Matrix<std::complex<double>> shapes{};
  /// How many lower modes lie below the band.
  Index below = 0;
};

struct Modes {
  /// For j = 0 … ⌊s/2⌋.
  std::vector<DiameterModes> diameters{};
  std::vector<std::string> warnings{};
};

/// Names the library that factors a sector: "CHOLMOD" or "Eigen".
inline std::string sparse_backend() { return detail::sparse_cholesky_name; }

/// The natural frequencies and mode shapes of a wheel, by nodal diameter.
///
/// The interior of the sector is factored once, and each diameter adds a dense factor of the faces. Where
/// modes cluster, a search from a second start confirms that none is missed, however often repeated.
///
/// @throws NumericalFailure if K is not positive semidefinite.
inline Modes modes(const Sector& sector, const ModeOptions& options = {}) {
  if (options.count && options.band)
    throw InvalidArgument("count and band are both set; expected one of them");
  const Index count = options.count.value_or(options.band ? std::numeric_limits<Index>::max() : 10);
  detail::require_at_least("count", count, 1);
  const double highest = options.band ? std::pow(options.band->high(), 2) : detail::infinity;

  constexpr double shape_tolerance = 1e-6;

  Modes result{std::vector<DiameterModes>(static_cast<size_t>(sector.sectors() / 2 + 1))};
  std::vector<std::vector<std::string>> doubts(result.diameters.size());
  result.warnings = detail::for_each_diameter(
      sector, options.progress,
      [&]<class S>(detail::Slice<S> slice, const detail::Diameter& diameter, detail::Monitor& monitor) {
        const auto found = detail::lowest_modes<S>(diameter, count, highest, shape_tolerance, monitor);
        const Vector<double> frequencies = found.squared_frequencies.cwiseSqrt();
        std::vector<Index> kept;
        for (Index k = 0; k < std::min(count, frequencies.size()); ++k) {
          if (!options.band || options.band->contains(frequencies[k])) kept.push_back(k);
        }
        std::stable_sort(kept.begin(), kept.end(),
                         [&](Index i, Index k) { return frequencies[i] < frequencies[k]; });

        DiameterModes own{slice.index,
                          {},
                          Matrix<std::complex<double>>(sector.size(), options.shapes ? std::ssize(kept) : 0)};
        own.below = options.band ? (frequencies.array() < options.band->low()).count() : 0;
        for (const Index k : kept) {
          if (Index largest = 0; options.shapes) {
            const double size = found.shapes.col(k).cwiseAbs().maxCoeff(&largest);
            own.shapes.col(std::ssize(own.hz)) = found.shapes.col(k) * (size / found.shapes(largest, k));
          }
          own.hz.push_back(to_hz(frequencies[k]));
        }
        result.diameters[static_cast<size_t>(slice.index)] = std::move(own);
        doubts[static_cast<size_t>(slice.index)] = found.warnings;
      });
  detail::add_diameter_warnings(doubts, result.warnings);

  const auto by_count = [](const DiameterModes& a, const DiameterModes& b) {
    return a.hz.size() < b.hz.size();
  };
  const auto [fewest, most] = std::minmax_element(result.diameters.begin(), result.diameters.end(), by_count);
  if (options.band && most->hz.empty())
    result.warnings.push_back("there is no mode from " + options.band->text());
  if (!options.band && std::ssize(fewest->hz) < count) {
    result.warnings.push_back(detail::message(count, " modes were asked for, but nodal diameter ",
                                              fewest->diameter, " has only ", fewest->hz.size(),
                                              " with any mass"));
  }
  return result;
}

}}  // namespace tpds::cyclic
