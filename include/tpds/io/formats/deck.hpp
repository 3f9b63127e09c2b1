#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "tpds/io/formats/deck_mesh.hpp"

namespace tpds::detail {

/// What a CalculiX or Abaqus deck says of a sector, beside its matrices. The state is that of its first
/// *FREQUENCY or *MATRIX GENERATE step, or of its first step if it has none.
class Deck {
 public:
  Deck(std::vector<Card> all_cards, ReadGuard& guard)
      : cards(std::move(all_cards)), mesh(cards, guard), guard_(guard) {
    mesh.for_each_card(cards, [&](const Card& card) { read_model_card(card); });
    read_symmetry();
    read_steps();
  }
  Deck(const Deck&) = delete;
  Deck& operator=(const Deck&) = delete;

  std::vector<Card> cards;
  DeckMesh mesh;

  /// Nothing without a *CYCLIC SYMMETRY MODEL.
  std::optional<CyclicSymmetry> symmetry;
  /// The nodes of the two surfaces of the cyclic *TIE, and its tolerance.
  std::vector<Index> left, right;
  std::optional<double> tolerance;

  /// In the directions of a *TRANSFORM, at nodes that have one.
  std::set<Dof> clamped;
  std::set<Index> transformed, in_equations;
  /// The keywords that remove dofs from the matrices without clamping them.
  std::set<std::string> constraints;
  /// The *BOUNDARY cards that hold in the step.
  std::vector<const Card*> boundaries;
  /// A card whose effect an export of the unloaded model would lose, with the reason.
  const Card* history = nullptr;
  std::string history_reason;
  bool is_abaqus = false;
  std::vector<std::string> warnings;

  static bool is_cyclic_card(const Card& card) {
    return card.keyword == "CYCLICSYMMETRYMODEL" || (card.keyword == "TIE" && card.has("CYCLICSYMMETRY"));
  }

 private:
  static bool is_among(const std::string& keyword, std::initializer_list<const char*> names) {
    return std::find(names.begin(), names.end(), keyword) != names.end();
  }

  void read_model_card(const Card& card) {
    const std::string& keyword = card.keyword;
    if (is_among(keyword, {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "PARAMETER"}) ||
        (keyword == "SYSTEM" && !card.data.empty()))
      card.head.fail(
          card.title(),
          " is not read; write the deck with every node and element listed, in global coordinates");
    is_abaqus = is_abaqus || is_among(keyword, {"PART", "ASSEMBLY", "MATRIXGENERATE"});
    if (is_among(keyword,
                 {"EQUATION", "MPC", "RIGIDBODY", "COUPLING", "DISTRIBUTINGCOUPLING", "KINEMATICCOUPLING",
                  "PRE-TENSIONSECTION", "EMBEDDEDELEMENT", "SHELLTOSOLIDCOUPLING", "TRANSFORM", "TIE"}) &&
        !is_cyclic_card(card))
      constraints.insert(card.title());
    if (keyword == "SURFACE") surfaces_[card.name("NAME")].push_back(&card);
    if (keyword == "TRANSFORM") {
      DeckLine named = card.head;
      named.fields = {card.name("NSET")};
      for (const Index node : mesh.nodes_at(named, 0)) transformed.insert(node);
    }
    if (keyword == "EQUATION" && !card.has("REMOVE")) {
      // A line of one field counts the terms, and the others hold node, direction and coefficient.
      for (const DeckLine& line : card.data) {
        for (size_t field = 0; field + 1 < line.fields.size(); field += 3) {
          for (const Index node : mesh.nodes_at(line, field)) in_equations.insert(node);
        }
      }
    }
    if (keyword == "DASHPOT")
      warnings.emplace_back("the deck's *DASHPOT elements are in neither K nor M, and are left out");
  }

  void read_symmetry() {
    const Card *model = nullptr, *tie = nullptr;
    for (const Card& card : cards) {
      if (!is_cyclic_card(card)) continue;
      if (std::exchange(card.keyword == "TIE" ? tie : model, &card) != nullptr) {
        card.head.fail("a second cyclic ", card.title(),
                       " makes a model of several stages; give each stage a deck of its own, or join their "
                       "faces in one *TIE");
      }
    }
    if (tie != nullptr) read_tie(*tie);
    if (model == nullptr) return;
    const double sectors = model->has("N") ? model->head.real_of(*model->text("N")) : 0;
    if (sectors < 1 || sectors > 1e6 || sectors != std::floor(sectors))
      model->head.fail(model->title(), " has N=", model->name("N"), "; expected the whole number of sectors");
    if (model->data.empty())
      model->head.fail(model->title(), " has no data; expected two points on the axis");
    const DeckLine& line = model->data[0];
    symmetry = CyclicSymmetry{
        static_cast<Index>(sectors),
        {line.real(3) - line.real(0), line.real(4) - line.real(1), line.real(5) - line.real(2)},
        {line.real(0), line.real(1), line.real(2)}};
  }

  void read_tie(const Card& tie) {
    if (tie.has("POSITIONTOLERANCE")) tolerance = tie.head.real_of(*tie.text("POSITIONTOLERANCE"));
    if (tie.data.empty()) tie.head.fail("the cyclic *TIE has no data; expected the names of two surfaces");
    for (const DeckLine& line : tie.data) {
      for (const size_t field : {size_t{0}, size_t{1}}) {
        std::string name = line.has(field) ? deck_name(line.fields[field]) : "";
        if (name.starts_with(mesh.instance)) name.erase(0, mesh.instance.size());
        if (!surfaces_.contains(name))
          line.fail("the cyclic *TIE names the surface ", excerpt(name), ", which no *SURFACE defines");
        for (const Card* surface : surfaces_[name]) add_surface(*surface, field == 0 ? left : right);
      }
    }
    if (left.empty() || right.empty()) tie.head.fail("a surface of the cyclic *TIE has no nodes");
  }

