#pragma once

#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/system/detail/difference.hpp"
#include "tpds/system/frequency.hpp"
#include "tpds/system/norms.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// ‖G − Gr‖∞/‖G‖∞, right to 2% plus 4000·epsilon, or else with a warning. Either system may be in unfolded
/// form.
///
/// It is 0 where both are zero, and infinite where only G is.
/// @throws UnstableSystem if either is, since the norm then does not exist.
template <Scalar T>
Checked<double> checked_relative_error(const TPDS<T>& full, const TPDS<T>& reduced) {
  constexpr double accuracy = 0.02, floor = 4000 * detail::epsilon<T>;
  const bool swapped = full.tubes() < reduced.tubes();
  const TPDS<T>& tensor = swapped ? reduced : full;
  const detail::Difference<T> difference(tensor, swapped ? full : reduced);
  Checked<double> result{0, difference.full().require_stable()};
  for (std::string& warning : difference.reduced().require_stable())
    result.warnings.push_back(std::move(warning));
  const auto& response = swapped ? difference.reduced() : difference.full();
  const auto peaks = detail::searched_peaks(full, response);
  const auto top = detail::highest(peaks);
  const detail::MeasuredPeak gain =
      detail::confirmed_peak(full, response, top - peaks.begin(), *top, accuracy / 20 * top->value);

  std::vector<detail::MeasuredPeak> errors(static_cast<size_t>(difference.parts(false)));
  detail::run_slices(std::ssize(errors), 10 * detail::cubic(tensor.order()), [&](Index j) {
    errors[static_cast<size_t>(j)] = difference.highest_gain(j, accuracy / 4, floor / 64 * gain.value);
  });
  const double error = detail::highest(errors)->value;
  result.value = error == 0 ? 0 : error / gain.value;
  if (gain.value == 0) return result;
  const double uncertainty = (detail::uncertainty_of(errors) + result.value * gain.uncertainty) / gain.value;
  if (uncertainty > accuracy * result.value + floor) {
    result.warnings.push_back(detail::message("rounding limits the relative error of ", result.value,
                                              ": it may be off by ", uncertainty));
  }
  return result;
}

/// The same without the warnings.
template <Scalar T>
double relative_error(const TPDS<T>& full, const TPDS<T>& reduced) {
  return checked_relative_error(full, reduced).value;
}

/// The largest singular values of two unfolded transfer functions and of their difference, by frequency.
struct GainComparison {
  std::vector<double> full, reduced, error;
};

/// Compares two systems at frequencies in the units of frequency_response(). Neither need be stable, and
/// either may be in unfolded form. The solves are refined if rounding shows in the largest error.
template <Scalar T>
GainComparison compare_gains(const TPDS<T>& full, const TPDS<T>& reduced,
                             const std::vector<double>& frequencies) {
  if (full.tubes() < reduced.tubes()) {
    GainComparison swapped =
        compare_gains(reduced, full, frequencies);  // NOLINT(readability-suspicious-call-argument)
    swapped.full.swap(swapped.reduced);
    return swapped;
  }
  const auto points = detail::boundary_points<complex_t<T>>(frequencies, full.time());
  const detail::Difference<T> difference(full, reduced);
  const std::vector<double> zero(points.size());
  GainComparison gains{zero, zero, zero};
  const auto measure = [&](size_t k, bool refined) {
    const auto raise = [](double& gain, const detail::Evaluation<complex_t<T>>& g) {
      gain = std::max<double>(gain, detail::spectral_norm(g.value));
    };
    gains.full[k] = gains.reduced[k] = gains.error[k] = 0;
    for (Index j = 0; j < full.tubes(); ++j)
      raise(gains.full[k], difference.full().evaluate(j, points[k], false));
    for (Index j = 0; j < reduced.tubes(); ++j)
      raise(gains.reduced[k], difference.reduced().evaluate(j, points[k], false));
    for (Index j = 0; j < difference.parts(true); ++j)
      raise(gains.error[k], difference.evaluate(j, points[k], refined));
  };
  const auto measure_all = [&](bool refined) {
    detail::run_slices(std::ssize(points), detail::cubic(full.order()),
                       [&](Index k) { measure(static_cast<size_t>(k), refined); });
  };
  measure_all(false);
  if (points.empty()) return gains;
  const auto worst =
      static_cast<size_t>(std::max_element(gains.error.begin(), gains.error.end()) - gains.error.begin());
  const double plain = gains.error[worst];
  measure(worst, true);
  if (std::abs(gains.error[worst] - plain) > plain / 200 + 64 * detail::epsilon<T> * gains.full[worst])
    measure_all(true);
  return gains;
}

}}  // namespace tpds
