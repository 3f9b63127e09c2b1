#pragma once

#include <algorithm>
#include <cmath>
#include <set>
#include <string>
#include <vector>

#include "tpds/io/detail/calculix.hpp"

// The stiffness of one element set of a CalculiX deck.

namespace tpds::detail {

/// An element set that ccx can export by itself.
class DeckBlade {
 public:
  /// @throws FileError for a set that is unknown or empty, or has a spring in it.
  DeckBlade(const Deck& deck, const std::string& name, const ReadGuard& guard) : deck_(deck) {
    const DeckMesh::Sets& sets = deck.mesh.element_sets;
    auto found = sets.find(deck_name(name));
    if (found == sets.end()) found = sets.find(deck.mesh.instance + deck_name(name));
    if (found == sets.end()) {
      std::vector<std::string> names;
      for (const auto& set : sets) names.push_back(set.first);
      guard.fail("there is no element set ", in_quotes(name), " for the blade; the deck has ",
                 names.empty() ? "none" : comma_list(names));
    }
    for (const Index number : found->second) {
      const std::string& type = deck.mesh.elements.at(number).type;
      if (solid_nodes(type) > 0) {
        elements_.insert(number);
      } else if (type != "MASS") {
        guard.fail("element ", number, " of the blade has TYPE=", type,
                   "; expected solid (C3D) elements alone");
      }
    }
    if (elements_.empty()) guard.fail("the element set ", in_quotes(name), " has no solid elements");
    // Prestress is no part of the blade's own stiffness, so only it can be left out.
    if (deck.history != nullptr && deck.history->keyword != "STEP")
      deck.history->head.fail("the blade cannot be exported with this ", deck.history->title(), "; ",
                              way_out);
  }

  static constexpr const char* way_out = "save the sector and its K_blade in a MAT or .npz file";

  /// The nodes that no other element has.
  std::set<Index> own_nodes() const {
    std::set<Index> nodes;
    for (const Index number : elements_) {
      const std::vector<Index>& own = deck_.mesh.elements.at(number).nodes;
      nodes.insert(own.begin(), own.end());
    }
    for (const auto& [number, element] : deck_.mesh.elements) {
      if (elements_.contains(number)) continue;
      for (const Index node : element.nodes) nodes.erase(node);
    }
    return nodes;
  }

  /// Has ccx export the whole deck, so that its constraints hold, with the other solids made void. Entries
  /// may repeat, and then add up.
  DeckMatrices export_stiffness(const Progress& progress, ReadGuard& guard) const {
    std::vector<std::string> said_before;
    const auto with_only = [&](const std::set<Index>& kept) {
      return run_calculix(export_deck(deck_, void_cards(kept)), "the blade's stiffness has to be exported",
                          progress, guard, said_before);
    };
    DeckMatrices blade = with_only(elements_);
    auto& entries = blade.stiffness.entries;
    const auto has_springs = [](const auto& item) {
      return solid_nodes(item.second.type) == 0 && item.second.type != "MASS";
    };
    if (std::any_of(deck_.mesh.elements.begin(), deck_.mesh.elements.end(), has_springs)) {
      const DeckMatrices springs = with_only({});
      for (const auto& [row, column, value] : springs.stiffness.entries)
        entries.push_back({row, column, -value});
    }
    std::erase_if(entries, [](const auto& entry) { return std::abs(entry.value) < void_entry; });
    return blade;
  }

 private:
  static constexpr double void_entry =
      1e-40;  // Far below any stiffness in any units, and far above the void's.

  /// A later section overrides an earlier one.
  std::string void_cards(const std::set<Index>& kept) const {
    std::string members;
    for (const auto& [number, element] : deck_.mesh.elements) {
      if (solid_nodes(element.type) > 0 && !kept.contains(number)) members += message(number, ",\n");
    }
    if (members.empty()) return "";
    return "*ELSET,ELSET=TPDSVOID\n" + members +
           "*MATERIAL,NAME=TPDSVOID\n*ELASTIC\n1e-60,0.3\n*DENSITY\n1\n"
           "*SOLID SECTION,ELSET=TPDSVOID,MATERIAL=TPDSVOID\n";
  }

  const Deck& deck_;
  std::set<Index> elements_;
};

}  // namespace tpds::detail
