#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/system/model.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// The inverse FFT moves a rigid-body pole off its place, which shows at slow enough motion. This warns where
/// it shows at a thousandth of the slowest other pole. The `kept` states come last in each slice.
template <class T>
void warn_of_kept_poles(const TPDS<T>& system, const std::vector<Index>& kept,
                        std::vector<std::string>& warnings) {
  using C = complex_t<T>;
  const TimeBase time = system.time();
  std::vector<Realisation<C>> forms;
  double slowest = infinity;
  for (Index j = 0; j < system.stored_slices(); ++j) {
    const StateSpace<C>& g = system.slice(j);
    const Index stable = g.order() - kept[static_cast<size_t>(j)];
    for (const std::complex<double> pole :
         poles_of(complex_schur<C>(g.A.topLeftCorner(stable, stable), false).t))
      slowest = std::min<double>(slowest, std::abs(pole - dc_point<std::complex<double>>(time)));
    if (stable == g.order()) continue;
    const Matrix<C> basis = Matrix<C>::Identity(system.order(), g.order());
    forms.push_back(triangular<C>({g, basis, basis}));
  }
  if (slowest == infinity) return;
  const FftRounding fft = inverse_fft_rounding(system);
  const double frequency = slowest / 1000;
  double gain = 0, effect = 0;
  for (const auto& form : forms) {
    const StateSpace<C>& g = form.model;
    gain = std::max<double>(
        gain, norm<C>(multiply(g.C, solve_shifted(g.A, boundary_point<C>(frequency, time), g.B)) + g.D));
    effect = std::max(effect, fft_effect(form, fft, time, {frequency}));
  }
  if (effect > std::max(1e-4, 100 * std::sqrt(static_cast<double>(epsilon<T>))) * gain) {
    warnings.push_back(message(
        "rounding limits the poles that were kept: the FFT across sectors can move their response by ",
        effect / gain, " of itself at ", frequency, time.is_discrete() ? " radians a sample" : " rad/s",
        ", and by more below"));
  }
}

}}  // namespace tpds::detail
