// Stands in for sector.cpp and mistune.cpp in a build without tpds::cyclic.

#include "commands.hpp"

namespace cli {

void modes(const Arguments& /*arguments*/) {
  throw tpds::Error("this build cannot solve sectors; rebuild with Spectra (libspectra-dev)");
}

void reduce_sector(const Arguments& arguments) { modes(arguments); }

void mistune(const Arguments& arguments) { modes(arguments); }

}  // namespace cli
