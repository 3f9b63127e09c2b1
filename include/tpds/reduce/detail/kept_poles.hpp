#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/system/model.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// The inverse FFT moves the poles that keep_unstable kept, on which there is no bound. This warns where that
/// shows at half or at a thousandth of the slowest pole that is not at rest. `kept` counts their states.
template <class T>
void warn_of_kept_poles(const TPDS<T>& system, const std::vector<Index>& kept,
                        std::vector<std::string>& warnings) {
  using C = complex_t<T>;
  const TimeBase time = system.time();
  std::vector<Realisation<C>> forms;
  std::vector<double> rates;
  for (Index j = 0; j < system.stored_slices(); ++j) {
    const StateSpace<C>& g = system.slice(j);
    const Matrix<C> basis = Matrix<C>::Identity(system.order(), g.order());
    Realisation<C> form = triangular<C>({g, basis, basis});
    for (const auto pole : poles_of(form.model.A))
      rates.push_back(std::abs(pole - dc_point<std::complex<double>>(time)));
    if (kept[static_cast<size_t>(j)] > 0) forms.push_back(std::move(form));
  }
  const double scatter =
      64 * std::sqrt(static_cast<double>(epsilon<T>)) * *std::max_element(rates.begin(), rates.end());
  std::erase_if(rates, [&](double rate) { return rate <= scatter; });
  if (rates.empty()) return;
  const FftRounding fft = inverse_fft_rounding(system);
  const double slowest = *std::min_element(rates.begin(), rates.end());
  for (const double frequency : {slowest / 2, slowest / 1000}) {
    double gain = 0, effect = 0;
    for (const auto& form : forms) {
      const StateSpace<C>& g = form.model;
      const Matrix<C> states = solve_shifted(g.A, boundary_point<C>(frequency, time), g.B);
      gain = std::max<double>(gain, norm<C>(multiply(g.C, states) + g.D));
      effect = std::max(effect, fft_effect(form, fft, time, {frequency}));
    }
    if (!(effect > std::max(1e-4, 100 * std::sqrt(static_cast<double>(epsilon<T>))) * gain)) continue;
    warnings.push_back(message(
        "rounding limits the poles that were kept: the FFT across sectors can move their response by ",
        effect / gain, " of itself at ", frequency, time.is_discrete() ? " radians a sample" : " rad/s"));
    return;
  }
}

}}  // namespace tpds::detail
