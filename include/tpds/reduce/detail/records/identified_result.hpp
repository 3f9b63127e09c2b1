#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/records/slice_identification.hpp"
#include "tpds/reduce/detail/records/survey.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

// From the slices' models in scaled channels to one result in the record's own units.

/// An offset as wide as a sample.
template <class T>
tensor3<T> for_each_experiment(const tensor3<T>& offset, const char* name, const tensor3<T>& sample) {
  require_shape(name, sample, offset.rows(), sample.cols(), offset.tubes(), "to suit the system");
  return gather_tensor<T>(offset.rows(), sample.cols(), offset.tubes(), [&](Index j) -> Matrix<complex_t<T>> {
    return slice_copy(offset, j).replicate(1, sample.cols());
  });
}

/// Scaled values of slice j, back in their units and about their means.
template <class T>
Matrix<complex_t<T>> unscaled(const Matrix<std::complex<double>>& values, const ChannelScale<T>& scale,
                              Index j) {
  Matrix<complex_t<T>> result(values.rows(), values.cols());
  for (Index k = 0; k < values.size(); ++k) {
    const Index i = k % values.rows();
    result(k) = complex_t<T>(values(k) * scale.unit[i] + scale.mean(i, j));
  }
  return result;
}

template <class T>
RecordFit<T> fit_of(const ScaledRecords<T>& scaled_records, const std::vector<IdentifiedSlice>& slices,
                    Index held) {
  const tensor3<T>& first = scaled_records.records.outputs[0];
  const Index l = first.rows(), h = first.cols(), tubes = first.tubes();
  RecordFit<T> fit{.held_out = held};
  RecordChoices& all = fit.choices.emplace(slices[0].choices);
  Vector<double> error = Vector<double>::Zero(l), variance = error;
  Index j = 0;
  for (const IdentifiedSlice& slice : slices) {
    const auto weight = static_cast<double>(Spectrum<T>{tubes}.weight(j++));
    add_multiple(error.data(), slice.error.data(), l, weight);
    add_multiple(variance.data(), slice.variance.data(), l, weight);
    fit.by_prediction = fit.by_prediction || slice.by_prediction;
    all.horizon = std::max(all.horizon, slice.choices.horizon);
    all.refinements = std::max(all.refinements, slice.choices.refinements);
    all.closed_loop = all.closed_loop || slice.choices.closed_loop;
    for (size_t k = 0; k < all.delays.size(); ++k)
      all.delays[k] = std::max(all.delays[k], slice.choices.delays[k]);
  }
  // An output that rests there has no variance to explain, so that of the whole record stands in.
  constexpr double at_rest = 1e-3;
  const auto whole = static_cast<double>(tubes);
  for (Index i = 0; i < l; ++i)
    fit.percent.push_back(100 *
                          (1 - std::sqrt(error[i] / (variance[i] > at_rest * whole ? variance[i] : whole))));
  fit.outputs = build_sequence<T>(slices[0].outputs.cols() / h, l, h, tubes, 0, [&](auto slice) {
    return convert<scalar_of<decltype(slice)>>(
        unscaled(slices[static_cast<size_t>(slice.index)].outputs, scaled_records.output, slice.index));
  });
  return fit;
}

/// Each doubt once, with the first slice that has it.
inline void add_doubts(const std::vector<IdentifiedSlice>& slices, std::vector<std::string>& warnings) {
  for (size_t doubt = 0; doubt < doubt_count; ++doubt) {
    const auto has_it = [&](const IdentifiedSlice& slice) { return !slice.doubts[doubt].empty(); };
    const auto first = std::find_if(slices.begin(), slices.end(), has_it);
    if (first == slices.end()) continue;
    const bool has_more = std::any_of(first + 1, slices.end(), has_it);
    const std::string where = message("in slice ", first - slices.begin(), has_more ? " and others " : " ");
    warnings.push_back((slices.size() > 1 ? where : "") + first->doubts[doubt]);
  }
}

template <class T>
ReducedTPDS<T> identified_result(const ScaledRecords<T>& records, std::vector<IdentifiedSlice> slices,
                                 Index held, const std::optional<Truncation>& rule, const OrderChoice& choice,
                                 TimeBase time) {
  using C = complex_t<T>;
  const Index m = records.input.unit.size(), l = records.output.unit.size(),
              tubes = records.records.inputs[0].tubes();
  const Vector<double> per_input = records.input.unit.cwiseInverse(), &outputs = records.output.unit;
  std::vector<StateSpace<C>> models;
  std::vector<HankelValues> hankel;
  std::vector<Index> unstable;
  double error = 0, variance = 0, uncertainty = 0;
  for (const IdentifiedSlice& slice : slices) {
    const auto& g = slice.model;
    const Vector<double> ones = Vector<double>::Ones(g.order());
    models.push_back(convert<C>(StateSpace<IdentifiedSlice::C>{
        g.A, scaled(ones, g.B, per_input), scaled(outputs, g.C, ones), scaled(outputs, g.D, per_input)}));
    const auto weight = static_cast<double>(Spectrum<T>{tubes}.weight(std::ssize(hankel)));
    error += weight * slice.whole_error;
    variance += weight * slice.whole_variance;
    uncertainty = std::max(uncertainty, slice.uncertainty);
    hankel.push_back(slice.hankel);
    unstable.push_back(slice.hankel.unstable);
  }

  ReducedTPDS<T> rom;
  rom.system = TPDS<T>::from_slices(std::move(models), tubes, time);
  rom.method = "subspace";
  rom.rule = rule;
  rom.requested_order = choice.requested_order;
  rom.hankel_values = hankel_table<T>(hankel, tubes);
  rom.unstable_ranks = for_all_slices<T>(tubes, unstable);
  rom.record_error = error > 0 && variance > 0 ? std::sqrt(error / variance) : 0;
  const auto offsets = [&](const ChannelScale<T>& scale, Index first, Index count) {
    return gather_tensor<T>(count, 1, tubes, [&](Index j) {
      return unscaled<T>(slices[static_cast<size_t>(j)].offsets.middleRows(first, count), scale, j);
    });
  };
  rom.u_offset = offsets(records.input, 0, m);
  rom.y_offset = offsets(records.output, m, l);
  rom.fit = fit_of(records, slices, held);

  rom.warnings = choice.warnings;
  if (rule && rule->kind() == Truncation::Kind::tolerance && uncertainty > rule->tolerance()) {
    rom.warnings.push_back(message("the tolerance ", rule->tolerance(),
                                   " is not met: the noise leaves the model uncertain by about ",
                                   uncertainty));
  }
  add_doubts(slices, rom.warnings);
  warn_of_fit(rom.fit->percent,
              "the order may be too low, an input missing, the disturbance strong or the plant nonlinear",
              rom.warnings);
  const auto& flat = records.output.is_constant;
  if (std::find(flat.begin(), flat.end(), true) != flat.end())
    rom.warnings.emplace_back("an output never changes");
  return rom;
}

}}  // namespace tpds::detail
