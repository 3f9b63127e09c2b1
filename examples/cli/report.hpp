#pragma once

#include <nlohmann/json.hpp>
#include <sstream>

#include "commands.hpp"
#include "models/program.hpp"

namespace cli {

/// What one command tells the user: as text or as JSON, with a plot and a progress bar.
class Report {
 public:
  /// Checks at once that every output can be written, so that no long work is lost.
  explicit Report(const Arguments& arguments, tpds::io::OutputKind output = tpds::io::OutputKind::variables);
  Report(const Report&) = delete;
  Report& operator=(const Report&) = delete;
  ~Report();

  template <class Value>
  void set(const char* key, const Value& value) {
    json_[key] = value;
  }

  template <class Value>
  void set(const char* key, const std::optional<Value>& value) {
    json_[key] = value ? nlohmann::ordered_json(*value) : nullptr;
  }

  template <class... Parts>
  void say(const Parts&... parts) {
    (text_ << ... << parts) << '\n';
  }

  void warn(const std::string& warning) {
    if (std::find(warnings_.begin(), warnings_.end(), warning) == warnings_.end())
      warnings_.push_back(warning);
  }

  /// The value, after passing on its warnings.
  template <class Value>
  Value value_of(const tpds::Checked<Value>& checked) {
    for (const std::string& warning : checked.warnings) warn(warning);
    return checked.value;
  }

  /// What was assumed in reading a system.
  template <class T>
  void describe(const tpds::io::SystemFile<T>& file) {
    for (const std::string& warning : file.warnings) warn(warning);
    set("time_assumed", file.time_assumed);
    if (file.time_assumed)
      warn("the file has no Ts, so discrete time was assumed; say --continuous or --discrete");
    if (!file.distance) return;
    set("distance", *file.distance);
    const std::string scope =
        "the results and any bound hold for the nearest TPDS, not for the assembled model";
    say("Relative distance from block circulant: ", *file.distance, "; ", scope);
    set("note", scope);
  }

  template <class T>
  void describe(const tpds::ReducedTPDS<T>& reduced) {
    text_ << with_flags(reduced.summary());
    said_warnings_ = reduced.warnings;
    set("method", reduced.method);
    describe_sizes(reduced.system);
    set("requested_order", reduced.requested_order);
    set("ranks", reduced.system.ranks());
    set("parameters", reduced.system.parameter_count());
    set("unstable_states", reduced.unstable_states());
    set("error_bound", reduced.error_bound);
    set("error_estimate", reduced.error_estimate);
    set("measured_error", reduced.measured_error);
    set("hankel_norm", reduced.hankel_values.size() > 0 ? reduced.hankel_values.maxCoeff() : 0);
    set("hsv_complete", reduced.hankel_values_complete);
    set("noise_threshold", reduced.noise_threshold);
  }

  /// The band in both units, for JSON.
  void describe(const tpds::Band& band) {
    set("band", std::array{band.low(), band.high()});
    set("band_hz", std::array{tpds::to_hz(band.low()), tpds::to_hz(band.high())});
  }

  template <class System>
  void describe_sizes(const System& system) {
    set("order", system.order());
    set("states", system.states());
    set("inputs", system.inputs());
    set("outputs", system.outputs());
    set("tubes", system.tubes());
    set("Ts", system.time().sample_time());
  }

  /// Draws a bar on standard error, if that is a terminal.
  tpds::Progress progress(const std::string& task = "the slices");

  /// Draws the panels if a plot was asked for. A failure is only a warning, as the work is done by now.
  void plot(const std::function<std::vector<tpds::io::Panel>()>& panels);

  double seconds() const { return watch_.seconds(); }

  void print();

 private:
  void erase_bar();

  const Arguments& arguments_;
  nlohmann::ordered_json json_;
  std::ostringstream text_;
  /// The result's own warnings are in its summary already.
  std::vector<std::string> said_warnings_, warnings_;
  models::Stopwatch watch_;
  std::string bar_;
};

/// The variables of a file that should hold a state-space model. A sector gets the way to make one.
tpds::io::Variables read_system_variables(const std::string& path, const Arguments& arguments);

}  // namespace cli
