#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <set>
#include <string>
#include <vector>

#include "tpds/io/formats/deck_cards.hpp"
#include "tpds/io/formats/deck_elements.hpp"
#include "tpds/system/sector_geometry.hpp"

namespace tpds::detail {

/// The nodes, elements and sets of a deck that is flat, or is an Abaqus assembly of one instance.
class DeckMesh {
 public:
  using Point = std::array<double, 3>;
  using Sets = std::map<std::string, std::vector<Index>>;

  /// Takes the cards of parts that are never placed out of `cards`.
  DeckMesh(std::vector<Card>& cards, ReadGuard& guard) : guard_(guard) {
    find_instance(cards);
    // CalculiX lets a set come before its members.
    for_each_card(cards, [&](const Card& card) {
      if (card.keyword == "NODE") read_nodes(card);
      if (card.keyword == "ELEMENT") read_elements(card);
    });
    for_each_card(cards, [&](const Card& card) {
      if (card.keyword == "NSET") read_set(card, "NSET", nodes, node_sets);
      if (card.keyword == "ELSET") read_set(card, "ELSET", elements, element_sets);
      if (card.keyword == "INSTANCE") place_instance(card);
    });
    if (nodes.empty()) guard.fail("the deck has no *NODE data");
    for (const auto& [number, element] : elements) {
      for (const Index node : element.nodes) {
        if (!nodes.contains(node))
          guard.fail("element ", number, " has node ", node, ", which no *NODE defines");
      }
    }
  }

  std::map<Index, Point> nodes;
  std::map<Index, Element> elements;
  /// A set of an instance is named INSTANCE.SET.
  Sets node_sets, element_sets;
  /// "INSTANCE.", or empty for a flat deck.
  std::string instance;
  bool nodes_ascend = true;

  /// Calls visit(card) in turn, while names are looked up as that card means them.
  template <class Visit>
  void for_each_card(const std::vector<Card>& cards, const Visit& visit) {
    for (const Card& card : cards) {
      if (card.keyword == "PART" || card.keyword == "INSTANCE") scope_ = instance;
      if (card.keyword == "ENDPART" || card.keyword == "ENDINSTANCE") scope_.clear();
      visit(card);
    }
    scope_.clear();
  }

  /// The nodes or elements that a field stands for: a number or a set.
  std::vector<Index> nodes_at(const DeckLine& line, size_t field) const {
    return members(line, field, nodes, node_sets);
  }
  std::vector<Index> elements_at(const DeckLine& line, size_t field) const {
    return members(line, field, elements, element_sets);
  }

 private:
  void find_instance(std::vector<Card>& cards) {
    std::string placed;
    for (const Card& card : cards) {
      if (card.keyword != "INSTANCE") continue;
      if (!instance.empty())
        card.head.fail(
            "a second *INSTANCE, whose node numbers the exported matrices do not keep; write the deck "
            "without parts and assemblies");
      instance = card.name("NAME") + ".";
      placed = card.name("PART");
    }
    bool is_unplaced = false;
    std::erase_if(cards, [&](const Card& card) {
      if (card.keyword == "PART") is_unplaced = card.name("NAME") != placed;
      return card.keyword == "ENDPART" ? std::exchange(is_unplaced, false) : is_unplaced;
    });
  }

  void read_nodes(const Card& card) {
    if (card.has("SYSTEM") && card.name("SYSTEM") != "R")
      card.head.fail("*NODE has SYSTEM=", card.name("SYSTEM"), "; give x, y and z");
    if (scope_ != instance)
      card.head.fail(
          "*NODE outside the *INSTANCE, whose numbers the exported matrices do not keep; write the deck "
          "without parts and assemblies");
    for (const DeckLine& line : card.data) {
      if (line.fields.empty()) continue;
      const Index number = line.whole(0);
      nodes_ascend = nodes_ascend && (nodes.empty() || number > nodes.rbegin()->first);
      nodes[number] = {line.real(1), line.real(2), line.real(3)};
      if (card.has("NSET")) node_sets[scope_ + card.name("NSET")].push_back(number);
    }
  }

