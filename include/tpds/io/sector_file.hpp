#pragma once

#include <algorithm>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/core/progress.hpp"
#include "tpds/io/detail/deck_sector.hpp"
#include "tpds/io/detail/sector_variables.hpp"
#include "tpds/io/read_variables.hpp"
#include "tpds/system/sector.hpp"

namespace tpds::io { inline namespace TPDS_ABI {

/// Each of the first four stands in for what the file says, or does not say.
struct SectorOptions {
  std::optional<Index> sectors{};
  /// A direction through the origin, or two points: 3 or 6 numbers.
  std::vector<double> axis{};
  /// The names of the two node sets of a deck that are the cut faces.
  std::vector<std::string> faces{};
  /// As CyclicSymmetry::tolerance.
  std::optional<double> tolerance{};
  Limits limits{};
  /// Called while ccx runs.
  Progress progress{};
  /// Reads the blade's stiffness too: this element set of a CalculiX deck, which ccx then exports, or the
  /// variable of this name, with or without "K_" before it.
  std::optional<std::string> blade{};
};

using NodeSets = std::map<std::string, std::vector<Index>>;

/// A sector, and the names that its file gave to sets of nodes.
struct SectorFile {
  Sector sector;
  /// By their names in capitals.
  NodeSets node_sets{};
  /// The stiffness of SectorOptions::blade, with the sector's rows.
  Sector::Sparse K_blade{};

  /// The dofs of a list such as "TIP.2,107.3". A set gives one for each of its nodes, in its order.
  std::vector<Dof> dofs(std::string_view list) const;
};

}}  // namespace tpds::io

namespace tpds::detail { inline namespace TPDS_ABI {

inline const std::vector<Index>& named_nodes(const io::NodeSets& sets, std::string_view name) {
  const auto found = sets.find(deck_name(name));
  if (found != sets.end() && !found->second.empty()) return found->second;
  if (found != sets.end()) throw InvalidArgument("the node set " + in_quotes(name) + " is empty");
  std::vector<std::string> names;
  for (const auto& set : sets) names.push_back(set.first);
  throw InvalidArgument("there is no node set ", in_quotes(name), "; the file has ",
                        names.empty() ? "none, so give a node's number" : comma_list(names));
}

/// Applies the options to the symmetry that a file gives.
inline CyclicSymmetry chosen_symmetry(CyclicSymmetry symmetry, bool has_axis,
                                      const io::SectorOptions& options, const io::NodeSets& sets) {
  symmetry.sectors = options.sectors.value_or(symmetry.sectors);
  if (options.tolerance) symmetry.tolerance = options.tolerance;
  if (!options.axis.empty()) set_axis(symmetry, options.axis);
  if (symmetry.sectors > 1 && !has_axis && options.axis.empty())
    throw InvalidArgument("there are ", symmetry.sectors, " sectors, but no axis; give the axis");
  if (symmetry.sectors == 1 && !options.sectors && (!options.axis.empty() || options.tolerance))
    throw InvalidArgument(
        "an axis or a face tolerance is given, but there is one sector; give the number of sectors");
  if (options.faces.empty()) return symmetry;
  if (options.faces.size() != 2)
    throw InvalidArgument("faces has ", options.faces.size(), " names; expected 2");
  if (symmetry.sectors == 1)
    throw InvalidArgument("faces are named, but there is one sector; give the number of sectors");
  symmetry.left = named_nodes(sets, options.faces[0]);
  symmetry.right = named_nodes(sets, options.faces[1]);
  return symmetry;
}

inline io::SectorFile read_deck(const std::filesystem::path& path, const io::SectorOptions& options) {
  ReadGuard guard(path.string(), options.limits);
  DeckFiles files(path);
  const Deck deck(files.read(guard), guard);
  io::NodeSets sets = deck.mesh.node_sets;
  for (const auto& [name, nodes] : deck.mesh.node_sets) {
    if (name.starts_with(deck.mesh.instance)) sets.try_emplace(name.substr(deck.mesh.instance.size()), nodes);
  }
  if (!deck.symmetry && !deck.left.empty() && !options.sectors)
    guard.fail(
        "the deck has a cyclic *TIE but no *CYCLIC SYMMETRY MODEL; add one, or give the sectors and the "
        "axis");
  CyclicSymmetry symmetry = deck.symmetry.value_or(CyclicSymmetry());
  symmetry.left = deck.left;
  symmetry.right = deck.right;
  symmetry.tolerance = deck.tolerance;
  try {
    auto [sector, blade] =
        deck_sector(files, deck, chosen_symmetry(symmetry, deck.symmetry.has_value(), options, sets),
                    options.blade, options.progress, guard);
    return {std::move(sector), sets, blade};
  } catch (const InvalidArgument& error) {
    guard.fail(error.what());
  }
}

}}  // namespace tpds::detail

