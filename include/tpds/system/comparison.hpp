#pragma once

#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/system/detail/difference.hpp"
#include "tpds/system/frequency.hpp"
#include "tpds/system/norms.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// ‖G − Gr‖∞/‖G‖∞, right to 2% down to about 5000·epsilon. Either system may be in unfolded form.
///
/// It is 0 where both are zero, and infinite where only G is.
/// @throws UnstableSystem if either is, since the norm then does not exist.
template <Scalar T>
double relative_error(const TPDS<T>& full, const TPDS<T>& reduced) {
  const bool swapped = full.tubes() < reduced.tubes();
  const TPDS<T>& tensor = swapped ? reduced : full;
  const detail::Difference<T> difference(tensor, swapped ? full : reduced);
  difference.full().require_stable(full.time());
  difference.reduced().require_stable(full.time());
  const auto peaks = detail::searched_peaks(full, swapped ? difference.reduced() : difference.full());
  const auto top = detail::highest(peaks);
  std::vector<double> errors(static_cast<size_t>(difference.parts(false)));
  detail::run_slices(std::ssize(errors), 10 * detail::cubic(tensor.order()), [&](Index j) {
    const auto part = static_cast<size_t>(j);
    errors[part] = difference.highest_gain(j, errors.size() == peaks.size() ? peaks[part] : *top, top->value);
  });
  const double error = *std::max_element(errors.begin(), errors.end());
  return error == 0 ? 0 : error / top->value;
}

/// The largest singular values of two unfolded transfer functions and of their difference, by frequency.
struct GainComparison {
  std::vector<double> full, reduced, error;
};

/// Compares two systems at frequencies in the units of frequency_response(). Neither need be stable, and
/// either may be in unfolded form.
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
  detail::run_slices(std::ssize(points), detail::cubic(full.order()), [&](Index point) {
    const auto k = static_cast<size_t>(point);
    const auto raise = [](double& gain, const Matrix<complex_t<T>>& g) {
      gain = std::max<double>(gain, detail::spectral_norm(g));
    };
    for (Index j = 0; j < full.tubes(); ++j) raise(gains.full[k], difference.full().at(j, points[k]));
    for (Index j = 0; j < reduced.tubes(); ++j)
      raise(gains.reduced[k], difference.reduced().at(j, points[k]));
    for (Index j = 0; j < difference.parts(true); ++j)
      raise(gains.error[k], difference.at(j, points[k], false));
  });
  return gains;
}

}}  // namespace tpds
