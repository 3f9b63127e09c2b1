#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "tpds/io/detail/abaqus.hpp"
#include "tpds/io/detail/deck_blade.hpp"
#include "tpds/system/sector.hpp"

namespace tpds::detail {

/// Refuses what makes the rows of a face node something other than its motion along x, y and z.
inline void require_plain_faces(const Deck& deck, const std::set<Index>& on_faces, const ReadGuard& guard) {
  const auto refuse = [&](const std::set<Index>& nodes, const char* keyword, const char* advice) {
    std::vector<Index> both;
    std::set_intersection(nodes.begin(), nodes.end(), on_faces.begin(), on_faces.end(),
                          std::back_inserter(both));
    if (!both.empty()) guard.fail(keyword, " acts on a cut face, at ", nodes_text(both), "; ", advice);
  };
  refuse(deck.transformed, "*TRANSFORM",
         "take those nodes out of its set, and give their *BOUNDARY in x, y and z");
  refuse(deck.in_equations, "*EQUATION", "keep equations off the faces, which tpds ties itself");
}

/// Joins a deck and its matrices into a sector, and checks that they belong together.
class DeckSector {
 public:
  /// With `has_local_dofs`, a node with a *TRANSFORM has its rows in those directions, as in Abaqus.
  DeckSector(const Deck& deck, DeckMatrices matrices, bool has_local_dofs, const ReadGuard& guard)
      : deck_(deck),
        matrices_(std::move(matrices)),
        has_local_dofs_(has_local_dofs),
        guard_(guard),
        used_(used_nodes(deck.mesh)) {
    for (const auto& [number, element] : deck.mesh.elements) {
      if (solid_nodes(element.type) > 0) in_solids_.insert(element.nodes.begin(), element.nodes.end());
    }
    choose_rows();
  }

  Sector build(const CyclicSymmetry& symmetry) const {
    std::set<Index> numbers = used_;
    numbers.insert(symmetry.left.begin(), symmetry.left.end());
    numbers.insert(symmetry.right.begin(), symmetry.right.end());
    for (const Dof& dof : dofs_) numbers.insert(dof.node);
    std::vector<MeshNode> nodes;
    for (const auto& [number, position] : deck_.mesh.nodes) {
      if (numbers.contains(number)) nodes.push_back({number, position});
    }
    Sector sector(kept_part(matrices_.stiffness, rows_), kept_part(matrices_.mass, rows_), dofs_,
                  std::move(nodes), symmetry);
    require_same_mesh(sector);
    check_faces(sector);
    if (!doubt_of_mass_.empty()) sector.add_warning(doubt_of_mass_);
    if (has_local_dofs_ && !deck_.transformed.empty())
      sector.add_warning(
          "at nodes with a *TRANSFORM, directions are those of the transform and not x, y and z");
    return sector;
  }

  /// The blade's stiffness with the sector's rows, which it must equal at the blade's own nodes.
  Sector::Sparse blade_part(const DeckMatrices& exported, const DeckBlade& blade, Sector& sector) const {
    std::map<Dof, int> places;
    for (size_t i = 0; i < rows_.size(); ++i) places[matrices_.dofs[i]] = rows_[i];
    std::vector<int> rows;
    rows.reserve(exported.dofs.size());
    for (const Dof& dof : exported.dofs) rows.push_back(places.try_emplace(dof, -1).first->second);
    Sector::Sparse part = kept_part(exported.stiffness, rows);

    double ratio = 1;
    for (const Index node : blade.own_nodes()) {
      for (Index direction = 1; direction <= 3; ++direction) {
        const auto row = sector.row_of({node, direction});
        const double own = row ? part.coeff(*row, *row) / sector.K().coeff(*row, *row) : 1;
        if (std::abs(own - 1) > std::abs(ratio - 1)) ratio = own;
      }
    }
    const std::string text = message("the blade's stiffness in the deck is up to ", ratio,
                                     " times that in the matrices beside it; export them again if they are "
                                     "out of date, or if they hold a step's temperature, ",
                                     DeckBlade::way_out);
    constexpr double other_model = 0.2, prestress = 0.05, rounding = 0.001;
    if (std::abs(ratio - 1) > other_model) guard_.fail(text);
    if (std::abs(ratio - 1) > (deck_.history != nullptr ? prestress : rounding)) sector.add_warning(text);
    return part_of_stiffness(sector, "the blade's stiffness", part);
  }

