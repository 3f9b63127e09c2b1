// The command on a wheel whose blades differ.

#include <iomanip>

#include "sector.hpp"

namespace cli {
namespace {

using tpds::cyclic::MistunedResponse, tpds::cyclic::MonteCarloResult;
using tpds::io::Panel, tpds::io::SeriesStyle;

std::vector<double> frequencies_in(tpds::io::FrequencyUnit unit, const MistunedResponse& response) {
  std::vector<double> x = response.frequencies;
  if (unit == tpds::io::FrequencyUnit::hz) std::transform(x.begin(), x.end(), x.begin(), tpds::to_hz);
  return x;
}

std::string amplitude_table(const MistunedResponse& response, tpds::io::FrequencyUnit unit) {
  std::ostringstream text;
  text << std::setprecision(17) << (unit == tpds::io::FrequencyUnit::hz ? "hz" : "rad_per_s") << ",tuned";
  for (size_t k = 0; k < response.blade_peaks.size(); ++k) text << ",blade" << k;
  const std::vector<double> x = frequencies_in(unit, response);
  for (size_t i = 0; i < x.size(); ++i) {
    text << '\n' << x[i] << ',' << response.tuned_amplitudes[i];
    for (const double amplitude : response.amplitudes.row(static_cast<tpds::Index>(i)))
      text << ',' << amplitude;
  }
  return text.str() + "\n";
}

Panel mistuned_panel(const MistunedResponse& response, tpds::io::FrequencyUnit unit,
                     const std::string& whose) {
  const std::vector<double> x = frequencies_in(unit, response);
  const tpds::Vector<double> largest = response.amplitudes.rowwise().maxCoeff();
  return {"Response" + whose + " to engine order " + std::to_string(response.engine_order),
          {unit == tpds::io::FrequencyUnit::hz ? "frequency (Hz)" : "frequency (rad/s)", false, x.front(),
           x.back()},
          {"amplitude for a unit force", true},
          {{"tuned", x, response.tuned_amplitudes}, {"largest blade", x, {largest.begin(), largest.end()}}}};
}

Panel blade_panel(const MistunedResponse& response) {
  std::vector<double> blades(response.blade_peaks.size());
  std::iota(blades.begin(), blades.end(), 0);
  const double first = -0.5, last = blades.back() + 0.5;
  return {"The peak of each blade",
          {"blade", false, first, last, true},
          {"amplitude for a unit force", false, 0},
          {{"tuned", {first, last}, {response.tuned_peak, response.tuned_peak}, SeriesStyle::dashed},
           {"mistuned", blades, response.blade_peaks, SeriesStyle::line_points}}};
}

Panel distribution_panel(const MonteCarloResult& result) {
  std::vector<double> sorted = result.amplifications, shares;
  std::sort(sorted.begin(), sorted.end());
  shares.reserve(sorted.size());
  for (size_t i = 0; i < sorted.size(); ++i)
    shares.push_back(100 * (static_cast<double>(i) + 0.5) / static_cast<double>(sorted.size()));
  tpds::io::Series marks{.label = "percentiles", .style = SeriesStyle::points};
  for (const auto& percentile : result.percentiles) {
    marks.x.push_back(percentile.amplification);
    marks.y.push_back(percentile.percent);
  }
  const double limit = result.whitehead_limit;
  return {"The amplification of " + std::to_string(sorted.size()) + " patterns",
          {"amplification", false, {}, 1.02 * std::max(limit, sorted.back())},
          {"patterns below it (%)", false, 0, 100},
          {{"drawn", sorted, shares},
           marks,
           {"Whitehead's limit", {limit, limit}, {0, 100}, SeriesStyle::dashed}}};
}

template <class... Parts>
std::string text_of(const Parts&... parts) {
  std::ostringstream text;
  (text << ... << parts);
  return text.str();
}

std::string listed(const std::vector<double>& values) {
  std::string text;
  for (const double value : values) text += text_of(" ", value);
  return text;
}

void describe_response(const MistunedResponse& response, Report& report) {
  report.set("engine_order", response.engine_order);
  report.set("peak", response.peak);
  report.set("peak_hz", tpds::to_hz(response.peak_frequency));
  report.set("peak_blade", response.peak_blade);
  report.set("tuned_peak", response.tuned_peak);
  report.set("tuned_peak_hz", tpds::to_hz(response.tuned_peak_frequency));
  report.set("amplification", response.amplification);
  report.set("blade_peaks", response.blade_peaks);
  report.set("hz", response.hz);
  report.say("  frequencies (Hz):", listed(response.hz));
  report.say("  peak of each blade:", listed(response.blade_peaks));
  report.say("  tuned peak: ", response.tuned_peak, ", at ", tpds::to_hz(response.tuned_peak_frequency),
             " Hz");
  report.say("  mistuned peak: ", response.peak, ", at ", tpds::to_hz(response.peak_frequency),
             " Hz, on blade ", response.peak_blade);
  report.say("  amplification: ", response.amplification);
}

void describe_draws(const MonteCarloResult& result, const tpds::cyclic::MonteCarloOptions& options,
                    Report& report) {
  report.set("sigma", options.sigma);
  report.set("samples", options.samples);
  report.set("seed", options.seed);
  report.say("The amplification of ", options.samples, " patterns with sigma ", options.sigma, " and seed ",
             options.seed, ", with one standard error:");
  nlohmann::ordered_json values, errors;
  for (const auto& [percent, amplification, error] : result.percentiles) {
    values[text_of(percent)] = amplification;
    errors[text_of(percent)] = error ? nlohmann::ordered_json(*error) : nullptr;
    report.say(text_of(std::setw(6), percent, "%: ", std::fixed, std::setprecision(4), amplification),
               error ? text_of(" +- ", std::fixed, std::setprecision(4), *error)
                     : " (too few samples for an error)");
  }
  report.set("percentiles", values);
  report.set("percentile_errors", errors);
  report.set("whitehead_limit", result.whitehead_limit);
  report.set("worst_pattern", result.worst.pattern);
  report.say("  Whitehead's limit: ", result.whitehead_limit);
  report.say("The worst pattern:", listed(result.worst.pattern));
}

}  // namespace

void mistune(const Arguments& arguments) {
  Report report(arguments);
  tpds::cyclic::MistuneOptions options{.damping = chosen_damping(arguments),
                                       .progress = report.progress("the nodal diameters")};
  options.reach = arguments.reach.value_or(options.reach);
  std::vector<double> pattern;
  if (!arguments.sigma) pattern = tpds::io::read_pattern(arguments.pattern, arguments.limits);
  const auto file = read_sector(arguments, report);
  if (!arguments.sigma) tpds::cyclic::check_pattern(pattern, file.sector.sectors());
  const Ports ports = read_ports(file, arguments, report);
  options.force = ports.force;
  options.watch = ports.watch;
  const tpds::cyclic::MistunedWheel wheel(file.sector, file.K_blade, *arguments.band, options);
  report.set("basis_seconds", report.seconds());
  report.describe(*arguments.band);
  report.say("  band: ", arguments.band->text());

  const tpds::Index engine_order = *arguments.engine_order;
  std::optional<MonteCarloResult> drawn;
  if (arguments.sigma) {
    tpds::cyclic::MonteCarloOptions draws{.sigma = *arguments.sigma,
                                          .progress = report.progress("the patterns")};
    draws.samples = arguments.samples.value_or(draws.samples);
    draws.seed = static_cast<std::uint64_t>(arguments.seed.value_or(0));
    describe_draws(drawn.emplace(wheel.monte_carlo(engine_order, draws)), draws, report);
  } else {
    report.say("The pattern in ", arguments.pattern, ", under engine order ", engine_order, ":");
  }
  const MistunedResponse response = drawn ? drawn->worst : wheel.response(pattern, engine_order);
  describe_response(response, report);
  for (const std::string& warning : drawn ? drawn->warnings : response.warnings) report.warn(warning);

  const double change = drawn ? drawn->basis_change : response.basis_change;
  report.set("basis", wheel.basis_size());
  report.set("grown_basis", wheel.grown_basis_size());
  report.set("basis_change", change);
  report.say("  the peak moved by ", text_of(std::setprecision(2), change),
             " of itself as the basis grew from ", wheel.basis_size(), " to ", wheel.grown_basis_size(),
             " vectors");

  if (!arguments.output.empty()) {
    const auto model = wheel.model(pattern);
    tpds::io::save(arguments.output, model);
    for (const std::string& warning : model.warnings) report.warn(warning);
    report.describe_sizes(model.system);
    report.say("Wrote ", arguments.output, ": ", model.system.states(), " states, ", model.system.inputs(),
               " inputs and ", model.system.outputs(), " outputs");
  }
  if (!arguments.amplitude_table.empty()) {
    tpds::io::write_file(arguments.amplitude_table, amplitude_table(response, arguments.unit));
    report.say("Wrote ", arguments.amplitude_table);
  }
  report.plot([&] {
    std::vector panels{mistuned_panel(response, arguments.unit, drawn ? " of the worst pattern" : ""),
                       blade_panel(response)};
    if (drawn) panels.insert(panels.begin(), distribution_panel(*drawn));
    return panels;
  });
  report.print();
}

}  // namespace cli