  void add_surface(const Card& surface, std::vector<Index>& nodes) {
    const auto add = [&](const std::vector<Index>& more) {
      guard_.reserve(static_cast<double>(more.size() * sizeof(Index)));
      nodes.insert(nodes.end(), more.begin(), more.end());
    };
    for (const DeckLine& line : surface.data) {
      if (line.fields.empty()) continue;
      if (surface.name("TYPE") == "NODE") {
        add(mesh.nodes_at(line, 0));
        continue;
      }
      const size_t face = line.has(1) ? number_after(deck_name(line.fields[1]), "S") : 0;
      for (const Index number : mesh.elements_at(line, 0)) {
        const std::vector<Index> found = face_nodes(mesh.elements.at(number), face);
        if (found.empty())
          line.fail(
              "this is no face S1, S2, ... of a solid element; give the cut face as a *SURFACE with "
              "TYPE=NODE");
        add(found);
      }
    }
  }

  void read_steps() {
    const auto is = [](const char* keyword) {
      return [keyword](const Card& card) { return card.keyword == keyword; };
    };
    auto procedure = std::find_if(cards.begin(), cards.end(), is("MATRIXGENERATE"));
    if (procedure == cards.end()) procedure = std::find_if(cards.begin(), cards.end(), is("FREQUENCY"));
    const auto end =
        std::find_if(procedure == cards.end() ? cards.begin() : procedure, cards.end(), is("ENDSTEP"));

    const Card* step = nullptr;
    std::vector<const Card*> before_step;
    bool is_loaded = false, has_renewed = false, is_perturbation = false;
    for (auto card = cards.begin(); card != end; ++card) {
      if (card->keyword == "STEP") {
        // In Abaqus, what a perturbation step sets ends with it.
        if (is_abaqus && is_perturbation) boundaries = before_step;
        before_step = boundaries;
        step = &*card;
        has_renewed = false;
        is_perturbation = card->has("PERTURBATION");
      }
      is_perturbation = is_perturbation || is_among(card->keyword, {"FREQUENCY", "BUCKLE"});
      if (card->keyword == "BOUNDARY") {
        if (card->name("OP") == "NEW" && !std::exchange(has_renewed, true)) boundaries.clear();
        boundaries.push_back(&*card);
      }
      is_loaded = is_loaded ||
                  (procedure != cards.end() &&
                   is_among(card->keyword, {"STATIC", "DYNAMIC", "VISCO", "COUPLEDTEMPERATURE-DISPLACEMENT",
                                            "UNCOUPLEDTEMPERATURE-DISPLACEMENT"}));
      if (card->keyword == "CONTACTPAIR")
        note_history(*card, "its stiffness depends on a nonlinear solution");
      if (card->keyword == "MODELCHANGE" || card->keyword.starts_with("CHANGE") ||
          (step != nullptr && card->keyword == "EQUATION"))
        note_history(*card, "it changes the model within a step");
    }
    if (is_loaded && step != nullptr && step->has("PERTURBATION"))
      note_history(*step, "PERTURBATION adds the prestress of the step before");

    const auto last = std::find_if(cards.rbegin(), std::make_reverse_iterator(end), is("FREQUENCY")).base();
    const auto changes = [](const Card& card) {
      return card.keyword == "BOUNDARY" || (card.keyword == "STEP" && card.has("PERTURBATION"));
    };
    if (!is_abaqus && last != end &&
        std::any_of(end, std::find_if(last, cards.end(), is("ENDSTEP")), changes))
      warnings.emplace_back(
          "a later *FREQUENCY step has another *BOUNDARY or a prestress; only the first such step is read");
    mesh.for_each_card(cards, [&](const Card& card) {
      if (card.keyword == "BOUNDARY" && std::binary_search(boundaries.begin(), boundaries.end(), &card))
        read_boundary(card);
    });
  }

  void note_history(const Card& card, const char* reason) {
    if (history != nullptr) return;
    history = &card;
    history_reason = reason;
  }

  void read_boundary(const Card& card) {
    static const std::map<std::string, std::vector<Index>> named{{"ENCASTRE", {1, 2, 3, 4, 5, 6}},
                                                                 {"PINNED", {1, 2, 3}},
                                                                 {"XSYMM", {1, 5, 6}},
                                                                 {"YSYMM", {2, 4, 6}},
                                                                 {"ZSYMM", {3, 4, 5}},
                                                                 {"XASYMM", {2, 3, 4}},
                                                                 {"YASYMM", {1, 3, 5}},
                                                                 {"ZASYMM", {1, 2, 6}}};
    for (const DeckLine& line : card.data) {
      if (line.fields.empty()) continue;
      std::vector<Index> directions;
      if (const auto kind = named.find(line.has(1) ? deck_name(line.fields[1]) : ""); kind != named.end()) {
        directions = kind->second;
      } else {
        const Index first = line.whole(1), last = line.has(2) ? line.whole(2) : first;
        for (Index direction = std::max<Index>(first, 1); direction <= std::min<Index>(last, 6); ++direction)
          directions.push_back(direction);
      }
      for (const Index node : mesh.nodes_at(line, 0)) {
        for (const Index direction : directions) clamped.insert({node, direction});
      }
    }
  }

  ReadGuard& guard_;
  std::map<std::string, std::vector<const Card*>> surfaces_;
};

}  // namespace tpds::detail
