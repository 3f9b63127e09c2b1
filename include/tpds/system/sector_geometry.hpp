#pragma once

#include <array>
#include <compare>
#include <optional>
#include <string>
#include <vector>

#include "tpds/core/errors.hpp"

namespace tpds {

/// A degree of freedom of a finite element model.
struct Dof {
  Index node = 0;
  /// 1 to 3 move along x, y and z, and 4 to 6 turn about them. 0 is an unknown inside an element, whose node
  /// needs no position.
  Index direction = 0;

  /// As CalculiX and the command line write it, such as "107.2".
  std::string text() const { return detail::message(node, ".", direction); }

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads a defaulted comparison.
  friend auto operator<=>(const Dof&, const Dof&) = default;
};

struct MeshNode {
  Index number = 0;
  std::array<double, 3> position{};
};

/// How copies of a sector make a wheel: copy k is turned by 2πk/sectors about the axis, by the right-hand
/// rule.
struct CyclicSymmetry {
  /// 1 is an ordinary structure, which needs none of the rest.
  Index sectors = 1;
  /// The direction of the axis, and a point on it.
  std::array<double, 3> axis{0, 0, 1}, origin{};
  /// The nodes of the two cut faces, in any order and either way round. Without them the faces are the nodes
  /// that one turn carries onto each other.
  std::vector<Index> left{}, right{};
  /// How far a turned node may lie from its partner. By default, a quarter of the way to its nearest
  /// neighbour.
  std::optional<double> tolerance{};
};

/// Two nodes that are one in the wheel: `right` lies where one turn carries `left`.
struct FacePair {
  Index left = 0, right = 0;
};

/// Where a sector meets its neighbours.
struct CutFaces {
  std::vector<FacePair> pairs{};
  /// The nodes on the axis, each of which is its own partner.
  std::vector<Index> axis_nodes{};
  /// The largest distance of a turned node from its partner.
  double gap = 0;
};

}  // namespace tpds
