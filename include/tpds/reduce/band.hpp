#pragma once

#include <optional>
#include <tuple>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/band_slice.hpp"
#include "tpds/system/frequency_grid.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

template <class C>
SparseStateSpace<C> as_sparse(SparseStateSpace<C> g) {
  return g;
}

template <class C>
SparseStateSpace<C> as_sparse(const StateSpace<C>& g) {
  return {g.A.sparseView(0, 0), g.B, g.C, g.D, g.E.sparseView(0, 0)};
}

/// The trip of every reducer, with the error in a band in the place of the Hankel values' sum.
template <class T, class System>
ReducedTPDS<T> reduce_in_band(const System& system, const Band& band, const Truncation& rule,
                              const BtOptions& options) {
  if (options.match_dc || options.keep_unstable || options.projections)
    throw InvalidArgument("match_dc, keep_unstable or projections is set; expected none of them with a band");
  if (rule.kind() == Truncation::Kind::above_noise)
    throw InvalidArgument("above_noise() is for measured data; expected another rule with a band");
  require_below_nyquist(band, system.time());
  const Index s = system.tubes();
  ProjectionTask task = projection_task<T>(system.time(), rule, options.max_steps);
  task.band = band;
  require_at_least("max_steps", task.max_steps, 1);

  Monitor monitor(options.progress, system.stored_slices());
  const auto slices = map_slices<T, BandBalance>(s, sparse_work, [&]<class S>(Slice<S> slice) {
    auto g = widened(as_sparse(system.slice(slice.index)));
    const auto balance_slice = is_real_slice<S>(g) ? balance_in_band<double> : balance_in_band<wide_t<S>>;
    BandBalance result = balance_slice(std::move(g), task, monitor);
    result.hankel.weight = Spectrum<T>{s}.weight(slice.index);
    monitor.advance();
    return result;
  });

  ReducedTPDS<T> rom;
  std::vector<HankelValues> hankel;
  double gain = 0;
  for (const BandBalance& slice : slices) gain = std::max(gain, hankel.emplace_back(slice.hankel).gain);
  const bool is_tolerance = rule.kind() == Truncation::Kind::tolerance;
  std::optional<OrderChoice> choice;
  if (!is_tolerance) {
    rom.warnings = choice.emplace(hankel, rule, epsilon<T>, 1).warnings;
    rom.requested_order = choice->requested_order;
  }
  constexpr double between_samples = 0.95;  // The error may peak a little higher than where it is measured.
  std::vector<double> errors(hankel.size()), measured = errors;
  rom.system = build_system<T>(s, system.time(), sparse_work, [&](auto slice) {
    monitor.poll();
    const auto j = static_cast<size_t>(slice.index);
    const double budget = between_samples * rule.tolerance() * gain, spent = 2 * hankel[j].tail;
    const auto order = choice ? std::optional(choice->kept[j]) : std::nullopt;
    auto model = convert<complex_t<T>>(slices[j].cut(order, std::max(budget - spent, budget / 2)));
    std::tie(errors[j], measured[j]) = slices[j].errors(convert<std::complex<double>>(model));
    errors[j] = std::max(errors[j] + spent, measured[j]);
    return model;
  });

  rom.method = "T-BT";
  rom.rule = rule;
  rom.hankel_values = hankel_table<T>(hankel, s);
  rom.hankel_values_complete = false;
  rom.unstable_ranks.resize(static_cast<size_t>(s));
  rom.band = band;
  rom.band_gain = gain;
  rom.error_estimate = *std::max_element(errors.begin(), errors.end());
  rom.measured_error = *std::max_element(measured.begin(), measured.end());
  if (is_tolerance && !(*rom.error_estimate <= rule.tolerance() * gain)) {
    rom.warnings.push_back(message("the tolerance ", rule.tolerance(), " is not met: the error may reach ",
                                   *rom.error_estimate / gain, " of the largest gain in the band"));
  }
  const auto unsettled =
      std::find_if(hankel.begin(), hankel.end(), [](const HankelValues& h) { return !h.is_settled; });
  if (unsettled != hankel.end())
    rom.warnings.push_back(unsettled_warning(message("slice ", unsettled - hankel.begin())));
  if (const SliceTest stable = stability(rom.system); !stable) {
    rom.warnings.push_back(message("the model is unstable in slice ", stable.failing_slices[0],
                                   ": it gives the frequency response in the band, but cannot be simulated"));
  }
  return rom;
}

