#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "tpds/system/detail/element_shapes.hpp"

namespace tpds::detail {

/// Pairs the nodes of a sector's two cut faces, one to one, or says which of them have no partner.
class FacePairing {
 public:
  FacePairing(const SectorMesh& mesh, const CyclicSymmetry& symmetry) : mesh_(mesh), symmetry_(symmetry) {
    for (const Index i : mesh.all())
      (mesh.radial(i).norm() <= on_axis * mesh.spacing(i) ? axis_ : off_axis_).insert(i);
    if (symmetry.left.empty() != symmetry.right.empty())
      throw InvalidArgument("only one cut face has nodes; expected both faces, or neither");
    if (symmetry.left.empty()) {
      find_faces();
    } else {
      pair_named_faces(off_axis(symmetry.left), off_axis(symmetry.right));
    }
  }

  /// Leaves out what is clamped on both sides.
  CutFaces faces(std::vector<std::string>& warnings) const {
    CutFaces result;
    std::vector<Index> apart;
    double widest = 0;
    for (const auto& [left, right] : partners_) {
      if (mesh_.is_clamped(left) && mesh_.is_clamped(right)) continue;
      result.pairs.push_back({mesh_.number(left), mesh_.number(right)});
      const double gap = (mesh_.turned(left, 1) - mesh_.points().col(right)).norm();
      result.gap = std::max(result.gap, gap);
      if (gap <= visible * mesh_.spacing(left)) continue;
      apart.insert(gap > widest ? apart.begin() : apart.end(), mesh_.number(right));
      widest = std::max(widest, gap);
    }
    for (const Index i : axis_) {
      if (!mesh_.is_clamped(i)) result.axis_nodes.push_back(mesh_.number(i));
    }
    if (!close_.empty()) {
      std::vector<Index> numbers;
      for (const Index i : close_) numbers.push_back(mesh_.number(i));
      warnings.push_back(
          message("the next sector passes very near ", nodes_text(numbers),
                  ", but has no node there, so they are not tied to it; if that is meant, name the faces"));
    }
    if (!apart.empty()) {
      warnings.push_back(message("the cut faces pair up, but with a gap of up to ", widest, " at ",
                                 nodes_text(apart),
                                 "; they are tied as if they met, so the results are only as right as that"));
    }
    return result;
  }

 private:
  // Distances, as parts of the way to a node's nearest neighbour.
  static constexpr double visible = 1e-3;  ///< More than the rounding of a deck's coordinates.
  static constexpr double on_axis = 1e-2;
  static constexpr double in_reach = 0.25;  ///< Leaves no doubt which node is meant.
  static constexpr double near_miss = 0.5;  ///< Only a node on a face comes this near to the next sector.

  double tolerance(Index a, Index b) const {
    return symmetry_.tolerance.value_or(in_reach * std::max(mesh_.spacing(a), mesh_.spacing(b)));
  }

  std::vector<Index> off_axis(const std::vector<Index>& numbers) const {
    std::set<Index> places;
    for (const Index number : numbers) {
      if (!axis_.contains(mesh_.place(number))) places.insert(mesh_.place(number));
    }
    return {places.begin(), places.end()};
  }

  /// The node of `to` that node i of `from` meets when turned, if each is the other's nearest; or −1.
  Index partner(Index i, int sense, const PointSearch& from, const PointSearch& to, double reach) const {
    const auto [other, distance] = to.nearest(mesh_.turned(i, sense), reach);
    if (other < 0 || other == i || distance > tolerance(i, other)) return -1;
    return from.nearest(mesh_.turned(other, -sense), reach).index == i ? other : -1;
  }

  void add(Index i, Index other, int sense) {
    // After half a turn each face is the other's left.
    const bool is_left = symmetry_.sectors == 2 ? i < other : sense > 0;
    partners_.emplace(is_left ? i : other, is_left ? other : i);
    paired_.insert({i, other});
  }

  void pair_named_faces(std::vector<Index> left, std::vector<Index> right) {
    if (left.empty() && right.empty())
      throw InvalidArgument(
          "every node of the cut faces lies on the axis; expected the right face one turn from the left one");
    PointSearch lefts(mesh_.points(), left), rights(mesh_.points(), right);
    const auto misfit = [&](int sense) {
      double sum = 0;
      for (const Index i : left) sum += rights.nearest(mesh_.turned(i, sense)).distance;
      return sum;
    };
    if (misfit(-1) < misfit(1)) {
      left.swap(right);
      std::swap(lefts, rights);
    }

    const PointSearch everywhere(mesh_.points(), mesh_.all());
    for (const int sense : {1, -1}) {
      const PointSearch &own = sense > 0 ? lefts : rights, &opposite = sense > 0 ? rights : lefts;
      for (const Index i : sense > 0 ? left : right) {
        if (const Index other = partner(i, sense, own, opposite, infinity); other >= 0) {
          add(i, other, sense);
        } else if (const Index unnamed = partner(i, sense, everywhere, everywhere, tolerance(i, i));
                   unnamed >= 0 && (mesh_.is_clamped(i) || mesh_.is_clamped(unnamed))) {
          add(i, unnamed, sense);  // A list of faces may leave the clamped nodes out.
        } else if (const Index beside = opposite.nearest(mesh_.turned(i, sense)).index;
                   !mesh_.is_clamped(i) || (beside >= 0 && !mesh_.is_clamped(beside))) {
          strays_.insert(i);
        }
      }
    }
    require_sector_angle(left, right);
    require_paired("");
  }

