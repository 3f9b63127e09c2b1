#include "report.hpp"

namespace cli {
namespace {

template <class T>
void report_response(const tpds::TPDS<T>& system, const Arguments& arguments, Report& report) {
  const auto response = tpds::band_response(system, *arguments.band,
                                            {arguments.engine_order, report.progress("the engine orders")});
  for (const std::string& warning : response.warnings) report.warn(warning);
  report.describe_sizes(system);
  report.describe(*arguments.band);
  report.set("frequencies", response.frequencies.size());
  report.say("Band: ", arguments.band->text(), ", at ", response.frequencies.size(), " frequencies");

  auto list = nlohmann::ordered_json::array();
  const tpds::EngineOrderResponse* top = response.orders.data();
  for (const auto& order : response.orders) {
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
    tpds::io::write_response(arguments.output, response, system.outputs(), arguments.unit);
    report.say("Wrote ", arguments.output);
  }
  report.plot(
      [&] { return std::vector{tpds::io::response_panel(response, system.outputs(), arguments.unit)}; });
}

/// The resonances of a large sparse system are known only through a reduced model, which direct solves check.
template <class T>
void report_response(const tpds::SparseTPDS<T>& system, const Arguments& arguments, Report& report) {
  constexpr double tolerance = 1e-8, trusted = 1e-5;
  tpds::TPDS<T> reduced;
  double error = std::numeric_limits<double>::infinity();
  try {
    reduced = tpds::tbt(system, tpds::tolerance(tolerance), {.progress = report.progress()}).system;
    const tpds::Band& band = *arguments.band;
    const auto orders = tpds::band_response(reduced, band, {arguments.engine_order}).orders;
    const auto top = std::max_element(orders.begin(), orders.end(),
                                      [](const auto& a, const auto& b) { return a.peak < b.peak; });
    const auto gains = tpds::compare_gains(
        system, reduced, {band.low(), (band.low() + band.high()) / 2, band.high(), top->peak_frequency});
    const double largest = *std::max_element(gains.error.begin(), gains.error.end());
    error = largest > 0 ? largest / *std::max_element(gains.full.begin(), gains.full.end()) : 0;
  } catch (const tpds::NumericalFailure&) {
    // A lightly damped or unstable system, which the dense path takes.
  }
  if (!(error <= trusted)) return report_response(system.to_dense(), arguments, report);
  std::ostringstream warning;
  warning << "the system is large and sparse, so these are the amplitudes of a reduced model, which direct "
             "solves at four "
             "frequencies found within "
          << error << " of the peak; --dense computes them exactly";
  report.warn(warning.str());
  report_response(reduced, arguments, report);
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