namespace tpds::io { inline namespace TPDS_ABI {

inline std::vector<Dof> SectorFile::dofs(std::string_view list) const {
  std::vector<Dof> result;
  for (size_t start = 0; start <= list.size();) {
    const size_t end = std::min(list.find(',', start), list.size());
    const std::string_view item = detail::trimmed(list.substr(start, end - start));
    start = end + 1;
    const size_t dot = std::min(item.rfind('.'), item.size());
    const Index direction =
        detail::parse_whole<Index>(item.substr(std::min(dot + 1, item.size()))).value_or(0);
    if (direction < 1 || direction > 6)
      throw InvalidArgument(
          detail::in_quotes(item) +
          " is no dof; expected NODE.DIRECTION with a direction from 1 to 6, such as 107.2");
    const auto number = detail::parse_whole<Index>(item.substr(0, dot));
    for (const Index node :
         number ? std::vector{*number} : detail::named_nodes(node_sets, item.substr(0, dot)))
      result.push_back({node, direction});
  }
  return result;
}

/// Whether the name is a deck's: it ends in .inp or .inp.gz.
inline bool is_deck(const std::filesystem::path& path) { return detail::job_name(path).has_value(); }

/// Whether these variables hold a sector and no system.
inline bool has_sector(const Variables& variables) {
  const auto has = [&](const char* name) { return detail::has_anywhere(variables, name); };
  return has("k") && has("m") && has("dof") && !has("a");
}

/// The sector in the variables `K`, `M`, `dof`, `nodes`, `sectors`, `axis` and optionally `left` and `right`.
///
/// @throws FileError naming the variable or the nodes at fault.
inline SectorFile to_sector(const Variables& variables, const SectorOptions& options = {}) {
  const Variables& scope = variables.scope_of("K", "M");
  CyclicSymmetry symmetry{.left = detail::node_list(scope, "left"),
                          .right = detail::node_list(scope, "right")};
  if (!options.sectors) {
    static_cast<void>(scope.array("sectors"));  // Says what the file has instead.
    symmetry.sectors = detail::naming_variable(scope, "sectors", [&] {
      return detail::whole_value(detail::optional_number(scope, "sectors").value_or(0));
    });
  }
  return detail::naming_variable(scope, "", [&] {
    const bool has_axis = detail::is_given(scope, "axis");
    if (has_axis) detail::set_axis(symmetry, detail::axis_variable(scope));
    SectorFile file{Sector(detail::matrix_variable(scope, "K"), detail::matrix_variable(scope, "M"),
                           detail::dofs_variable(scope), detail::nodes_variable(scope),
                           detail::chosen_symmetry(symmetry, has_axis, options, {}))};
    if (options.blade) {
      const bool is_whole_name = detail::lower_case(*options.blade).starts_with("k_");
      const std::string name = (is_whole_name ? "" : "K_") + *options.blade;
      file.K_blade =
          detail::part_of_stiffness(file.sector, name.c_str(), detail::matrix_variable(scope, name.c_str()));
    }
    return file;
  });
}

/// Reads a sector from a CalculiX or Abaqus deck, or from a file of variables.
///
/// A deck's matrices are those beside it. Without them CalculiX's ccx exports them, in a temporary folder.
///
/// @throws FileError naming what cannot be honoured and the way out; MissingProgram without ccx.
inline SectorFile load_sector(const std::filesystem::path& path, const SectorOptions& options = {}) {
  return is_deck(path) ? detail::read_deck(path, options)
                       : to_sector(open_variables(path, options.limits), options);
}

}}  // namespace tpds::io
