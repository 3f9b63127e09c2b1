#pragma once

#include <optional>
#include <string>
#include <tpds/io.hpp>

namespace cli {

/// Everything that the command line can say. Each command reads its own part.
struct Arguments {
  std::string input, second_input, output, plot, render, method;
  tpds::Truncation rule = tpds::order(0);
  tpds::Horizon horizon;
  std::optional<tpds::Index> max_steps, output_rank, observer_order;
  bool json = false, match_dc = false, keep_unstable = false, projections = false, stabilize = false;
  tpds::HankelSvd svd = tpds::HankelSvd::automatic;
  tpds::io::SystemOptions system;
  tpds::io::DataOptions data;
  tpds::io::VideoSelection video;
  tpds::io::Limits limits;
};

void reduce(const Arguments& arguments);
void identify(const Arguments& arguments);
void info(const Arguments& arguments);
void compare(const Arguments& arguments);
void video(const Arguments& arguments);

}  // namespace cli
