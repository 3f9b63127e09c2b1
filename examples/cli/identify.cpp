#include "report.hpp"

namespace cli {
namespace {

const tpds::Truncation& required_rule(const Arguments& arguments, const std::string& user) {
  if (arguments.rule) return *arguments.rule;
  throw UsageError(user + " needs one of --order, --drop, --states, --tol and --above-noise");
}

tpds::EraOptions era_options(const Arguments& arguments, tpds::TimeBase time, Report& report) {
  return {.horizon = arguments.horizon,
          .time = time,
          .stabilize = arguments.stabilize,
          .svd = arguments.svd,
          .progress = report.progress()};
}

/// An unfolded model's first block column holds the frontal slices.
template <class T>
std::vector<tpds::tensor3<T>> shaped_as(const tpds::tensor3<T>& measured,
                                        std::vector<tpds::tensor3<T>> samples) {
  for (auto& sample : samples) {
    if (sample.tubes() != measured.tubes())
      sample = tpds::fold<T>(sample.frontal_slice(0).leftCols(measured.cols()), measured.tubes());
  }
  return samples;
}

/// Saves and reports a model, and plots its Hankel values above these panels.
template <class T>
void finish_identification(const tpds::ReducedTPDS<T>& reduced, std::optional<double> error,
                           const std::function<std::vector<tpds::io::Panel>()>& fit_panels,
                           const Arguments& arguments, Report& report) {
  tpds::io::save(arguments.output, reduced);
  report.describe(reduced);
  report.set("fit_error", error);
  if (error && !reduced.record_error) report.say("  relative error on the data: ", *error);
  report.say("Wrote ", arguments.output);
  report.plot([&] {
    auto panels = error ? fit_panels() : std::vector<tpds::io::Panel>();
    panels.insert(panels.begin(), tpds::io::hankel_panel(reduced));
    return panels;
  });
}

template <class T>
void describe_fit(const tpds::RecordFit<T>& fit, Report& report) {
  report.set("fit_percent", fit.percent);
  report.set("held_out", fit.held_out);
  report.set("fit_by", fit.by_prediction ? "prediction" : "simulation");
  if (!fit.choices) return;
  report.set("horizon", fit.choices->horizon);
  report.set("delays", fit.choices->delays);
  report.set("refinements", fit.choices->refinements);
  report.set("closed_loop", fit.choices->closed_loop);
}

template <class T>
tpds::ReducedTPDS<T> model_of_records(const tpds::io::RecordsFile<T>& file, const Arguments& arguments,
                                      Report& report) {
  if (!arguments.by_okid) {
    const tpds::IdentifyOptions options{file.time, arguments.stabilize, arguments.closed_loop,
                                        report.progress()};
    return arguments.rule ? tpds::identify(file.records, *arguments.rule, options)
                          : tpds::identify(file.records, options);
  }
  const tpds::Truncation& rule = required_rule(arguments, "OKID");
  const tpds::EraOptions options = era_options(arguments, file.time, report);
  const tpds::OkidOptions okid{arguments.observer_order};
  return arguments.method == "era" ? tpds::era(file.records, rule, options, okid)
                                   : tpds::tera(file.records, rule, options, okid);
}

template <class T>
void identify_records(const tpds::io::RecordsFile<T>& file, const std::vector<std::string>& names,
                      const Arguments& arguments, Report& report) {
  const auto reduced = model_of_records(file, arguments, report);
  const auto panels = [&] {
    const auto& measured = file.records.outputs;
    return arguments.by_okid
               ? tpds::io::fit_panels(measured, shaped_as(measured[0], reduced.fit.value().outputs))
               : tpds::io::record_panels(file.records, reduced.fit.value(), names);
  };
  finish_identification<T>(reduced, reduced.fit ? reduced.record_error : std::nullopt, panels, arguments,
                           report);
  if (reduced.fit) describe_fit(*reduced.fit, report);
}

template <class T>
void identify_response(const tpds::io::MarkovFile<T>& file, const Arguments& arguments, Report& report) {
  if (arguments.closed_loop)
    throw UsageError("--closed-loop is for records, and this is an impulse response");
  const tpds::Truncation& rule = required_rule(arguments, "an impulse response");
  const tpds::EraOptions options = era_options(arguments, file.time, report);
  const auto reduced = arguments.method == "era" ? tpds::era(file.markov, file.D, rule, options)
                                                 : tpds::tera(file.markov, file.D, rule, options);
  std::vector<tpds::tensor3<T>> fitted;
  std::optional<double> error;
  try {
    fitted = shaped_as(file.markov[0], tpds::markov_parameters(reduced.system, std::ssize(file.markov)));
    error = tpds::sequence_error(file.markov, fitted);
  } catch (const tpds::NumericalFailure&) {
    report.warn("the model's response overflows within the data, so there is no fit to report");
  }
  finish_identification<T>(
      reduced, error, [&] { return tpds::io::fit_panels(file.markov, fitted); }, arguments, report);
}

template <class T>
void identify_as(tpds::io::Variables variables, const Arguments& arguments, Report& report) {
  // The file's arrays are freed before the work starts.
  if (tpds::io::has_records(variables, arguments.data)) {
    const auto file = tpds::io::to_records<T>(std::exchange(variables, {}));
    return identify_records(file, {}, arguments, report);
  }
  const auto file = tpds::io::to_markov<T>(std::exchange(variables, {}), arguments.data);
  identify_response(file, arguments, report);
}

void identify_table(const Arguments& arguments, Report& report) {
  tpds::io::Table table = tpds::io::read_table(arguments.input, arguments.limits);
  if (arguments.table.inputs.empty()) {
    const auto file = tpds::io::to_markov<double>(table, arguments.table, arguments.data.rows);
    report.say("Read an impulse response of ", table.rows.size(), " rows, of which the first is ",
               file.markov.size() < table.rows.size() ? "D, at time 0" : "C*B, one step after the pulse");
    return identify_response(file, arguments, report);
  }
  const auto names = tpds::io::column_names(table, arguments.table.outputs);
  const auto file = tpds::io::to_records<double>(table, arguments.table);
  report.say("Read ", table.rows.size(), " samples from rows ", table.rows.front(), " to ",
             table.rows.back());
  if (file.time != tpds::discrete)
    report.say("Time step: ", file.time.sample_time(), ", in the time column's unit; seconds for timestamps");
  if (file.time == tpds::discrete)
    report.say("No time column is used, so the rows are taken as evenly spaced; --time names one");
  report.set("samples", table.rows.size());
  report.set("input_names", tpds::io::column_names(table, arguments.table.inputs));
  report.set("output_names", names);
  table = {};
  identify_records(file, names, arguments, report);
}

}  // namespace

void identify(const Arguments& arguments) {
  Report report(arguments);
  if (tpds::io::is_table(arguments.input)) {
    identify_table(arguments, report);
  } else {
    auto variables = tpds::io::open_variables(arguments.input, arguments.limits);
    const auto run = tpds::io::has_complex_data(variables, arguments.data) ? identify_as<std::complex<double>>
                                                                           : identify_as<double>;
    run(std::move(variables), arguments, report);
  }
  report.print();
}

}  // namespace cli
