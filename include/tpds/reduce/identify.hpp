#pragma once

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/records/identified_result.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

template <class T>
void require_identifiable(const ScaledRecords<T>& scaled) {
  const Index m = scaled.input.unit.size(), l = scaled.output.unit.size(),
              h = scaled.records.inputs[0].cols(), samples = std::ssize(scaled.records.inputs);
  require_at_least("the number of inputs, outputs and experiments", std::min({m, l, h}), 1);
  if (const Index fewest = fewest_samples(m + l, h); samples < fewest) {
    throw InvalidArgument("the record is too short: it has ", samples, " samples; expected at least ", fewest,
                          " for ", m + l, " channels");
  }
  const auto& flat = scaled.input.is_constant;
  if (std::find(flat.begin(), flat.end(), false) == flat.end())
    throw InvalidArgument(
        "the input never changes, so its effect cannot be told from an offset; a record of a "
        "step must start before the step");
  const double entries = static_cast<double>(samples * h) * static_cast<double>(m + l + 1);
  require_memory(entries * static_cast<double>(scaled.input.mean.cols() + 6 * threads()) * sizeof(wide_t<T>),
                 "identifying this record", "use fewer samples or fewer threads");
}

template <class T>
ReducedTPDS<T> identify_records(const Records<T>& records, const std::optional<Truncation>& rule,
                                const IdentifyOptions& options) {
  require_valid(records);
  if (options.time.is_continuous())
    throw InvalidArgument("the time base is continuous; expected a discrete one, as a record has samples");
  const ScaledRecords<T> scaled(records);
  const tensor3<T>& first = records.inputs[0];
  require_identifiable(scaled);
  Index held = scaled.samples_to_hold_out();
  const Index samples = std::ssize(records.inputs), channels = first.rows() + records.outputs[0].rows();
  if (samples - held < fewest_samples(channels, first.cols())) held = 0;
  const bool has_order = rule && rule->kind() == Truncation::Kind::order;
  const auto order =
      has_order ? std::optional(std::min(rule->count(), samples * first.cols())) : std::nullopt;

  Monitor monitor(options.progress, 2 * first.stored_slices());
  const double work = 1e5 * static_cast<double>(samples * first.cols() * channels);
  auto pending = map_slices<T, PendingSlice>(first.tubes(), work, [&](auto slice) {
    PendingSlice own = identify_slice(scaled.of(slice, held), order, options, monitor);
    own.hankel.weight = Spectrum<T>{first.tubes()}.weight(slice.index);
    monitor.advance();
    return own;
  });

  // The held-out part has set each slice's order against the noise already.
  std::vector<HankelValues> hankel;
  hankel.reserve(pending.size());
  for (const PendingSlice& slice : pending) hankel.push_back(slice.hankel);
  const bool cuts = rule && rule->kind() != Truncation::Kind::above_noise;
  const Truncation used = cuts ? *rule : tolerance(100 * signal_rounding);
  const OrderChoice choice(hankel, used, epsilon<double>, 1, "the record shows no more");

  std::vector<IdentifiedSlice> slices(pending.size());
  for_each_slice_index<T>(first.tubes(), work, [&](Index slice) {
    const auto j = static_cast<size_t>(slice);
    slices[j] = std::exchange(pending[j], {}).finish(choice.kept[j] + hankel[j].unstable);
    monitor.advance();
  });
  return identified_result(scaled, std::move(slices), held, rule, choice, options.time);
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// Identifies a system from records as they were measured: y − y_offset = G·(u − u_offset).
///
/// On each slice it scales the channels, looks for input delays and for feedback, takes the best of two
/// subspace methods at several horizons, and refines that on the simulated output. The last quarter of the
/// record is held out for those choices and for the result's `fit`, and joins in for the final model. The
/// model is stable unless the record shows otherwise. Time and memory are linear in the samples.
///
/// @throws InvalidArgument if the record is too short, or its input never changes.
template <Scalar T>
ReducedTPDS<T> identify(const Records<T>& records, const Truncation& rule,
                        const IdentifyOptions& options = {}) {
  return detail::identify_records(records, rule, options);
}

/// The same with each slice at the lowest order that does about as well as any on the held-out part.
template <Scalar T>
ReducedTPDS<T> identify(const Records<T>& records, const IdentifyOptions& options = {}) {
  return detail::identify_records(records, std::nullopt, options);
}

/// predict() with a result's offsets, where it has them.
template <Scalar T>
std::vector<tensor3<T>> predict(const ReducedTPDS<T>& reduced, Records<T> records) {
  if (!reduced.u_offset || !reduced.y_offset) return predict(reduced.system, records);
  detail::require_valid(records);
  const tensor3<T> u = detail::for_each_experiment(*reduced.u_offset, "inputs[0]", records.inputs[0]),
                   y = detail::for_each_experiment(*reduced.y_offset, "outputs[0]", records.outputs[0]);
  for (auto& input : records.inputs) input -= u;
  for (auto& output : records.outputs) output -= y;
  std::vector<tensor3<T>> outputs = predict(reduced.system, records);
  for (auto& output : outputs) output += y;
  return outputs;
}

}}  // namespace tpds
