#pragma once

#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/io/figure.hpp"
#include "tpds/reduce/reduced.hpp"
#include "tpds/system/frequency_grid.hpp"
#include "tpds/system/records.hpp"

namespace tpds::io { inline namespace TPDS_ABI {

/// Every slice's Hankel values, cut after the first `kept[j]` of slice j.
template <std::floating_point R>
Panel hankel_panel(const Matrix<R>& values, const std::vector<Index>& kept) {
  if (std::ssize(kept) != values.cols())
    throw InvalidArgument("there are ", kept.size(), " orders; expected ", values.cols(),
                          ", one for each slice");
  // A few slices read best as curves over the index, and many as a column each.
  const bool by_index = values.cols() <= 4;
  const double floor = detail::max_abs(values) * detail::epsilon<R>;
  Series in{"kept", {}, {}, SeriesStyle::points, 0}, out{"dropped", {}, {}, SeriesStyle::points, 7},
      cut{"cut", {}, {}, SeriesStyle::line, 1};
  const auto add = [](Series& series, double x, double y) {
    series.x.push_back(x);
    series.y.push_back(y);
  };
  for (Index j = 0; j < values.cols(); ++j) {
    const Index order = kept[static_cast<size_t>(j)];
    const auto place = [&](Index i) { return static_cast<double>(by_index ? i + 1 : j); };
    Index shown = 0;
    for (; shown < values.rows() && values(shown, j) > floor; ++shown)
      add(shown < order ? in : out, place(shown), values(shown, j));
    const bool is_cut = order > 0 && order < values.rows();
    const double level = is_cut ? std::sqrt(static_cast<double>(values(order - 1, j))) *
                                      std::sqrt(std::max<double>(floor, values(order, j)))
                                : 0;
    add(cut, place(0) - 0.5, level);
    add(cut, place(shown - 1) + 0.5, level);
    if (by_index) add(cut, 0, 0);  // A gap before the next slice's line.
  }
  if (out.x.empty()) in.label.clear();
  const Axis x = by_index ? Axis{"index within the Fourier slice"}
                          : Axis{"Fourier slice", false, -0.5, static_cast<double>(values.cols()) - 0.5};
  return {"Hankel values", x, {"Hankel value", true}, {in, out, cut}};
}

/// The same for a result.
template <Scalar T>
Panel hankel_panel(const ReducedTPDS<T>& reduced) {
  std::vector<Index> kept = reduced.system.ranks();
  for (size_t j = 0; j < std::min(kept.size(), reduced.unstable_ranks.size()); ++j)
    kept[j] -= reduced.unstable_ranks[j];
  return hankel_panel(reduced.hankel_values, kept);
}

/// The gains of a dense or sparse system, of a reduced one and of their difference, at positive, ascending
/// frequencies.
template <class System, Scalar T>
Panel gain_panel_at(const System& full, const TPDS<T>& reduced, const std::vector<double>& frequencies) {
  detail::require_at_least("the number of frequencies", std::ssize(frequencies), 2);
  const size_t count = frequencies.size();
  std::vector<double> both_signs = frequencies;
  for (size_t k = 0; detail::is_complex<T> && k < count; ++k) both_signs.push_back(-frequencies[k]);
  GainComparison gains = compare_gains(full, reduced, both_signs);
  for (auto* gain : {&gains.full, &gains.reduced, &gains.error}) {
    for (size_t k = count; k < gain->size(); ++k)
      (*gain)[k - count] = std::max((*gain)[k - count], (*gain)[k]);
    gain->resize(count);
  }
  return {"Gain over frequency",
          {full.time() == discrete ? "frequency (rad/sample)" : "frequency (rad/s)", true,
           frequencies.front(), frequencies.back()},
          {"largest singular value", true},
          {{"full", frequencies, gains.full},
           {"reduced", frequencies, gains.reduced, SeriesStyle::dashed},
           {"error", frequencies, gains.error}}};
}

/// The same at about `points` frequencies that show the poles.
template <class System, Scalar T>
Panel gain_panel(const System& full, const TPDS<T>& reduced, Index points = 400) {
  if constexpr (std::same_as<System, TPDS<T>>) {
    return gain_panel_at(full, reduced, frequency_grid(full, points));
  } else {
    return gain_panel_at(full, reduced, frequency_grid(reduced, points));
  }
}

/// The same for a result, with its bound or estimate, and in its band if it has one.
template <class System, Scalar T>
Panel gain_panel(const System& full, const ReducedTPDS<T>& reduced, Index points = 400) {
  Panel panel = reduced.band ? gain_panel_at(full, reduced.system,
                                             frequency_grid(reduced.system, points, *reduced.band))
                             : gain_panel(full, reduced.system, points);
  if (const auto level = reduced.error_bound ? reduced.error_bound : reduced.error_estimate) {
    const std::vector<double> ends{panel.series[0].x.front(), panel.series[0].x.back()};
    panel.series.push_back(
        {reduced.error_bound ? "bound" : "estimate", ends, {*level, *level}, SeriesStyle::dashed});
  }
  return panel;
}

/// Measured and fitted samples: the entry with the most energy, then the size of all entries and of their
/// error.
template <Scalar T>
std::vector<Panel> fit_panels(const std::vector<tensor3<T>>& measured,
                              const std::vector<tensor3<T>>& fitted) {
  detail::require_uniform("measured", measured);
  const double error = sequence_error(measured, fitted);
  const Index rows = measured[0].rows(), cols = measured[0].cols();
  std::vector<double> energy(static_cast<size_t>(rows * cols * measured[0].tubes()));
  detail::require_at_least("the number of entries in a sample", std::ssize(energy), 1);
  for (const auto& sample : measured) {
    const std::vector<T> entries = sample.to_vector();
    for (size_t i = 0; i < entries.size(); ++i) energy[i] = std::hypot(energy[i], std::abs(entries[i]));
  }
  const Index at = std::max_element(energy.begin(), energy.end()) - energy.begin();
  std::vector<double> steps, entry, fit, size, gap;
  for (size_t k = 0; k < measured.size(); ++k) {
    steps.push_back(static_cast<double>(k));
    entry.push_back(std::real(measured[k].to_vector()[static_cast<size_t>(at)]));
    fit.push_back(std::real(fitted[k].to_vector()[static_cast<size_t>(at)]));
    size.push_back(frobenius_norm(measured[k]));
    gap.push_back(frobenius_norm(measured[k] - fitted[k]));
  }
  const Axis x{"sample", false, 0, std::max(1.0, steps.back())};
  return {{detail::message("The strongest entry: (", at % rows, ", ", at / rows % cols, ", ",
                           at / rows / cols, ")"),
           x,
           {detail::is_complex<T> ? "real part" : "response"},
           {{"measured", steps, entry}, {"fitted", steps, fit, SeriesStyle::dashed}}},
          {detail::message("All entries: relative error ", error),
           x,
           {"Frobenius norm", true},
           {{"measured", steps, size}, {"error", steps, gap, SeriesStyle::line, 2}}}};
}

/// A panel for each output, or for the `most` that fit worst: the measured samples and the model's, on the
/// part of the record that was scored. They are those of the first experiment and sector. `names` are the
/// outputs'.
template <Scalar T>
std::vector<Panel> record_panels(const Records<T>& records, const RecordFit<T>& fit,
                                 const std::vector<std::string>& names = {}, Index most = 6) {
  detail::require_valid(records);
  detail::require_uniform("the fit's outputs", fit.outputs);
  const size_t count = fit.outputs.size(), l = fit.percent.size();
  if (count > records.outputs.size() || std::ssize(fit.percent) != records.outputs[0].rows() ||
      fit.outputs[0].rows() != std::ssize(fit.percent))
    throw InvalidArgument("the fit is not of this record");
  std::vector<size_t> shown(l);
  std::iota(shown.begin(), shown.end(), 0);
  std::stable_sort(shown.begin(), shown.end(),
                   [&](size_t a, size_t b) { return fit.percent[a] < fit.percent[b]; });
  shown.resize(std::min(l, static_cast<size_t>(std::max<Index>(most, 0))));
  std::sort(shown.begin(), shown.end());

  const size_t first = records.outputs.size() - count;
  std::vector<Panel> panels;
  for (const size_t i : shown) {
    const std::string name = i < names.size() ? names[i] : detail::message("output ", i + 1);
    Series measured{"measured"},
        model{fit.by_prediction ? "predicted" : "simulated", {}, {}, SeriesStyle::dashed};
    for (size_t t = 0; t < count; ++t) {
      measured.x.push_back(static_cast<double>(first + t));
      measured.y.push_back(std::real(records.outputs[first + t].to_vector()[i]));
      model.y.push_back(std::real(fit.outputs[t].to_vector()[i]));
    }
    model.x = measured.x;
    panels.push_back(
        {detail::message(name, ": fit ", std::round(10 * fit.percent[i]) / 10, "% on ",
                         fit.held_out > 0 ? "the part held out" : "the whole record"),
         {"sample", false, measured.x.front(), std::max(measured.x.front() + 1, measured.x.back())},
         {name},
         {measured, model}});
  }
  return panels;
}

inline Panel psnr_panel(const std::vector<double>& by_frame) {
  std::vector<double> frames(by_frame.size());
  std::iota(frames.begin(), frames.end(), 0);
  return {
      "Reconstruction quality", {"frame"}, {"PSNR (dB)"}, {{"", frames, by_frame, SeriesStyle::line_points}}};
}

}}  // namespace tpds::io
