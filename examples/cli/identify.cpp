#include "report.hpp"

namespace cli {
namespace {

/// Saves and reports a model, with the samples that `fit` makes it give beside the measured ones.
template <class T>
void finish_identification(const tpds::ReducedTPDS<T>& reduced, const std::vector<tpds::tensor3<T>>& measured,
                           const std::function<std::vector<tpds::tensor3<T>>()>& fit,
                           const Arguments& arguments, Report& report) {
  std::vector<tpds::tensor3<T>> fitted;
  std::optional<double> error;
  try {
    fitted = fit();
    // An unfolded model's first block column holds the frontal slices.
    for (auto& sample : fitted) {
      if (sample.tubes() == measured[0].tubes()) break;
      sample = tpds::fold<T>(sample.frontal_slice(0).leftCols(measured[0].cols()), measured[0].tubes());
    }
    error = tpds::sequence_error(measured, fitted);
  } catch (const tpds::NumericalFailure&) {
    report.warn("the model's response overflows within the data, so there is no fit to report");
  }
  tpds::io::save(arguments.output, reduced);
  report.describe(reduced);
  report.set("fit_error", error);
  if (error && !reduced.record_error) report.say("  relative error on the data: ", *error);
  report.say("Wrote ", arguments.output);
  report.plot([&] {
    auto panels = error ? tpds::io::fit_panels(measured, fitted) : std::vector<tpds::io::Panel>();
    panels.insert(panels.begin(), tpds::io::hankel_panel(reduced));
    return panels;
  });
}

template <class T>
void identify_as(tpds::io::Variables variables, const Arguments& arguments, Report& report) {
  tpds::EraOptions options{.horizon = arguments.horizon,
                           .stabilize = arguments.stabilize,
                           .svd = arguments.svd,
                           .progress = report.progress()};
  const bool unfolded = arguments.method == "era";
  if (tpds::io::has_records(variables, arguments.data)) {
    const auto file = tpds::io::to_records<T>(variables);
    options.time = file.time;
    const tpds::OkidOptions okid{arguments.observer_order};
    const auto reduced = unfolded ? tpds::era(file.records, *arguments.rule, options, okid)
                                  : tpds::tera(file.records, *arguments.rule, options, okid);
    const auto fit = [&] {
      return tpds::predict(reduced.system, unfolded ? tpds::unfold(file.records) : file.records);
    };
    return finish_identification<T>(reduced, file.records.outputs, fit, arguments, report);
  }
  const auto file = tpds::io::to_markov<T>(variables, arguments.data);
  variables = {};
  options.time = file.time;
  const auto reduced = unfolded ? tpds::era(file.markov, file.D, *arguments.rule, options)
                                : tpds::tera(file.markov, file.D, *arguments.rule, options);
  const auto fit = [&] { return tpds::markov_parameters(reduced.system, std::ssize(file.markov)); };
  finish_identification<T>(reduced, file.markov, fit, arguments, report);
}

}  // namespace

void identify(const Arguments& arguments) {
  Report report(arguments);
  auto variables = tpds::io::read_variables(arguments.input, arguments.limits);
  const auto run = tpds::io::has_complex_data(variables, arguments.data) ? identify_as<std::complex<double>>
                                                                         : identify_as<double>;
  run(std::move(variables), arguments, report);
  report.print();
}

}  // namespace cli
