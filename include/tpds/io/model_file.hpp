#pragma once

#include <filesystem>

#include "tpds/core/abi.hpp"
#include "tpds/io/read_system.hpp"
#include "tpds/io/write_variables.hpp"
#include "tpds/reduce/reduced.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

template <class Counts>
io::Array counts_array(const Counts& counts) {
  return {.shape = {std::ssize(counts)}, .real = {counts.begin(), counts.end()}};
}

/// Text as its UTF-8 codes, which every format can hold.
inline io::Array text_array(const std::string& text) {
  return counts_array(std::vector<unsigned char>(text.begin(), text.end()));
}

inline std::string text_variable(const io::Variables& scope, std::string_view name) {
  std::string text;
  if (!is_given(scope, name)) return text;
  for (const Index code : counts_variable(scope, name, -1, 255)) text += static_cast<char>(code);
  return text;
}

template <class System>
void add_ports_and_time(io::Variables& variables, const System& system) {
  variables.add("B", io::to_array(system.B()));
  variables.add("C", io::to_array(system.C()));
  variables.add("D", io::to_array(system.D()));
  variables.add("Ts", io::Array{.shape = {}, .real = {system.time().sample_time()}});
  variables.add("tpds_format", io::Array{.shape = {}, .real = {io::format_version}});
}

/// The kinds of rule, in the order of their codes in a file.
inline constexpr std::array saved_rules{Truncation::Kind::order, Truncation::Kind::drop,
                                        Truncation::Kind::states, Truncation::Kind::tolerance,
                                        Truncation::Kind::above_noise};

inline io::Array rule_array(const Truncation& rule) {
  const auto code = std::find(saved_rules.begin(), saved_rules.end(), rule.kind()) - saved_rules.begin();
  return counts_array(
      std::array{static_cast<double>(code), static_cast<double>(rule.count()), rule.tolerance()});
}

/// A count that was saved as a double. One too large to be exact meant "all", and still does.
inline Index saved_count(double value) {
  return value >= 0 ? static_cast<Index>(std::min(value, 0x1p62)) : -1;
}

inline Band band_variable(const io::Variables& scope) {
  return naming_variable(scope, "band", [&] {
    const std::vector<double> ends = dense_values<double>(scope.array("band"));
    if (ends.size() != 2) throw InvalidArgument("it has ", ends.size(), " values; expected 2");
    return Band(ends[0], ends[1]);
  });
}

inline Truncation rule_variable(const io::Variables& scope) {
  return naming_variable(scope, "rule", [&] {
    const std::vector<double> parts = dense_values<double>(scope.array("rule"));
    if (parts.size() != 3) throw InvalidArgument("it has ", parts.size(), " values; expected 3");
    require_index("its kind", saved_count(parts[0]), std::ssize(saved_rules));
    return Truncation(saved_rules[static_cast<size_t>(parts[0])], saved_count(parts[1]), parts[2]);
  });
}

/// An offset, which is a vector where s = 1.
template <class T>
io::Array offset_array(const tensor3<T>& offset) {
  io::Array array = io::to_array(offset);
  if (offset.tubes() == 1) array.shape = {offset.rows()};
  return array;
}

template <class T>
tensor3<T> offset_variable(const io::Variables& scope, const char* name, Index channels, Index tubes) {
  tensor3<T> offset = oriented(dense_variable<T>(scope, name), channels, true);
  naming_variable(scope, "", [&] { require_shape(name, offset, channels, 1, tubes, "to suit the system"); });
  return offset;
}

template <class T>
void add_fit(io::Variables& variables, const RecordFit<T>& fit) {
  variables.add("fit_percent", counts_array(fit.percent));
  variables.add("fit_held_out", io::Array{.shape = {}, .real = {static_cast<double>(fit.held_out)}});
  variables.add("fit_by_prediction", io::Array{.shape = {}, .real = {fit.by_prediction ? 1.0 : 0.0}});
  if (!fit.choices) return;
  const auto& [horizon, delays, refinements, closed_loop] = *fit.choices;
  variables.add("fit_choices", counts_array(std::array{horizon, refinements, Index{closed_loop ? 1 : 0}}));
  variables.add("fit_delays", counts_array(delays));
}

template <class T>
RecordFit<T> fit_variables(const io::Variables& scope, Index inputs) {
  constexpr Index most = Index{1} << 53;
  RecordFit<T> fit{
      naming_variable(scope, "fit_percent", [&] { return dense_values<double>(scope.array("fit_percent")); }),
      counts_variable(scope, "fit_held_out", 1, most)[0],
      counts_variable(scope, "fit_by_prediction", 1, 1)[0] == 1};
  if (scope.contains("fit_choices")) {
    const std::vector<Index> counts = counts_variable(scope, "fit_choices", 3, most);
    fit.choices = {counts[0], counts_variable(scope, "fit_delays", inputs, most), counts[1], counts[2] != 0};
  }
  return fit;
}

}}  // namespace tpds::detail

