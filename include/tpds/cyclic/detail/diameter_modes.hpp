#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <vector>

#include "tpds/core/band.hpp"
#include "tpds/core/progress.hpp"
#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/cyclic/detail/diameter.hpp"
#include "tpds/cyclic/detail/eigenpairs.hpp"

namespace tpds::detail { inline namespace TPDS_CYCLIC_ABI {

/// Tells the modes whose stiffness is only the rounding of K, or only the gap between the faces.
class RigidModeTest {
 public:
  explicit RigidModeTest(const Substructure& parts) : diagonal_(parts.sector().K().diagonal()) {
    const Sector& sector = parts.sector();
    std::map<Index, Eigen::Vector3d> offsets;
    for (const MeshNode& node : sector.nodes()) {
      const auto& offset = offsets[node.number] =
          as_vector(node.position) - as_vector(sector.nodes()[0].position);
      extent_ = std::max(extent_, offset.norm());
    }
    if (extent_ == 0) extent_ = 1;

    // A rotation counts as the motion that it gives at the distance of the sector's extent.
    rigid_motions_ = Matrix<double>::Zero(sector.size(), 6);
    weights_ = Vector<double>::Zero(sector.size());
    for (Index row = 0; row < sector.size(); ++row) {
      const Dof& dof = sector.dofs()[static_cast<size_t>(row)];
      if (dof.direction == 0) continue;
      rigid_motions_(row, dof.direction - 1) = 1;
      weights_[row] = dof.direction > 3 ? extent_ : 1;
      if (dof.direction <= 3)
        rigid_motions_.row(row).tail<3>() =
            offsets[dof.node].cross(Eigen::Vector3d::Unit(dof.direction - 1)) / extent_;
    }
    for (const int row : parts.tie().rows()) {
      if (sector.dofs()[static_cast<size_t>(row)].direction <= 3)
        gap_stiffness_ += diagonal_[row] * sector.faces().gap * sector.faces().gap;
    }
  }

  enum class Kind { flexible, doubtful, rigid, rigid_within_gap };

  /// Judges a mode of unit mass by its computed squared frequency.
  ///
  /// @throws NumericalFailure if that is negative by more than rounding.
  Kind kind(double square, const Vector<std::complex<double>>& shape) const {
    // Each is a part of the energy that the mode would have if no terms cancelled.
    constexpr double arithmetic = 16 * epsilon<double>;
    constexpr double export_rounding = 1e-13;  // CalculiX writes 14 digits.
    constexpr double doubtful = 1e-12;         // Below this, that rounding reaches a frequency's third digit.
    constexpr double single_precision = 1e-6;
    const double energy = diagonal_.dot(shape.cwiseAbs2()), size = square / energy;
    if (energy == 0 || (size >= -export_rounding && size <= arithmetic)) return Kind::rigid;

    if (std::abs(size) < single_precision ||
        square < gap_energy(std::sqrt(shape.cwiseAbs2().maxCoeff()) / extent_)) {
      const Matrix<double> parts = as_columns_of<double>(weights_.asDiagonal() * shape),
                           fit = least_squares(rigid_motions_, parts);
      constexpr double nearly = 0.01;
      const bool moves_rigidly = norm<double>(parts - multiply(rigid_motions_, fit)) <= nearly * norm(parts);
      const double allowed = export_rounding * energy + gap_energy(norm<double>(fit.bottomRows(3)) / extent_);
      if (moves_rigidly && square <= allowed && size > -single_precision)
        return std::abs(size) <= export_rounding ? Kind::rigid : Kind::rigid_within_gap;
    }
    if (square < 0) {
      throw NumericalFailure("a mode has the negative squared frequency ", square,
                             ": the structure has buckled under its prestress, or K has too few digits");
    }
    return size < doubtful ? Kind::doubtful : Kind::flexible;
  }

 private:
  /// What turning by this angle costs when partners, which lie apart, have to move alike.
  double gap_energy(double angle) const { return gap_stiffness_ * angle * angle; }

