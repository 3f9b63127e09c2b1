#pragma once

#include <algorithm>
#include <array>
#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "tpds/io/detail/deck_matrices.hpp"
#include "tpds/io/formats/deck.hpp"

// The matrices that Abaqus writes beside a deck.

namespace tpds::detail {

/// job_STIFn.mtx and job_MASSn.mtx for each step n that has both, ascending.
inline std::vector<std::array<std::filesystem::path, 2>> abaqus_exports(const DeckFiles& files,
                                                                        const Deck& deck) {
  const auto steps = std::count_if(deck.cards.begin(), deck.cards.end(),
                                   [](const Card& card) { return card.keyword == "STEP"; });
  std::vector<std::array<std::filesystem::path, 2>> found;
  // The deck that made them may have had more steps than this one.
  for (Index step = 1; step <= std::clamp<Index>(steps, 9, 99); ++step) {
    for (const char* joint : {"_", ""}) {
      const std::array pair{files.beside(message(joint, "STIF", step, ".mtx")),
                            files.beside(message(joint, "MASS", step, ".mtx"))};
      if (!pair[0].empty() && !pair[1].empty()) found.push_back(pair);
    }
  }
  return found;
}

/// The nodes that belong to an element, or all of them where the deck lists no elements.
inline std::set<Index> used_nodes(const DeckMesh& mesh) {
  std::set<Index> used;
  for (const auto& [number, element] : mesh.elements) used.insert(element.nodes.begin(), element.nodes.end());
  if (!used.empty()) return used;
  for (const auto& [number, position] : mesh.nodes) used.insert(number);
  return used;
}

/// FORMAT=COORDINATE counts the dofs node by node. That tells which is which only if every node has as many.
inline std::vector<Dof> counted_dofs(const Deck& deck, Index size, const ReadGuard& guard) {
  const std::set<Index> nodes = used_nodes(deck.mesh);
  const bool has_solids =
      std::any_of(deck.mesh.elements.begin(), deck.mesh.elements.end(),
                  [](const auto& element) { return solid_nodes(element.second.type) > 0; });
  for (const bool with_clamped : {true, false}) {
    for (Index directions = 3; directions <= (has_solids ? 3 : 6) && deck.mesh.nodes_ascend;
         directions += 3) {
      std::vector<Dof> dofs;
      for (const Index node : nodes) {
        for (Index direction = 1; direction <= directions; ++direction) {
          if (with_clamped || !deck.clamped.contains({node, direction})) dofs.push_back({node, direction});
        }
      }
      if (std::ssize(dofs) == size) return dofs;
    }
  }
  guard.fail("its ", size, " rows cannot be matched to the deck's ", nodes.size(), " nodes",
             deck.mesh.nodes_ascend ? "" : ", which are not listed in ascending order",
             "; if it is whole and from this deck, export it with *MATRIX OUTPUT, FORMAT=MATRIX INPUT");
}

/// In an assembly Abaqus numbers the nodes from 1 in their order, whatever their labels.
inline void restore_node_labels(const Deck& deck, std::vector<Dof>& dofs, const ReadGuard& guard) {
  const auto is_label = [&](const Dof& dof) { return dof.node < 0 || deck.mesh.nodes.contains(dof.node); };
  if (deck.mesh.instance.empty() || std::all_of(dofs.begin(), dofs.end(), is_label)) return;
  std::vector<Index> labels;
  for (const auto& [number, position] : deck.mesh.nodes) labels.push_back(number);
  for (Dof& dof : dofs) {
    if (dof.node < 0) continue;
    if (!deck.mesh.nodes_ascend || dof.node == 0 || dof.node > std::ssize(labels))
      guard.fail(
          "it has node ", dof.node,
          ", which is not the deck's; write the deck without parts and assemblies, and export it again");
    dof.node = labels[static_cast<size_t>(dof.node - 1)];
  }
}

inline DeckMatrices read_abaqus_export(const std::array<std::filesystem::path, 2>& files, const Deck& deck,
                                       ReadGuard& guard) {
  DeckMatrices matrices{read_exported_matrix(files[0], guard), {}, {}};
  const bool is_counted = matrices.stiffness.dofs.empty();
  matrices.dofs = is_counted ? counted_dofs(deck, matrices.stiffness.size, guard) : matrices.stiffness.dofs;
  if (!is_counted) restore_node_labels(deck, matrices.dofs, guard);

  ExportedMatrix& mass = matrices.mass = read_exported_matrix(files[1], guard);
  if (mass.dofs.empty() != is_counted || (is_counted && mass.size > matrices.stiffness.size))
    guard.fail("its rows are not those of ", files[0].filename().string(),
               "; export both in one run and one format");
  if (is_counted) return matrices;

  std::map<Dof, int> rows;
  for (const Dof& dof : matrices.stiffness.dofs) rows.emplace(dof, static_cast<int>(rows.size()));
  for (auto& entry : mass.entries) {
    for (int* index : {&entry.row, &entry.column}) {
      const Dof& dof = mass.dofs[static_cast<size_t>(*index)];
      if (!rows.contains(dof))
        guard.fail("it has dof ", dof.text(), ", which ", files[0].filename().string(),
                   " lacks, so that is cut short or from another run");
      *index = rows[dof];
    }
  }
  return matrices;
}

}  // namespace tpds::detail