 private:
  /// Leaves out the clamped rows, and marks those inside elements.
  void choose_rows() {
    constexpr double abaqus_clamp = 1e35;  // Abaqus puts 1e36 on the diagonal of a clamped dof.
    const size_t count = matrices_.dofs.size();
    std::vector<char> is_held(count), has_diagonal(count), has_entry(count), has_mass(count);
    for (const auto& [row, column, value] : matrices_.stiffness.entries) {
      const auto i = static_cast<size_t>(row);
      has_entry[i] = has_entry[static_cast<size_t>(column)] = 1;
      if (row == column) has_diagonal[i] = 1, is_held[i] = value >= abaqus_clamp ? 1 : 0;
    }
    for (const auto& entry : matrices_.mass.entries) {
      if (entry.row == entry.column) has_mass[static_cast<size_t>(entry.row)] = 1;
    }
    const bool marks_clamps = std::find(is_held.begin(), is_held.end(), 1) != is_held.end();

    size_t last = count;  // The last translation in the files, whose mass a file that is cut short lacks.
    for (size_t i = 0; i < count; ++i) {
      Dof dof = matrices_.dofs[i];
      if (has_entry[i] > has_diagonal[i])
        guard_.fail("K has no diagonal entry for dof ", dof.text(),
                    ", so its file is cut short; export it again");
      const bool is_global = has_local_dofs_ || !deck_.transformed.contains(dof.node);
      if (is_held[i] != 0 || (!marks_clamps && is_global && deck_.clamped.contains(dof))) held_.insert(dof);
      const bool is_kept = !held_.contains(dof) && (has_entry[i] != 0 || has_mass[i] != 0);
      rows_.push_back(is_kept ? static_cast<int>(dofs_.size()) : -1);
      if (!is_kept) continue;
      if (used_.contains(dof.node) && dof.direction <= 3 && (last == count || matrices_.dofs[last] < dof))
        last = i;
      if (!deck_.mesh.nodes.contains(dof.node)) dof.direction = 0;
      dofs_.push_back(dof);
    }
    if (last == count || has_mass[last] != 0) return;
    doubt_of_mass_ = message("M has no entry for the last dof, ", matrices_.dofs[last].text(),
                             ", so its file is cut short or that part has no density");
    if (in_solids_.contains(matrices_.dofs[last].node)) guard_.fail(doubt_of_mass_, "; export it again");
  }

  Sector::Sparse kept_part(const ExportedMatrix& matrix, const std::vector<int>& rows) const {
    std::vector<Eigen::Triplet<double>> entries;
    entries.reserve(matrix.entries.size());
    for (const auto& [row, column, value] : matrix.entries) {
      const auto [j, i] = std::minmax(rows[static_cast<size_t>(row)], rows[static_cast<size_t>(column)]);
      if (j >= 0 && value != 0) entries.emplace_back(i, j, value);
    }
    Sector::Sparse lower(std::ssize(dofs_), std::ssize(dofs_));
    if (!entries.empty()) lower.setFromTriplets(entries.begin(), entries.end());
    return lower;
  }

  /// Two nodes of a solid element are always coupled.
  void require_same_mesh(const Sector& sector) const {
    for (const auto& [number, element] : deck_.mesh.elements) {
      if (solid_nodes(element.type) == 0 || element.nodes.size() < 2) continue;
      bool is_coupled = false;
      for (Index k = 0; k < 9 && !is_coupled; ++k) {
        const auto i = sector.row_of({element.nodes[0], 1 + k / 3}),
                   j = sector.row_of({element.nodes[1], 1 + k % 3});
        is_coupled = !i || !j || sector.K().coeff(*i, *j) != 0;
      }
      if (is_coupled) continue;
      guard_.fail("K does not couple nodes ", element.nodes[0], " and ", element.nodes[1], " of element ",
                  number, ", so the matrices are from another mesh; export them again");
    }
  }

  /// A dof that the matrices lack looks clamped. Unless the deck clamps it, a constraint has removed it.
  void check_faces(Sector& sector) const {
    std::set<Index> on_faces(sector.faces().axis_nodes.begin(), sector.faces().axis_nodes.end());
    for (const Index node : on_faces) {
      if (used_.contains(node)) continue;
      guard_.fail("node ", node,
                  " is on the axis but in no element, so it may or may not belong to all sectors; move it "
                  "off the axis");
    }
    for (const FacePair& pair : sector.faces().pairs) on_faces.insert({pair.left, pair.right});
    const size_t paired = on_faces.size();
    if (sector.sectors() > 1) {
      on_faces.insert(sector.symmetry().left.begin(), sector.symmetry().left.end());
      on_faces.insert(sector.symmetry().right.begin(), sector.symmetry().right.end());
    }
    require_plain_faces(deck_, on_faces, guard_);

    std::vector<Index> lacking, lacking_on_faces;
    for (const Index node : in_solids_) {
      for (Index direction = 1; direction <= 3; ++direction) {
        const Dof dof{node, direction};
        if (sector.row_of(dof) || deck_.clamped.contains(dof) || held_.contains(dof)) continue;
        (on_faces.contains(node) ? lacking_on_faces : lacking).push_back(node);
        break;
      }
    }
    const std::vector<std::string> keywords(deck_.constraints.begin(), deck_.constraints.end());
    if (!lacking_on_faces.empty() && !keywords.empty()) {
      guard_.fail("a constraint (", comma_list(keywords),
                  ") removes dofs of a cut face from the matrices, at ", nodes_text(lacking_on_faces),
                  "; keep it off the faces, or make those nodes its independent side");
    }
    if (!lacking_on_faces.empty() && 5 * lacking_on_faces.size() >= 2 * paired) {
      guard_.fail("the matrices lack a cut face, at ", nodes_text(lacking_on_faces),
                  "; export them from the deck without its cyclic *TIE");
    }
    lacking.insert(lacking.end(), lacking_on_faces.begin(), lacking_on_faces.end());
    if (!lacking.empty() && keywords.empty())
      sector.add_warning(message("the matrices lack dofs at ", nodes_text(lacking),
                                 " that the deck does not clamp; they are taken as clamped"));
  }

