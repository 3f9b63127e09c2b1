#pragma once

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <iterator>
#include <vector>

#include "tpds/system/detail/sector_mesh.hpp"

namespace tpds::detail {

/// The convex hull of an element's nodes, in coordinates that make it about 2.5 wide in each direction
/// however long or thin it is.
class ElementShape {
 public:
  ElementShape(const SectorMesh& mesh, const std::vector<Index>& nodes) : corners_(3, std::ssize(nodes)) {
    for (Index k = 0; k < corners_.cols(); ++k)
      corners_.col(k) = mesh.points().col(nodes[static_cast<size_t>(k)]);
    centre_ = corners_.rowwise().mean();
    corners_.colwise() -= centre_;
    radius_ = corners_.colwise().norm().maxCoeff();

    // A beam or a shell is given a tenth of its length in the directions where it has none.
    constexpr double flat = 1e-4, thickness = 0.1;
    Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> axes;
    axes.computeDirect(corners_.lazyProduct(corners_.transpose()) / static_cast<double>(corners_.cols()));
    const Eigen::Vector3d widths = axes.eigenvalues().cwiseAbs().cwiseSqrt();
    is_solid_ = widths[0] > flat * widths[2];
    whitening_ = axes.eigenvectors().transpose();
    for (Index i = 0; i < 3; ++i)
      whitening_.row(i) /= widths[i] > flat * widths[2] ? widths[i] : thickness * widths[2];
  }

  const Eigen::Vector3d& centre() const { return centre_; }
  double radius() const { return radius_; }
  bool is_solid() const { return is_solid_; }

  /// A point's distance from the hull in those coordinates, from below and to about 0.01, by Gilbert's
  /// method. It stops once that is known to exceed `far`.
  double distance(const Eigen::Vector3d& point, double far) const {
    constexpr int most_steps = 2000;
    const Eigen::Matrix3Xd corners = whitening_.lazyProduct(corners_.colwise() - (point - centre_));
    Eigen::Vector3d nearest = corners.rowwise().mean();
    double least = 0;
    for (int step = 0; step < most_steps && least <= far && nearest.norm() - least > 0.01; ++step) {
      Index k = 0;
      least = std::max(least, nearest.transpose().lazyProduct(corners).minCoeff(&k) / nearest.norm());
      const Eigen::Vector3d towards = corners.col(k) - nearest;
      nearest += std::clamp(-nearest.dot(towards) / towards.squaredNorm(), 0.0, 1.0) * towards;
    }
    return least;
  }

 private:
  Eigen::Matrix3Xd corners_;
  Eigen::Vector3d centre_;
  Eigen::Matrix3d whitening_;
  double radius_;
  bool is_solid_;
};

/// The elements as far as K shows them: sets of nodes that are all coupled to each other.
inline std::vector<ElementShape> element_shapes(const SectorMesh& mesh) {
  constexpr size_t most_nodes =
      27;  // A larger set is a constraint or a condensed part, and has no such shape.
  std::vector<std::vector<Index>> neighbours, unseen;
  for (const Index i : mesh.all()) neighbours.push_back(mesh.neighbours(i));
  unseen = neighbours;
  const auto at = [](auto& lists, Index i) -> auto& { return lists[static_cast<size_t>(i)]; };

  std::vector<ElementShape> shapes;
  for (const Index first : mesh.all()) {
    while (!at(unseen, first).empty()) {
      std::vector<Index> nodes{first}, common = at(neighbours, first);
      for (Index next = at(unseen, first).back();; next = common.back()) {
        nodes.push_back(next);
        std::vector<Index> fewer;
        std::set_intersection(common.begin(), common.end(), at(neighbours, next).begin(),
                              at(neighbours, next).end(), std::back_inserter(fewer));
        common = std::move(fewer);
        if (common.empty()) break;
      }
      std::sort(nodes.begin(), nodes.end());
      for (const Index i : nodes)
        std::erase_if(at(unseen, i),
                      [&](Index j) { return std::binary_search(nodes.begin(), nodes.end(), j); });
      if (nodes.size() > most_nodes) continue;
      if (ElementShape shape(mesh, nodes); shape.radius() > 0) shapes.push_back(std::move(shape));
    }
  }
  return shapes;
}

}  // namespace tpds::detail
