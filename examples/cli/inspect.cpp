// The commands that only read: info and compare.

#include "report.hpp"

namespace cli {
namespace {

template <class System>
void say_sizes(const System& system, Report& report) {
  report.describe_sizes(system);
  report.say(system.time().is_discrete() ? "Discrete" : "Continuous", " time, ", system.states(),
             " states: n = ", system.order(), ", m = ", system.inputs(), ", l = ", system.outputs(),
             ", s = ", system.tubes(), system.has_mass() ? ", with E" : "");
}

void clear_norms(Report& report) {
  for (const char* key : {"h2", "hinf", "hinf_frequency", "hinf_slice", "hankel_norm"})
    report.set(key, nullptr);
}

void report_no_norms(const tpds::Error& error, Report& report) {
  clear_norms(report);
  report.warn(std::string("there are no norms: ") + error.what());
}

template <class T>
void report_norms(const tpds::TPDS<T>& system, tpds::Analysis<T>& analysis, bool is_stable, Report& report) {
  clear_norms(report);
  tpds::Matrix<double> hankel;
  if (is_stable) {
    const double h2 = report.value_of(analysis.h2_norm());
    const tpds::HinfNorm peak = report.value_of(analysis.hinf_norm());
    hankel = analysis.hankel_values();
    const double hankel_norm = hankel.size() > 0 ? hankel.maxCoeff() : 0;
    // JSON has no infinity, and writes null for it.
    report.set("h2", h2);
    report.set("hinf", peak.value);
    report.set("hinf_frequency", peak.frequency);
    report.set("hinf_slice", peak.slice);
    report.set("hankel_norm", hankel_norm);
    report.say("  H2 norm: ", h2, std::isinf(h2) ? " (D is not zero)" : "");
    report.say("  H-infinity norm: ", peak.value, ", at frequency ", peak.frequency, " in slice ",
               peak.slice);
    report.say("  Hankel norm: ", hankel_norm);
  }
  report.plot([&] {
    std::vector panels{tpds::io::gain_panel(system, system)};
    panels[0].series.resize(1);
    if (is_stable) panels.insert(panels.begin(), tpds::io::hankel_panel(hankel, system.ranks()));
    return panels;
  });
}

void report_test(const char* property, const tpds::SliceTest& test, Report& report) {
  report.set(property, test.holds());
  std::string slices;
  for (size_t i = 0; i < std::min<size_t>(test.failing_slices.size(), 12); ++i)
    slices += " " + std::to_string(test.failing_slices[i]);
  report.say("  ", property, ": ", test ? "yes" : "no; it fails in slices", slices,
             test.failing_slices.size() > 12 ? " ..." : "");
}

template <class T>
void report_system(const tpds::TPDS<T>& system, Report& report) {
  say_sizes(system, report);
  report.set("ranks", system.ranks());
  report.set("parameters", system.parameter_count());
  report.say("  parameters: ", system.parameter_count());
  tpds::Analysis<T> analysis(system);
  const tpds::SliceTest stability = report.value_of(analysis.stability());
  report_test("stable", stability, report);
  report.set("unstable_slices", stability.failing_slices);
  if (!stability) {
    const tpds::Index slice = stability.failing_slices[0];
    const auto pole = tpds::poles(system)[static_cast<size_t>(slice)][0];
    report.say("  The system is unstable, so its norms do not exist. Slice ", slice, " has the pole ",
               pole.real(), pole.imag() < 0 ? "-" : "+", std::abs(pole.imag()), "i");
  }
  try {
    report_test("controllable", analysis.controllability(), report);
    report_test("observable", analysis.observability(), report);
    report_norms(system, analysis, stability.holds(), report);
  } catch (const tpds::NumericalFailure& error) {
    report_no_norms(error, report);
  }
}

template <class T>
void report_system(const tpds::SparseTPDS<T>& system, Report& report) {
  say_sizes(system, report);
  report.set("stable", nullptr);
  try {
    const auto fine = tpds::tbt(system, tpds::tolerance(1e-8), {.progress = report.progress()});
    report.warn(
        "the system is large and sparse: its inputs and outputs see no unstable pole, but it may hide one, "
        "and its "
        "norms are those of a model reduced to 1e-8; --dense computes them exactly");
    for (const std::string& warning : fine.warnings) report.warn("in that reduction, " + warning);
    report.set("measured_error", fine.measured_error);
    tpds::Analysis<T> analysis(fine.system);
    report_norms(fine.system, analysis, analysis.stability().value.holds(), report);
  } catch (const tpds::UnstableSystem& error) {
    report.set("stable", false);
    report.set("unstable_slices", std::array{error.slice()});
    report.say("  stable: no; the first slice that fails is ", error.slice(), ", with the pole ",
               error.pole().real(), error.pole().imag() < 0 ? "-" : "+", std::abs(error.pole().imag()), "i");
    clear_norms(report);
  } catch (const tpds::NumericalFailure& error) {
    report_no_norms(error, report);
  }
}

template <class System>
void report_band(const System& system, const tpds::Band& band, Report& report) {
  const tpds::HinfNorm peak = tpds::band_gain(system, band);
  report.describe(band);
  report.set("band_gain", peak.value);
  report.set("band_gain_frequency", peak.frequency);
  report.set("band_gain_slice", peak.slice);
  report.say("  largest gain from ", band.text(), ": ", peak.value, ", at frequency ", peak.frequency,
             " in slice ", peak.slice);
}

template <class T>
void info_as(const tpds::io::Variables& variables, const Arguments& arguments, Report& report) {
  const auto file = tpds::io::to_system<T>(variables, arguments.system);
  report.describe(file);
  const auto describe = [&](const auto& system) {
    // All frequencies of a large model may be out of reach where a band is not.
    const bool band_alone = arguments.band && file.system.index() == 1;
    band_alone ? say_sizes(system, report) : report_system(system, report);
    if (arguments.band) report_band(system, *arguments.band, report);
    if (band_alone && !arguments.plot.empty())
      report.warn("there is no plot of a sparse system in a band; use --dense, or plot a reduced model");
  };
  std::visit(describe, file.system);
}

template <class System, class T>
void report_error(const System& full, const tpds::TPDS<T>& reduced, const std::optional<tpds::Band>& band,
                  Report& report) {
  try {
    const double error = band ? tpds::relative_error(full, reduced, *band)
                              : report.value_of(tpds::checked_relative_error(full, reduced));
    if (band) report.describe(*band);
    report.set("relative_error", error);
    report.say(band ? "Relative error from " + band->text() : "Relative H-infinity error", ": ", error);
  } catch (const tpds::UnstableSystem& error) {
    report.set("relative_error", nullptr);
    report.warn(std::string("the ") + (tpds::is_stable(reduced) ? "full" : "reduced") +
                " system is unstable, so the H-infinity error does not exist (give a band): " + error.what());
  }
}

/// The frequencies of a plot. Each costs a sparse system one factorisation a slice.
constexpr tpds::Index dense_samples = 400, sparse_samples = 24;

template <class T>
void compare_as(const tpds::io::Variables& first, const tpds::io::Variables& second,
                const Arguments& arguments, Report& report) {
  const auto read_small = [&](std::optional<tpds::TimeBase> time) {
    return std::get<tpds::TPDS<T>>(tpds::io::to_system<T>(second, {.time = time, .sparse = false}).system);
  };
  // A file without Ts takes the other's time base.
  tpds::io::SystemOptions options = arguments.system;
  std::optional<tpds::TPDS<T>> small;
  if (second.scope_of("A", "C").contains("Ts")) small = read_small(options.time);
  if (small && !first.scope_of("A", "C").contains("Ts")) options.time = small->time();
  const auto full = tpds::io::to_system<T>(first, options);
  report.describe(full);

  const auto compare_with = [&](const auto& system) {
    if (!small) small = read_small(system.time());
    report_error(system, *small, arguments.band, report);
    report.plot([&] {
      const bool is_result = second.contains("tpds_format") && second.contains("hsv");
      auto reduced = is_result ? tpds::io::to_reduced<T>(second) : tpds::ReducedTPDS<T>();
      reduced.system = *small;
      if (arguments.band) reduced.band = arguments.band;
      return std::vector{
          tpds::io::gain_panel(system, reduced, full.system.index() == 0 ? dense_samples : sparse_samples)};
    });
  };
  std::visit(compare_with, full.system);
}

}  // namespace

void info(const Arguments& arguments) {
  Report report(arguments);
  const auto variables = read_system_variables(arguments.input, arguments);
  (tpds::io::has_complex_system(variables) ? info_as<std::complex<double>>
                                           : info_as<double>)(variables, arguments, report);
  report.print();
}

void compare(const Arguments& arguments) {
  Report report(arguments);
  const auto first = read_system_variables(arguments.input, arguments),
             second = read_system_variables(arguments.second_input, arguments);
  const bool is_complex = tpds::io::has_complex_system(first) || tpds::io::has_complex_system(second);
  (is_complex ? compare_as<std::complex<double>> : compare_as<double>)(first, second, arguments, report);
  report.print();
}

}  // namespace cli
