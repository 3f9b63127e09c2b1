#pragma once

#include <algorithm>
#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

#include "tpds/core/scalar.hpp"

// What the element types of CalculiX and Abaqus have in common.

namespace tpds::detail {

struct Element {
  std::string type;
  std::vector<Index> nodes;
};

/// The number after a prefix, as the 20 of "C3D20R"; 0 if the type starts otherwise.
inline size_t number_after(std::string_view type, std::string_view prefix) {
  if (!type.starts_with(prefix)) return 0;
  size_t number = 0;
  for (const char c : type.substr(prefix.size(), 2)) {
    if (c < '0' || c > '9') break;
    number = 10 * number + static_cast<size_t>(c - '0');
  }
  return number;
}

/// The nodes of a solid element, or 0 for any other kind.
inline size_t solid_nodes(std::string_view type) { return number_after(type, "C3D"); }

/// Whether CalculiX replaces it by solids on nodes of its own: a shell, beam, membrane, truss or plane
/// element.
inline bool is_expanded(std::string_view type) {
  const auto prefixes = {"S", "B", "M3D", "T2D", "T3D", "CPS", "CPE", "CAX"};
  return std::any_of(prefixes.begin(), prefixes.end(),
                     [&](const char* prefix) { return number_after(type, prefix) > 0; });
}

/// Whether it carries a fluid or heat, and so has no stiffness.
inline bool is_flow(std::string_view type) {
  return type == "D" || number_after(type, "F3D") > 0 || number_after(type, "DC3D") > 0;
}

/// The nodes on face 1, 2, … of a solid; none if it has no such face.
inline std::vector<Index> face_nodes(const Element& element, size_t face) {
  // Corners and then the middles of edges, counted from 1 as the manuals do.
  using Faces = std::vector<std::vector<size_t>>;
  static const Faces brick{{1, 2, 3, 4, 9, 10, 11, 12},  {5, 8, 7, 6, 16, 15, 14, 13},
                           {1, 5, 6, 2, 17, 13, 18, 9},  {2, 6, 7, 3, 18, 14, 19, 10},
                           {3, 7, 8, 4, 19, 15, 20, 11}, {4, 8, 5, 1, 20, 16, 17, 12}},
      tetrahedron{{1, 2, 3, 5, 6, 7}, {1, 4, 2, 8, 9, 5}, {2, 4, 3, 9, 10, 6}, {3, 4, 1, 10, 8, 7}},
      wedge{{1, 2, 3, 7, 8, 9},
            {4, 6, 5, 12, 11, 10},
            {1, 4, 5, 2, 13, 10, 14, 7},
            {2, 5, 6, 3, 14, 11, 15, 8},
            {3, 6, 4, 1, 15, 12, 13, 9}},
      none;
  const size_t count = solid_nodes(element.type);
  const Faces& faces = count == 8 || count == 20   ? brick
                       : count == 4 || count == 10 ? tetrahedron
                       : count == 6 || count == 15 ? wedge
                                                   : none;
  std::vector<Index> nodes;
  if (face < 1 || face > faces.size()) return nodes;
  for (const size_t local : faces[face - 1]) {
    if (local <= element.nodes.size()) nodes.push_back(element.nodes[local - 1]);
  }
  return nodes;
}

}  // namespace tpds::detail
