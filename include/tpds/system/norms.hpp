#pragma once

#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/system/checked.hpp"
#include "tpds/system/detail/level_sets.hpp"
#include "tpds/system/gramians.hpp"
#include "tpds/tensor/properties.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// The H∞ norm, and where it is reached.
struct HinfNorm {
  double value = 0;
  /// In the units of frequency_response(). It may be negative, and is infinite where D sets the norm.
  double frequency = 0;
  Index slice = 0;
};

}}  // namespace tpds

namespace tpds::detail { inline namespace TPDS_ABI {

/// Adds a warning if a norm is less accurate than is promised.
template <class T>
void warn_of_norm(const char* name, double value, double uncertainty, std::vector<std::string>& warnings) {
  if (uncertainty <= sharpened_above<T> * value) return;
  warnings.push_back(message("rounding limits the ", name, " of ", value, ": it may be off by ", uncertainty,
                             ", which is ", uncertainty / value, " of it"));
}

/// Stored slice j's peak, after refined solves if rounding could move it by more than `harmless`.
template <class T>
MeasuredPeak confirmed_peak(const TPDS<T>& system, const SystemResponse<T>& response, Index j, Peak peak,
                            double harmless) {
  using C = complex_t<T>;
  const SliceResponse<C>& slice = response.stored(j);
  if (slice.drift() <= harmless) return {peak, slice.drift()};
  const GainMeter<C> meter{[&](C z, bool refined) { return slice.evaluate(z, refined); },
                           {slice.poles(), system.time(), Spectrum<T>{system.tubes()}.is_real(j)},
                           fine_sections};
  MeasuredPeak found = meter.confirmed(peak, harmless);
  if (std::isinf(peak.frequency) && peak.value >= found.value) found = {peak, found.uncertainty};
  found.uncertainty += response.fft_effect(j, found.frequency);
  if (system.time().is_discrete() && found.frequency != 0) {
    // The point itself is off the unit circle by a rounding.
    const C z = boundary_point<C>(found.frequency, discrete), outside = z * (1 + 2 * epsilon<T>);
    found.uncertainty += std::abs(spectral_norm(slice.evaluate(z, true).value) -
                                  spectral_norm(slice.evaluate(outside, true).value)) /
                         2;
  }
  return found;
}

/// About how far rounding has moved the H2 norm of a slice's sharp form: by the error at each resonance, over
/// its width.
template <class S>
double h2_uncertainty(const StateSpace<S>& model, const FftRounding& fft, TimeBase time) {
  using C = complex_t<S>;
  const StateSpace<C> wide = convert<C>(model);
  const SliceResponse<C> response(Slice<S>{0}, wide, time, fft);
  double uncertainty = 0;
  for (const auto pole : response.poles()) {
    const double width = std::abs(stability_margin(pole, time));
    // Half a width from the pole, so that each time scale is tried in its own range.
    const double frequency = (time.is_discrete() ? std::arg(pole) : pole.imag()) + width / 2;
    const C z = boundary_point<C>(frequency, time);
    const Evaluation<C> gap = response.evaluate(z, true) - response.evaluate(z, false);
    uncertainty = std::hypot(uncertainty, std::sqrt(width) * (2 * norm(gap.value) + gap.error +
                                                              response.effect_of(fft, {frequency})));
  }
  return uncertainty;
}

template <class T>
Checked<HinfNorm> hinf_norm_of(SharedWork<T>& work) {
  const TPDS<T>& system = work.system();
  const SystemResponse<T> response(system, &work);
  std::vector<std::string> warnings = response.require_stable();
  const auto start = searched_peaks(system, response);
  const double level = highest(start)->value;
  if (std::isinf(level)) throw NumericalFailure("the H-infinity norm overflowed");
  const auto peaks = map_slices<T, MeasuredPeak>(system.tubes(), cubic(2 * system.order()), [&](auto slice) {
    const auto& own = response.stored(slice.index);
    const Peak peak = level_set_peak(level_set_model(slice, work, std::isinf(own.drift()), level), own,
                                     system.time(), start[static_cast<size_t>(slice.index)], level);
    return confirmed_peak(system, response, slice.index, peak, std::sqrt(epsilon<T>) * level);
  });
  const auto best = highest(peaks);
  warn_of_norm<T>("H-infinity norm", best->value, uncertainty_of(peaks), warnings);
  return {{best->value, best->frequency / frequency_unit(system.time()), best - peaks.begin()}, warnings};
}

template <class T>
Checked<double> h2_norm_of(SharedWork<T>& work) {
  const TPDS<T>& system = work.system();
  struct Part {
    double value = 0, uncertainty = 0;
    PoleVerdict verdict;
    bool passes_impulses = false;
  };
  const TimeBase time = system.time();
  const auto stored = work.template map<Part>([&](auto slice) -> Part {
    const auto own = work.factors(slice);
    const auto& g = own->g.model;
    if (time.is_continuous() && max_abs(g.D) > 0) return {infinity, 0, own->verdict, true};
    const auto energy = hcat(multiply(g.C, own->factors.Zc), g.D);
    require_no_overflow(energy, "the H2 norm");
    return {norm(energy), own->is_sharp ? h2_uncertainty(model_of(slice, system), work.fft(), time) : 0,
            own->verdict};
  });
  Checked<double> total;
  double uncertainty = 0;
  Index j = 0;
  for (const Part& part : for_all_slices<T>(system.tubes(), stored)) {
    total.value = std::hypot(total.value, part.value);
    uncertainty = std::hypot(uncertainty, part.uncertainty);
    if (part.verdict.is_close && total.warnings.empty()) total.warnings = {part.verdict.warning(j, time)};
    ++j;
  }
  const auto passes_impulses = [](const Part& part) { return part.passes_impulses; };
  if (std::isinf(total.value) && std::none_of(stored.begin(), stored.end(), passes_impulses))
    throw NumericalFailure("the H2 norm overflowed");
  warn_of_norm<T>("H2 norm", total.value, uncertainty, total.warnings);
  return total;
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// The H∞ norm of the unfolded system, by level sets on each slice, in O(s·n³). It is right to 1e-6, or 1e-3
/// in float, or else has a warning.
///
/// @throws UnstableSystem naming the slice and the pole.
template <Scalar T>
Checked<HinfNorm> checked_hinf_norm(const TPDS<T>& system) {
  detail::SharedWork<T> work(system, system.order() >= detail::worth_truncating);
  return detail::hinf_norm_of(work);
}

/// The same without the warnings.
template <Scalar T>
HinfNorm hinf_norm(const TPDS<T>& system) {
  return checked_hinf_norm(system).value;
}

/// The H2 norm of the unfolded system, as accurate as checked_hinf_norm(). It is infinite in continuous time
/// unless D is zero.
///
/// @throws UnstableSystem naming the slice and the pole.
template <Scalar T>
Checked<double> checked_h2_norm(const TPDS<T>& system) {
  detail::SharedWork<T> work(system, false);
  return detail::h2_norm_of(work);
}

/// The same without the warnings.
template <Scalar T>
double h2_norm(const TPDS<T>& system) {
  return checked_h2_norm(system).value;
}

/// The largest Hankel value.
template <Scalar T>
double hankel_norm(const TPDS<T>& system) {
  return detail::max_abs(hankel_values(system));
}

}}  // namespace tpds