  void read_elements(const Card& card) {
    const std::string type = card.name("TYPE");
    if (type.empty()) card.head.fail("*ELEMENT has no TYPE=");
    if (is_flow(type))
      card.head.fail("*ELEMENT, TYPE=", type, " carries a fluid or heat; expected a structure");
    const size_t count = solid_nodes(type);
    for (auto line = card.data.begin(); line != card.data.end(); ++line) {
      if (line->fields.empty()) continue;
      const Index number = line->whole(0);
      Element element{type, {}};
      for (size_t field = 1;; field = 0, ++line) {
        for (; field < line->fields.size(); ++field) element.nodes.push_back(line->whole(field));
        // Other types are short enough for one line, whether or not it ends in a comma.
        if (element.nodes.size() >= count) break;
        if (line + 1 == card.data.end())
          line->fail("element ", number, " has ", element.nodes.size(), " nodes; expected ", count);
      }
      if (count > 0) element.nodes.resize(count);
      std::erase(element.nodes, 0);  // The ground, or a node that is left out.
      elements[number] = std::move(element);
      if (card.has("ELSET")) element_sets[scope_ + card.name("ELSET")].push_back(number);
    }
  }

  template <class Items>
  void read_set(const Card& card, const char* parameter, const Items& items, Sets& sets) {
    if (card.name(parameter).empty()) card.head.fail(card.title(), " has no ", parameter, "=");
    std::vector<Index>& set = sets[scope_ + card.name(parameter)];
    std::set<Index> known(set.begin(), set.end());
    const auto add = [&](Index number) {
      if (!known.insert(number).second) return;
      guard_.reserve(sizeof(Index));
      set.push_back(number);
    };
    for (const DeckLine& line : card.data) {
      if (card.has("GENERATE") && !line.fields.empty()) {
        const Index first = line.whole(0), last = line.whole(1), step = line.has(2) ? line.whole(2) : 1;
        if (step < 1 || last < first)
          line.fail("a generated set runs from ", first, " to ", last, " by ", step,
                    "; expected it to ascend");
        for (auto item = items.lower_bound(first); item != items.upper_bound(last); ++item) {
          if ((item->first - first) % step == 0) add(item->first);
        }
        continue;
      }
      for (size_t field = 0; field < line.fields.size(); ++field) {
        if (!line.has(field)) continue;
        for (const Index number : members(line, field, items, sets)) add(number);
      }
    }
    if (card.keyword != "NSET" || !card.has("ELSET")) return;
    DeckLine named = card.head;
    named.fields = {card.name("ELSET")};
    for (const Index element : elements_at(named, 0)) {
      for (const Index node : elements.at(element).nodes) add(node);
    }
  }

  /// A number that the deck does not define stands for nothing, as it does for the solvers.
  template <class Items>
  std::vector<Index> members(const DeckLine& line, size_t field, const Items& items, const Sets& sets) const {
    if (!line.has(field))
      line.fail("field ", field + 1, " is missing; expected a number or the name of a set");
    const std::string name = deck_name(line.fields[field]);
    if (const auto number =
            DeckLine::as_whole(name.starts_with(instance) ? name.substr(instance.size()) : name))
      return items.contains(*number) ? std::vector{*number} : std::vector<Index>();
    for (const std::string& key : {scope_ + name, name, instance + name}) {
      if (sets.contains(key)) return sets.at(key);
    }
    line.fail(excerpt(line.fields[field]), " is neither a number nor a set that is defined");
  }

  /// Moves the instance by its first line, then turns it by the degrees and about the axis of its second.
  void place_instance(const Card& card) {
    for (const DeckLine& line : card.data) {
      const Point from{line.real(0), line.real(1), line.real(2)};
      const Point axis{line.real(3) - from[0], line.real(4) - from[1], line.real(5) - from[2]};
      const double length = std::hypot(axis[0], axis[1], axis[2]),
                   angle = line.real(6) * std::numbers::pi / 180;
      const bool is_turn = line.fields.size() > 3;
      if (is_turn && !(length > 0)) line.fail("the axis of the *INSTANCE has no length");
      for (auto& [number, position] : nodes) {
        Point r{};
        for (size_t i = 0; i < 3; ++i) r[i] = position[i] - from[i];
        const double along = (r[0] * axis[0] + r[1] * axis[1] + r[2] * axis[2]) / length / length;
        for (size_t i = 0; i < 3; ++i) {
          const size_t j = (i + 1) % 3, k = (i + 2) % 3;
          position[i] = !is_turn ? position[i] + from[i]
                                 : from[i] + along * axis[i] + std::cos(angle) * (r[i] - along * axis[i]) +
                                       std::sin(angle) * (axis[j] * r[k] - axis[k] * r[j]) / length;
        }
      }
    }
  }

  ReadGuard& guard_;
  std::string scope_;
};

}  // namespace tpds::detail
