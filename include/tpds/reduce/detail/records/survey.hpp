#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/records/diagnosis.hpp"
#include "tpds/reduce/detail/records/offsets.hpp"
#include "tpds/reduce/reduced.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

// What OKID needs to know of a record beforehand, and how its model does on that record afterwards.

struct RecordSurvey {
  Index delay = 0;  ///< The longest of any input.
  bool output_fixes_input = false;
};

template <class S>
RecordSurvey survey_slice(const Signals<S>& signals) {
  const std::vector<Index> delays = input_delays(signals);
  const Index depth =
      std::min(std::clamp<Index>(300 / (signals.m + signals.l), 3, 25), Windows<S>::deepest(signals, 2));
  return {*std::max_element(delays.begin(), delays.end()),
          depth >= 3 && FeedbackTests<S>(Windows<S>(signals, depth)).result(is_held(signals)).fixes_input};
}

template <class T>
RecordSurvey survey(const ScaledRecords<T>& scaled) {
  const tensor3<T>& first = scaled.records.inputs[0];
  RecordSurvey all;
  for (const RecordSurvey& own :
       map_slices<T, RecordSurvey>(first.tubes(), 1e4 * static_cast<double>(scaled.records.inputs.size()),
                                   [&](auto slice) { return survey_slice(scaled.of(slice, 0)); }))
    all = {std::max(all.delay, own.delay), all.output_fixes_input || own.output_fixes_input};
  // An input that comes to rest, as a step does, follows from anything.
  all.output_fixes_input = all.output_fixes_input && scaled.samples_to_hold_out() > 0;
  return all;
}

/// A slice's ŷ: simulated, or predicted one step ahead if the plant cannot be simulated.
template <class S>
Matrix<S> followed(const StateSpace<S>& plant, const Matrix<S>& u, const Matrix<S>& y, Index h) {
  if (!grows(plant.A)) return predicted_slice(plant, u, y, h);
  const Innovations<S> model{plant, running_gain(plant)};
  return y - predicted_slice<S>(model.error_filter(), vcat(u, y), Matrix<S>::Zero(y.rows(), y.cols()), h);
}

inline void warn_of_fit(const std::vector<double>& percent, const char* causes,
                        std::vector<std::string>& warnings) {
  constexpr double half_the_variance = 30;
  const auto poor =
      std::count_if(percent.begin(), percent.end(), [](double fit) { return !(fit >= half_the_variance); });
  if (poor == 0) return;
  warnings.push_back(
      message("the model explains little of ",
              percent.size() == 1 ? "the output" : message(poor, " of the ", percent.size(), " outputs"),
              ", with a fit of ", std::floor(0.5 + *std::min_element(percent.begin(), percent.end())), "%; ",
              causes));
}

/// Sets the fit and the record_error of a model without offsets, on the whole of its record.
template <class T>
void measure_on(const Records<T>& records, ReducedTPDS<T>& rom) try {
  const tensor3<T>& first = records.outputs[0];
  const Index l = first.rows(), h = first.cols(), count = std::ssize(records.outputs);
  RecordFit<T> fit;
  for (Index j = 0; j < first.stored_slices(); ++j)
    fit.by_prediction = fit.by_prediction || grows(convert<std::complex<double>>(rom.system.slice(j).A));
  fit.outputs =
      build_sequence<T>(count, l, h, first.tubes(), stepping_work(rom.system, h * count), [&](auto slice) {
        using S = scalar_of<decltype(slice)>;
        return convert<S>(followed(convert<wide_t<S>>(model_of(slice, rom.system)),
                                   convert<wide_t<S>>(side_by_side(slice, records.inputs)),
                                   convert<wide_t<S>>(side_by_side(slice, records.outputs)), h));
      });
  rom.record_error = sequence_error(records.outputs, fit.outputs);

  const ChannelScale<T> scale(records.outputs);
  Vector<double> error = Vector<double>::Zero(l);
  for (size_t t = 0; t < fit.outputs.size(); ++t) {
    const std::vector<T> gap = (records.outputs[t] - fit.outputs[t]).to_vector();
    for (Index k = 0; k < std::ssize(gap); ++k)
      error[k % l] += std::pow(std::abs(gap[static_cast<size_t>(k)]) / scale.unit[k % l], 2);
  }
  // The scale's unit is the root mean square of a Fourier coefficient.
  for (Index i = 0; i < l; ++i)
    fit.percent.push_back(100 * (1 - std::sqrt(error[i] / static_cast<double>(count * h))));
  warn_of_fit(fit.percent, "OKID takes no offsets out of a record, as the subspace method does",
              rom.warnings);
  rom.fit = std::move(fit);
} catch (const NumericalFailure&) {
  rom.record_error = infinity;
  rom.warnings.emplace_back("the model's response overflows within the record, so there is no fit to report");
}

}}  // namespace tpds::detail
