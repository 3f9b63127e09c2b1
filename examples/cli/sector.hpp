#pragma once

// What the commands on a sector share.

#include <tpds/cyclic.hpp>

#include "report.hpp"

namespace cli {

tpds::io::SectorFile read_sector(const Arguments& arguments, Report& report);

std::optional<tpds::cyclic::Damping> chosen_damping(const Arguments& arguments);

struct Ports {
  std::vector<tpds::Dof> force, watch;
};

/// Reports them, and the damping.
Ports read_ports(const tpds::io::SectorFile& file, const Arguments& arguments, Report& report);

}  // namespace cli