  Vector<double> diagonal_, weights_;
  Matrix<double> rigid_motions_;
  double extent_ = 0, gap_stiffness_ = 0;
};

/// The lowest modes of one nodal diameter.
template <class S>
struct DiameterEigenmodes {
  Eigenpairs<S> pairs;                 ///< In the diameter's coordinates.
  Matrix<S> shapes;                    ///< Of unit mass, with the sector's rows.
  Vector<double> squared_frequencies;  ///< Exactly 0 for rigid-body modes.
  std::vector<Index> slackened;        ///< The rigid ones that had more stiffness than the rounding of K.
  std::vector<std::string> warnings;
};

template <class S>
HermitianMap<S> inertia_map(const Diameter& diameter, Monitor& monitor) {
  return [&diameter, &monitor](const Matrix<S>& y) {
    monitor.poll();
    return diameter.inertia(y);
  };
}

/// The modes up to the squared frequency `highest`, but not many more than `count`, with shapes to
/// `tolerance`.
template <class S>
DiameterEigenmodes<S> lowest_modes(const Diameter& diameter, Index count, double highest, double tolerance,
                                   Monitor& monitor) {
  const Substructure& parts = diameter.parts();
  // A rigid mode's rounding may be as large as the shift, and must not put it past the limit.
  const double least = 1 / (std::min(highest, parts.scale().massless) + 2 * parts.shift());
  DiameterEigenmodes<S> modes;
  modes.pairs =
      largest_eigenpairs(inertia_map<S>(diameter, monitor), diameter.size(), {count, least, tolerance});
  const Vector<double>& values = modes.pairs.values;
  modes.shapes = parts.in_sector_order(diameter.motion(modes.pairs.vectors)) *
                 values.cwiseSqrt().cwiseInverse().asDiagonal();

  const RigidModeTest test(parts);
  modes.squared_frequencies.resize(values.size());
  for (Index k = 0; k < values.size(); ++k) {
    using Kind = RigidModeTest::Kind;
    const double square = 1 / values[k] - parts.shift(), hz = to_hz(std::sqrt(std::abs(square)));
    const Kind kind = test.kind(square, convert<std::complex<double>>(modes.shapes.col(k)));
    const bool is_rigid = kind == Kind::rigid || kind == Kind::rigid_within_gap;
    modes.squared_frequencies[k] = is_rigid ? 0 : square;
    constexpr double lost_in_shift = 1e-4;  // Modes this far below the shift are no longer told apart.
    if (kind == Kind::rigid_within_gap) {
      modes.slackened.push_back(k);
      modes.warnings.push_back(message("a mode at ", hz,
                                       " Hz was taken for a rigid one, as it moves rigidly and the gap "
                                       "between the faces or a K of few digits explains that much"));
    } else if (kind == Kind::doubtful || (!is_rigid && square < lost_in_shift * parts.shift())) {
      modes.warnings.push_back(message(
          "the mode at ", hz,
          " Hz is so soft beside its elements that rounding may have moved it, or it is a mechanism"));
    }
  }
  return modes;
}

/// Calls body(Slice<S>{j}, diameter) for each nodal diameter j from 0 to s/2, in parallel, as a step each.
template <class Body>
void over_diameters(const Substructure& parts, Monitor& monitor, const Body& body) {
  const Index sectors = parts.sector().sectors();
  run_slices(sectors / 2 + 1, across_threads, [&](Index j) {
    try {
      visit_slice<double>(sectors, j, [&](auto slice) { body(slice, Diameter(parts, j)); });
    } catch (const NumericalFailure& error) {
      throw NumericalFailure("nodal diameter ", j, ": ", error.what());
    }
    monitor.advance();
  });
}

/// Factors a sector, runs `body` on that, and returns the sector's warnings. Progress counts the
/// factorisation as one step, and then so many `rounds` over the diameters.
inline std::vector<std::string> on_substructure(
    const Sector& sector, const Progress& progress, Index rounds,
    const std::function<void(const Substructure&, Monitor&)>& body) {
  const Index steps = 1 + rounds * (sector.sectors() / 2 + 1);
  const FaceTie tie(sector);
  Monitor(progress, steps).poll();
  with_substructure(sector, tie, [&](const Substructure& parts) {
    Monitor monitor(progress, steps);
    monitor.advance();
    body(parts, monitor);
  });
  std::vector<std::string> warnings = sector.warnings();
  for (const std::string& warning : tie.warnings()) warnings.push_back(warning);
  return warnings;
}

/// One such round, which calls body(Slice<S>{j}, diameter, monitor).
template <class Body>
std::vector<std::string> for_each_diameter(const Sector& sector, const Progress& progress, const Body& body) {
  return on_substructure(sector, progress, 1, [&](const Substructure& parts, Monitor& monitor) {
    over_diameters(parts, monitor,
                   [&](auto slice, const Diameter& diameter) { body(slice, diameter, monitor); });
  });
}

/// Adds the first warning of the first diameter that has one, and counts the rest.
inline void add_diameter_warnings(const std::vector<std::vector<std::string>>& by_diameter,
                                  std::vector<std::string>& warnings) {
  std::string first;
  size_t count = 0;
  for (size_t j = 0; j < by_diameter.size(); ++j) {
    if (count == 0 && !by_diameter[j].empty()) first = message("nodal diameter ", j, ": ", by_diameter[j][0]);
    count += by_diameter[j].size();
  }
  if (count > 0)
    warnings.push_back(count > 1 ? message(first, "; ", count - 1, " more modes are in doubt") : first);
}

}}  // namespace tpds::detail