  const Deck& deck_;
  DeckMatrices matrices_;
  bool has_local_dofs_;
  const ReadGuard& guard_;
  std::set<Index> used_, in_solids_;
  std::set<Dof> held_;
  std::string doubt_of_mass_;
  std::vector<Dof> dofs_;
  std::vector<int> rows_;  ///< Each exported row's place in dofs_, or −1.
};

/// Reads the matrices beside a deck, or has ccx export them, and builds the sector. If an element set is
/// named, its stiffness comes second.
inline std::pair<Sector, Sector::Sparse> deck_sector(const DeckFiles& files, const Deck& deck,
                                                     const CyclicSymmetry& symmetry,
                                                     const std::optional<std::string>& blade_name,
                                                     const Progress& progress, ReadGuard& guard) {
  if (symmetry.sectors > 1) {
    std::set<Index> named(symmetry.left.begin(), symmetry.left.end());
    named.insert(symmetry.right.begin(), symmetry.right.end());
    require_plain_faces(deck, named, guard);
  }
  std::vector<std::string> warnings = deck.warnings;
  const auto warn_if_stale = [&](const auto& exported) {
    for (const std::filesystem::path& file : exported) {
      const std::filesystem::path newer = files.newer_than(file);
      if (newer.empty()) continue;
      warnings.push_back(
          one_line(message(file.filename().string(), " is older than ", newer.filename().string(),
                           ", and may be out of date; export the matrices again")));
      return;
    }
  };

  const std::array calculix{files.beside(".sti"), files.beside(".mas"), files.beside(".dof")};
  const auto missing = std::count(calculix.begin(), calculix.end(), std::filesystem::path());
  const auto abaqus = abaqus_exports(files, deck);
  const bool is_abaqus = missing > 0 && !abaqus.empty();
  if (blade_name && (is_abaqus || deck.is_abaqus))
    guard.fail("only ccx can export the blade's stiffness, and this deck is Abaqus's; ", DeckBlade::way_out);
  std::optional<DeckBlade> blade;
  if (blade_name) blade.emplace(deck, *blade_name, guard);
  DeckMatrices matrices;
  if (is_abaqus) {
    if (abaqus.size() > 1)
      warnings.push_back(one_line("several steps have exported matrices; the last, " +
                                  abaqus.back()[0].filename().string() + ", is used"));
    warn_if_stale(abaqus.back());
    matrices = read_abaqus_export(abaqus.back(), deck, guard);
  } else if (missing > 0 && deck.is_abaqus) {
    const std::string job = job_name(files.deck()).value_or("job");
    guard.fail("this Abaqus deck lacks ", job, "_STIF1.mtx or ", job,
               "_MASS1.mtx beside it; run Abaqus with a step of "
               "*MATRIX GENERATE, STIFFNESS, MASS and *MATRIX OUTPUT, STIFFNESS, MASS, FORMAT=MATRIX INPUT");
  } else {
    require_solid_elements(deck, guard);
    if (missing == 0) warn_if_stale(calculix);
    if (missing == 1 || missing == 2)
      warnings.emplace_back(
          "only some of the .sti, .mas and .dof files are beside the deck, so ccx exported all three afresh");
    if (missing > 0) require_no_history(deck);
    matrices = missing == 0 ? read_calculix_export(calculix, guard)
                            : run_calculix(export_deck(deck), "it has no .sti, .mas and .dof files beside it",
                                           progress, guard, warnings);
  }
  guard.set_source(files.deck().string());
  const DeckSector joined(deck, std::move(matrices), is_abaqus, guard);
  Sector sector = joined.build(symmetry);
  for (std::string& warning : warnings) sector.add_warning(std::move(warning));
  Sector::Sparse part;
  if (blade) part = joined.blade_part(blade->export_stiffness(progress, guard), *blade, sector);
  return {std::move(sector), std::move(part)};
}

}  // namespace tpds::detail