/// A dense system itself, or a fine model of a sparse one in a band.
template <class T>
ReducedTPDS<T> stand_in(const TPDS<T>& system, const Band& band) {
  require_below_nyquist(band, system.time());
  ReducedTPDS<T> itself;
  itself.system = system;
  return itself;
}

template <class T>
ReducedTPDS<T> stand_in(const SparseTPDS<T>& system, const Band& band) {
  return reduce_in_band<T>(system, band, tolerance(fine_tolerance<T>), {});
}

/// The frequencies of a band at which two models show all their peaks.
template <class T>
std::vector<double> band_frequencies(const TPDS<T>& first, const TPDS<T>& second, const Band& band) {
  std::vector<std::complex<double>> all;
  for (const TPDS<T>* model : {&first, &second}) {
    for (const auto& slice : poles(*model)) all.insert(all.end(), slice.begin(), slice.end());
  }
  std::vector<double> frequencies = band_frequencies(all, band, first.time(), is_complex<T>);
  for (double& frequency : frequencies) frequency /= frequency_unit(first.time());
  return frequencies;
}

template <class System, class T>
concept SystemOf = std::same_as<System, TPDS<T>> || std::same_as<System, SparseTPDS<T>>;

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// Reduces a dense or sparse system to a model that is right in a band, and no larger than that needs.
///
/// tolerance(e) allows an error of e times the largest gain in the band. The system may be unstable, or have
/// a gain that grows without limit. The model may be unstable too, and then has a warning.
///
/// @throws NumericalFailure naming a slice that has an undamped pole in the band.
template <class System, Scalar T = typename System::value_type>
requires detail::SystemOf<System, T> ReducedTPDS<T> tbt(const System& system, const Band& band,
                                                        const Truncation& rule,
                                                        const BtOptions& options = {}) {
  return detail::reduce_in_band<T>(system, band, rule, options);
}

/// The largest gain of a dense or sparse system in a band, and where it is reached, to about 1%.
template <class System, Scalar T = typename System::value_type>
requires detail::SystemOf<System, T> HinfNorm band_gain(const System& system, const Band& band) {
  const ReducedTPDS<T> model = detail::stand_in(system, band);
  const TPDS<T>& fine = model.system;
  const std::vector<double> frequencies = detail::band_frequencies<T>(fine, {}, band);
  const detail::SystemResponse<T> response(fine);
  const double unit = detail::frequency_unit(fine.time());
  HinfNorm best;
  for (Index j = 0; j < fine.tubes(); ++j) {
    for (const double frequency : frequencies) {
      const double gain = detail::spectral_norm(
          response.at(j, detail::boundary_point<complex_t<T>>(frequency * unit, fine.time())));
      if (gain > best.value) best = {gain, frequency, j};
    }
  }
  detail::stand_in_error(model, best.value, 0.2);  // A twentieth of that is the 1%.
  return best;
}

/// The largest error in a band over the largest gain there. Neither system need be stable.
template <Scalar T, detail::SystemOf<T> System>
double relative_error(const System& full, const TPDS<T>& reduced, const Band& band) {
  const ReducedTPDS<T> fine = detail::stand_in(full, band);
  const GainComparison gains =
      compare_gains(fine.system, reduced, detail::band_frequencies(fine.system, reduced, band));
  const double largest = *std::max_element(gains.error.begin(), gains.error.end());
  const double gain = *std::max_element(gains.full.begin(), gains.full.end()),
               error = largest == 0 ? 0 : largest / gain;
  return std::max(error, detail::stand_in_error(fine, gain, error));
}

}}  // namespace tpds
