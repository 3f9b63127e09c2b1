#include <cstdint>
#include <cstdlib>
#include <string>

#include "check_parser.hpp"
#include "tpds/io/formats/deck.hpp"

// The input is a deck and, after a byte of 0, the one file that all its includes name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace tpds::detail;
  const std::string bytes(reinterpret_cast<const char*>(data), size);
  const std::size_t end = std::min(bytes.find('\0'), size);
  fuzz::check_refusal([&](ReadGuard& guard) {
    const auto include = [&](const std::string&, const DeckLine&) {
      return DeckText{"included", bytes.substr(std::min(end + 1, size))};
    };
    const Deck deck(CardReader(include, guard).read({"deck", bytes.substr(0, end)}), guard);
    for (const auto* nodes : {&deck.left, &deck.right}) {
      for (const tpds::Index node : *nodes) {
        if (!deck.mesh.nodes.contains(node)) std::abort();
      }
    }
    for (const tpds::Dof& dof : deck.clamped) {
      if (!deck.mesh.nodes.contains(dof.node) || dof.direction < 1 || dof.direction > 6) std::abort();
    }
  });
  return 0;
}
