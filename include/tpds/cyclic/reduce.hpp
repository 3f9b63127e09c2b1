#pragma once

#include <algorithm>
#include <complex>
#include <optional>
#include <string>
#include <vector>

#include "tpds/cyclic/damping.hpp"
#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/cyclic/detail/sector_reduction.hpp"
#include "tpds/reduce/reduced.hpp"
#include "tpds/system/sector.hpp"

namespace tpds::cyclic { inline namespace TPDS_CYCLIC_ABI {

struct ReduceOptions {
  /// The inputs: a force or a moment at each of these dofs, in every sector and in its own frame.
  std::vector<Dof> force{};
  /// The outputs: the displacements of these dofs, or of the forced ones if there are none.
  std::vector<Dof> watch{};
  /// By default assumed_damping(), with a warning.
  std::optional<Damping> damping{};
  /// Cuts the model further by T-BT. tolerance(e) allows an error of e times the largest gain in the band,
  /// and so may drop weak resonances.
  std::optional<Truncation> rule{};
  Progress progress{};
};

/// Reduces a wheel to a continuous model that is right in a band. Frontal slice k of its transfer function is
/// the response in sector k to a force in sector 0, and Fourier slice j is nodal diameter j.
///
/// It keeps the modes up to twice the band's top, and the static part of the rest. Rigid-body modes are kept
/// exactly, and come last in their slice. `measured_error` is from solves with the sector's own K and M.
///
/// @throws InvalidArgument naming a dof that is clamped or unknown.
inline ReducedTPDS<double> reduce(const Sector& sector, const Band& band, const ReduceOptions& options) {
  if (options.rule && options.rule->kind() == Truncation::Kind::above_noise)
    throw InvalidArgument("above_noise() is for measured data; expected another rule for a sector");
  const detail::ModalTask task{
      band, options.damping.value_or(assumed_damping()), detail::port_rows(sector, options.force, "forced"),
      detail::port_rows(sector, options.watch.empty() ? options.force : options.watch, "watched"),
      detail::static_accuracy(options.rule)};

  std::vector<detail::ModalSlice> slices(static_cast<size_t>(sector.sectors() / 2 + 1));
  std::vector<std::string> warnings = detail::for_each_diameter(
      sector, options.progress,
      [&]<class S>(detail::Slice<S> slice, const detail::Diameter& diameter, detail::Monitor& monitor) {
        slices[static_cast<size_t>(slice.index)] = detail::ModalReduction<S>(diameter, task, monitor).run();
      });
  if (!options.damping)
    warnings.push_back("no damping was given, so " + task.damping.text() + " was assumed");

  const detail::SectorReduction reduction(std::move(slices), task, sector.sectors(), options.progress);
  ReducedTPDS<double> rom =
      reduction.checked(options.rule ? reduction.cut(*options.rule) : reduction.uncut());
  rom.warnings.insert(rom.warnings.begin(), warnings.begin(), warnings.end());
  return rom;
}

}}  // namespace tpds::cyclic