  void find_faces() {
    const PointSearch nodes(mesh_.points(), {off_axis_.begin(), off_axis_.end()});
    for (const Index i : off_axis_) {
      const double reach = std::max(tolerance(i, i), near_miss * mesh_.spacing(i));
      for (const int sense : {1, -1}) {
        const auto [beside, distance] = nodes.nearest(mesh_.turned(i, sense), reach);
        if (beside < 0 || beside == i) continue;
        if (partner(i, sense, nodes, nodes, reach) == beside) {
          add(i, beside, sense);
        } else if (distance <= near_miss * mesh_.spacing(i) &&
                   !(mesh_.is_clamped(i) && mesh_.is_clamped(beside))) {
          strays_.insert(i);
        }
      }
    }
    if (partners_.empty() && strays_.empty()) {
      throw InvalidArgument("no node meets another after a turn of 1/", symmetry_.sectors,
                            " about the axis, so there are no cut faces; check the number of sectors and the "
                            "axis, and mesh both faces alike");
    }
    std::vector<Index> left, right;
    for (const auto& [first, second] : partners_) {
      left.push_back(first);
      right.push_back(second);
    }
    require_sector_angle(left, right);
    const std::vector<ElementShape> elements = element_shapes(mesh_);
    require_no_overlap(elements);
    find_loose_nodes(elements);
    require_paired(
        "; if those nodes are on no cut face, or share their place with another node, name the faces");
  }

  /// Finds the nodes without a partner that a turn puts on or in an element, or just short of one. Faces that
  /// are meshed differently may share only their corners, and tying those alone would leave a crack.
  void find_loose_nodes(const std::vector<ElementShape>& elements) {
    constexpr double touching = 0.02, very_near = 0.35;  // About 1% and 15% of the element's width.
    std::vector<Index> loose;
    std::set<Index> behind_faces;
    for (const Index i : off_axis_) {
      if (!paired_.contains(i) && !mesh_.is_clamped(i)) loose.push_back(i);
      if (!paired_.contains(i)) continue;
      for (const Index neighbour : mesh_.neighbours(i)) behind_faces.insert(neighbour);
    }
    const PointSearch search(mesh_.points(), loose);
    for (const ElementShape& element : elements) {
      for (const int sense : {1, -1}) {
        for (const Index i :
             search.within(mesh_.turned(element.centre(), -sense), (1 + very_near) * element.radius())) {
          if (strays_.contains(i)) continue;
          const double distance = element.distance(mesh_.turned(i, sense), very_near);
          if (distance <= touching) strays_.insert(i);
          if (distance <= very_near && !behind_faces.contains(i)) close_.insert(i);
        }
      }
    }
  }

  /// In a regular mesh, too small a turn carries whole elements onto others, and all their nodes pair up.
  void require_no_overlap(const std::vector<ElementShape>& elements) const {
    Eigen::Matrix3Xd centres(3, std::ssize(elements));
    std::vector<Index> all;
    for (const ElementShape& element : elements)
      centres.col(all.emplace_back(std::ssize(all))) = element.centre();
    const PointSearch search(centres, all);
    for (const Index k : all) {
      const double radius = elements[static_cast<size_t>(k)].radius();
      const Index other = search.nearest(mesh_.turned(centres.col(k), 1), visible * radius).index;
      // Beams and shells may lie in the faces themselves, but nothing solid does.
      if (other < 0 || other == k || !elements[static_cast<size_t>(k)].is_solid()) continue;
      throw InvalidArgument("a turn of 1/", symmetry_.sectors,
                            " carries elements of the sector onto others, so it spans more than one of ",
                            symmetry_.sectors, " sectors; check the number of sectors");
    }
  }

  /// Refuses faces whose angle is plainly that of another number of sectors.
  void require_sector_angle(const std::vector<Index>& left, const std::vector<Index>& right) const {
    if (left.size() != right.size() || symmetry_.sectors == 2) return;
    Eigen::Vector3d first = Eigen::Vector3d::Zero(), second = first;
    for (const Index i : left) first += mesh_.radial(i);
    for (const Index i : right) second += mesh_.radial(i);
    const double angle = std::atan2(first.cross(second).norm(), first.dot(second));
    const double count = 2 * std::numbers::pi / angle, whole = std::round(count);
    // Faces that are one turn apart have their centres equally far from the axis.
    constexpr double rounding = 1e-4;
    if (!(std::abs(count - whole) < rounding * whole) || whole == static_cast<double>(symmetry_.sectors) ||
        std::abs(first.norm() - second.norm()) > rounding * first.norm())
      return;
    throw InvalidArgument("the cut faces are ", angle * 180 / std::numbers::pi,
                          " degrees apart, which makes ", whole, " sectors and not ", symmetry_.sectors,
                          "; correct the number of sectors");
  }

  void require_paired(const char* advice) const {
    std::map<Index, int> uses;
    for (const auto& [left, right] : partners_) ++uses[left], ++uses[right];
    std::vector<Index> twice, alone;
    for (const auto& [i, count] : uses) {
      if (count > 1 && !mesh_.is_clamped(i)) twice.push_back(mesh_.number(i));
    }
    for (const Index i : strays_) alone.push_back(mesh_.number(i));
    if (!twice.empty()) {
      throw InvalidArgument("both cut faces have ", nodes_text(twice),
                            ", off the axis, so the model spans more than one of ", symmetry_.sectors,
                            " sectors; check the number of sectors and the faces");
    }
    if (alone.empty()) return;
    throw InvalidArgument("the cut faces do not pair up: a turn of 1/", symmetry_.sectors,
                          " finds no partner of its own for ", nodes_text(alone),
                          "; mesh both faces alike, and check the axis, the number of sectors and the "
                          "position tolerance",
                          advice);
  }

  const SectorMesh& mesh_;
  const CyclicSymmetry& symmetry_;
  std::set<Index> axis_, off_axis_, paired_, strays_, close_;
  std::set<std::pair<Index, Index>> partners_;
};

}  // namespace tpds::detail
