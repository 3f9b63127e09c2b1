#include "report.hpp"

namespace cli {
namespace {

bool is_of_stability(const std::string& warning) { return warning.starts_with("the model is unstable"); }

/// The poles that a stand-in has outside the band say nothing of the system's stability.
template <class T>
void report_response(const tpds::TPDS<T>& system, const Arguments& arguments, Report& report,
                     bool is_stand_in = false) {
  const auto response = tpds::band_response(system, *arguments.band,
                                            {arguments.engine_order, report.progress("the engine orders")});
  for (const std::string& warning : response.warnings) {
    if (!is_stand_in || !is_of_stability(warning)) report.warn(warning);
  }
  if (system.tubes() == 1 && arguments.engine_order.value_or(0) != 0)
    report.warn("the model has one sector, so the engine order has no effect, and each input acts alone");
  report.describe_sizes(system);
  report.describe(*arguments.band);
  report.set("frequencies", response.frequencies.size());
  report.say("Band: ", arguments.band->text(), ", at ", response.frequencies.size(), " frequencies");

  auto list = nlohmann::ordered_json::array();
  const tpds::EngineOrderResponse* top = response.engine_orders.data();
  for (const auto& order : response.engine_orders) {
    const double hz = tpds::to_hz(order.peak_frequency);
    list.push_back({{"engine_order", order.engine_order}, {"peak", order.peak}, {"peak_hz", hz}});
    report.say("  engine order ", order.engine_order, ": the largest amplitude is ", order.peak, ", at ", hz,
               " Hz (", order.peak_frequency, " rad/s)");
    if (order.peak > top->peak) top = &order;
  }
  report.set("engine_orders", list);
  report.set("peak", top->peak);
  report.set("peak_hz", tpds::to_hz(top->peak_frequency));
  report.set("peak_engine_order", top->engine_order);
  if (!arguments.output.empty()) {
    tpds::io::write_response(arguments.output, response, arguments.unit);
    report.say("Wrote ", arguments.output);
  }
  report.plot([&] { return std::vector{tpds::io::response_panel(response, arguments.unit)}; });
}

/// The resonances of a large sparse system are known only through a model of the band, which direct solves
/// check.
template <class T>
void report_response(const tpds::SparseTPDS<T>& system, const Arguments& arguments, Report& report) {
  std::optional<tpds::ReducedTPDS<T>> reduced;
  try {
    reduced = tpds::tbt(system, *arguments.band, tpds::tolerance(1e-6), {.progress = report.progress()});
  } catch (const tpds::NumericalFailure&) {  // NOLINT(bugprone-empty-catch)
    // An undamped pole in the band, which the dense path steps round.
  }
  if (!reduced || !std::all_of(reduced->warnings.begin(), reduced->warnings.end(), is_of_stability))
    return report_response(system.to_dense(), arguments, report);
  std::ostringstream warning;
  warning << "the system is large and sparse, so these are the amplitudes of a reduced model, which direct "
             "solves found within "
          << *reduced->measured_error << ", and its stability is not checked; --dense computes them exactly";
  report.warn(warning.str());
  report_response(reduced->system, arguments, report, true);
  report.describe_sizes(system);
}

template <class T>
void response_as(const tpds::io::Variables& variables, const Arguments& arguments, Report& report) {
  const auto file = tpds::io::to_system<T>(variables, arguments.system);
  report.describe(file);
  if (variables.contains("tpds_format") && variables.contains("band_gain")) {
    const auto saved = tpds::io::to_reduced<T>(variables);
    for (const std::string& warning : saved.warnings) report.warn("when the model was made: " + warning);
    constexpr double rounding = 1e-5;  // Of ends that were copied from a report.
    const tpds::Band &made = saved.band.value(), &asked = *arguments.band;
    if (asked.low() < made.low() * (1 - rounding) || asked.high() > made.high() * (1 + rounding))
      report.warn("the model was made for " + made.text() + ", and may be wrong outside that");
  }
  std::visit([&](const auto& system) { report_response(system, arguments, report); }, file.system);
}

}  // namespace

void response(const Arguments& arguments) {
  Report report(arguments, tpds::io::OutputKind::table);
  const auto variables = read_system_variables(arguments.input, arguments);
  (tpds::io::has_complex_system(variables) ? response_as<std::complex<double>>
                                           : response_as<double>)(variables, arguments, report);
  report.print();
}

}  // namespace cli