namespace tpds::io { inline namespace TPDS_ABI {

/// The variables of a system file. Short slices are padded, and `ranks` has their orders.
template <Scalar T>
Variables to_variables(const TPDS<T>& system) {
  Variables variables;
  variables.add("A", to_array(system.A()));
  if (system.has_mass()) variables.add("E", to_array(system.E()));
  detail::add_ports_and_time(variables, system);
  variables.add("ranks", detail::counts_array(system.ranks()));
  return variables;
}

/// The same with A and E as cell arrays of sparse slices.
template <Scalar T>
Variables to_variables(const SparseTPDS<T>& system) {
  Variables variables;
  variables.add("A", to_cells(system.A()));
  if (system.has_mass()) variables.add("E", to_cells(system.E()));
  detail::add_ports_and_time(variables, system);
  return variables;
}

/// A system file that also has every other member of the result.
template <Scalar T>
Variables to_variables(const ReducedTPDS<T>& reduced) {
  Variables variables = to_variables(reduced.system);
  const auto add_number = [&](const char* name, std::optional<double> value) {
    if (value) variables.add(name, Array{.shape = {}, .real = {*value}});
  };
  variables.add("hsv", to_array(reduced.hankel_values));
  add_number("hsv_complete", reduced.hankel_values_complete ? 1 : 0);
  add_number("error_bound", reduced.error_bound);
  add_number("error_estimate", reduced.error_estimate);
  add_number("noise_threshold", reduced.noise_threshold);
  add_number("record_error", reduced.record_error);
  add_number("measured_error", reduced.measured_error);
  add_number("band_gain", reduced.band_gain);
  if (reduced.band)
    variables.add("band", Array{.shape = {2}, .real = {reduced.band->low(), reduced.band->high()}});
  if (reduced.requested_order) add_number("requested_order", static_cast<double>(*reduced.requested_order));
  variables.add("unstable_ranks", detail::counts_array(reduced.unstable_ranks));
  if (reduced.rule) variables.add("rule", detail::rule_array(*reduced.rule));
  variables.add("method", detail::text_array(reduced.method));
  std::string lines;
  for (const std::string& warning : reduced.warnings) lines += warning + '\n';
  variables.add("warnings", detail::text_array(lines));
  if (reduced.P) variables.add("P", to_array(*reduced.P));
  if (reduced.Q) variables.add("Q", to_array(*reduced.Q));
  if (reduced.u_offset) variables.add("u_offset", detail::offset_array(*reduced.u_offset));
  if (reduced.y_offset) variables.add("y_offset", detail::offset_array(*reduced.y_offset));
  if (reduced.fit) detail::add_fit(variables, *reduced.fit);
  return variables;
}

/// The inverse of to_variables(). Only the system and `hsv` must be there.
template <Scalar T>
ReducedTPDS<T> to_reduced(const Variables& variables) {
  const Variables& scope = variables.scope_of("A", "C");
  SystemFile<T> file = to_system<T>(scope, {.sparse = false});
  ReducedTPDS<T> reduced;
  reduced.system = std::get<TPDS<T>>(std::move(file.system));
  const Index s = reduced.system.tubes();
  const auto hankel = detail::dense_variable<real_t<T>>(scope, "hsv");
  detail::naming_variable(scope, "", [&] {
    detail::require_shape("hsv", hankel, hankel.rows(), s, 1, "a column for each slice");
  });
  reduced.hankel_values = hankel.frontal_slice(0);
  reduced.hankel_values_complete = detail::optional_number(scope, "hsv_complete").value_or(1) != 0;
  reduced.error_bound = detail::optional_number(scope, "error_bound");
  reduced.error_estimate = detail::optional_number(scope, "error_estimate");
  reduced.noise_threshold = detail::optional_number(scope, "noise_threshold");
  reduced.record_error = detail::optional_number(scope, "record_error");
  reduced.measured_error = detail::optional_number(scope, "measured_error");
  reduced.band_gain = detail::optional_number(scope, "band_gain");
  if (reduced.band_gain && scope.contains("band")) reduced.band = detail::band_variable(scope);
  if (const auto order = detail::optional_number(scope, "requested_order"))
    reduced.requested_order = detail::saved_count(*order);
  if (detail::is_given(scope, "unstable_ranks"))
    reduced.unstable_ranks = detail::counts_variable(scope, "unstable_ranks", s, reduced.system.order());
  if (scope.contains("rule")) reduced.rule = detail::rule_variable(scope);
  reduced.method = detail::text_variable(scope, "method");
  std::istringstream lines(detail::text_variable(scope, "warnings"));
  for (std::string line; std::getline(lines, line);) reduced.warnings.push_back(line);
  reduced.warnings.insert(reduced.warnings.end(), file.warnings.begin(), file.warnings.end());
  if (scope.contains("P")) reduced.P = detail::dense_variable<T>(scope, "P");
  if (scope.contains("Q")) reduced.Q = detail::dense_variable<T>(scope, "Q");
  if (scope.contains("u_offset"))
    reduced.u_offset = detail::offset_variable<T>(scope, "u_offset", reduced.system.inputs(), s);
  if (scope.contains("y_offset"))
    reduced.y_offset = detail::offset_variable<T>(scope, "y_offset", reduced.system.outputs(), s);
  if (scope.contains("fit_percent")) reduced.fit = detail::fit_variables<T>(scope, reduced.system.inputs());
  return reduced;
}

/// Saves a TPDS, a SparseTPDS or a ReducedTPDS as .mat or .npz, by the extension. A failure
/// leaves any earlier file whole.
template <class Model>
void save(const std::filesystem::path& path, const Model& model) {
  write_variables(path, io::to_variables(model));
}

/// Loads what save() wrote of a ReducedTPDS, with its uneven orders, Hankel values and time base.
template <Scalar T>
ReducedTPDS<T> load_reduced(const std::filesystem::path& path, const Limits& limits = {}) {
  return to_reduced<T>(open_variables(path, limits));
}

}}  // namespace tpds::io
