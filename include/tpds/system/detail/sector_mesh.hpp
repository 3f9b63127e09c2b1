#pragma once

#include <Eigen/Geometry>
#include <Eigen/SparseCore>
#include <algorithm>
#include <map>
#include <numbers>
#include <numeric>
#include <string>
#include <vector>

#include "tpds/system/detail/point_search.hpp"
#include "tpds/system/sector_geometry.hpp"

namespace tpds::detail {

inline Eigen::Vector3d as_vector(const std::array<double, 3>& point) {
  return {point[0], point[1], point[2]};
}

/// The rotation that carries a sector onto the next.
inline Eigen::Matrix3d sector_turn(const CyclicSymmetry& symmetry) {
  if (symmetry.sectors == 1) return Eigen::Matrix3d::Identity();
  const double angle = 2 * std::numbers::pi / static_cast<double>(symmetry.sectors);
  return Eigen::AngleAxisd(angle, as_vector(symmetry.axis).stableNormalized()).toRotationMatrix();
}

/// "node 7", or "nodes 7, 8, 9, 12, 20 and 3 more".
inline std::string nodes_text(const std::vector<Index>& numbers) {
  constexpr size_t most_named = 5;
  std::string text = numbers.size() == 1 ? "node " : "nodes ";
  for (size_t i = 0; i < std::min(numbers.size(), most_named); ++i)
    text += message(i > 0 ? ", " : "", numbers[i]);
  return numbers.size() > most_named ? message(text, " and ", numbers.size() - most_named, " more") : text;
}

/// A sector's nodes as the search for its faces sees them: by their place in the list, and about the axis.
class SectorMesh {
 public:
  SectorMesh(const Eigen::SparseMatrix<double>& stiffness, const std::vector<Dof>& dofs,
             const std::vector<MeshNode>& nodes, const CyclicSymmetry& symmetry)
      : stiffness_(stiffness),
        dofs_(dofs),
        nodes_(nodes),
        axis_(as_vector(symmetry.axis).stableNormalized()),
        turn_(sector_turn(symmetry)),
        points_(3, std::ssize(nodes)),
        rows_(nodes.size()) {
    for (Index i = 0; i < size(); ++i) {
      points_.col(i) = as_vector(nodes[static_cast<size_t>(i)].position) - as_vector(symmetry.origin);
      places_[number(i)] = i;
    }
    for (size_t row = 0; row < dofs.size(); ++row) {
      if (dofs[row].direction > 0) rows_[static_cast<size_t>(place(dofs[row].node))].push_back(Index(row));
    }
    measure_spacing();
  }

  Index size() const { return points_.cols(); }
  const Eigen::Matrix3Xd& points() const { return points_; }
  Index number(Index i) const { return nodes_[static_cast<size_t>(i)].number; }
  bool is_clamped(Index i) const { return rows_[static_cast<size_t>(i)].empty(); }

  Index place(Index number) const {
    const auto found = places_.find(number);
    if (found != places_.end()) return found->second;
    throw InvalidArgument("a cut face has node ", number, ", which is not among the nodes");
  }

  std::vector<Index> all() const {
    std::vector<Index> places(nodes_.size());
    std::iota(places.begin(), places.end(), 0);
    return places;
  }

  /// The distance to the nearest other node: the size of the elements there.
  double spacing(Index i) const { return spacing_[i]; }

  /// Where node i lies in the next sector or, with a negative `sense`, in the one before.
  Eigen::Vector3d turned(Index i, int sense) const { return turned(points_.col(i), sense); }
  Eigen::Vector3d turned(const Eigen::Vector3d& point, int sense) const {
    return sense > 0 ? Eigen::Vector3d(turn_ * point) : turn_.transpose() * point;
  }

  /// Node i's offset from the axis.
  Eigen::Vector3d radial(Index i) const { return points_.col(i) - axis_.dot(points_.col(i)) * axis_; }

  /// The nodes that K couples to node i.
  std::vector<Index> neighbours(Index i) const {
    std::vector<Index> found;
    for (const Index row : rows_[static_cast<size_t>(i)]) {
      for (Eigen::SparseMatrix<double>::InnerIterator entry(stiffness_, row); entry; ++entry) {
        const Dof& dof = dofs_[static_cast<size_t>(entry.row())];
        if (dof.direction > 0 && dof.node != number(i)) found.push_back(place(dof.node));
      }
    }
    std::sort(found.begin(), found.end());
    found.erase(std::unique(found.begin(), found.end()), found.end());
    return found;
  }

 private:
  void measure_spacing() {
    // Decks often give five or six digits, so nodes nearer than this are in one place, as a spring's ends
    // are.
    constexpr double coincident = 1e-5;
    const double extent = (points_.rowwise().maxCoeff() - points_.rowwise().minCoeff()).norm();
    const PointSearch search(points_, all());
    spacing_.resize(size());
    for (Index i = 0; i < size(); ++i)
      spacing_[i] = std::min(extent, search.nearest(points_.col(i), infinity, coincident * extent).distance);
  }

  const Eigen::SparseMatrix<double>& stiffness_;
  const std::vector<Dof>& dofs_;
  const std::vector<MeshNode>& nodes_;
  Eigen::Vector3d axis_;
  Eigen::Matrix3d turn_;
  Eigen::Matrix3Xd points_;
  Eigen::VectorXd spacing_;
  std::map<Index, Index> places_;
  std::vector<std::vector<Index>> rows_;
};

}  // namespace tpds::detail
