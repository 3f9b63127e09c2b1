#pragma once

#include <optional>
#include <string>
#include <tpds/io.hpp>

namespace cli {

/// Everything that the command line can say. Each command reads its own part.
struct Arguments {
  std::string input, second_input, output, plot, render, method;
  std::optional<tpds::Truncation> rule;
  tpds::Horizon horizon;
  std::optional<tpds::Index> max_steps, output_rank, observer_order;
  bool json = false, match_dc = false, keep_unstable = false, projections = false, stabilize = false;
  bool closed_loop = false, by_okid = false;
  tpds::HankelSvd svd = tpds::HankelSvd::automatic;
  tpds::io::SystemOptions system;
  tpds::io::DataOptions data;
  tpds::io::TableOptions table;
  tpds::io::VideoSelection video;
  tpds::io::Limits limits;

  std::optional<tpds::Band> band;
  tpds::io::FrequencyUnit unit = tpds::io::FrequencyUnit::hz;
  std::optional<tpds::Index> count, engine_order;
  std::string force, watch;
  std::optional<double> damping;
  std::vector<double> rayleigh;
  tpds::io::SectorOptions sector;

  std::string pattern, amplitude_table;
  std::optional<double> sigma, reach;
  std::optional<tpds::Index> samples, seed;
};

/// The arguments do not fit together, or do not fit the kind of input.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A message of the library, with the flags that stand for the options which it names.
std::string with_flags(std::string text);

/// Runs the command that the words name, or prints the help or the version.
///
/// @throws UsageError, or whatever the command throws.
void parse_and_run(int argc, char** argv);

void reduce(const Arguments& arguments);
void reduce_sector(const Arguments& arguments);
void modes(const Arguments& arguments);
void mistune(const Arguments& arguments);
void response(const Arguments& arguments);
void identify(const Arguments& arguments);
void info(const Arguments& arguments);
void compare(const Arguments& arguments);
void video(const Arguments& arguments);

}  // namespace cli
