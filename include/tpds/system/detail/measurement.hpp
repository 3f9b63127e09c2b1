#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/svd.hpp"
#include "tpds/system/detail/peak_search.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// A value of a transfer function, and about how far from right a refined one may still be.
template <class C>
struct Evaluation {
  Matrix<C> value;
  double error = 0;
};

template <class C>
Evaluation<C> operator-(const Evaluation<C>& a, const Evaluation<C>& b) {
  return {a.value - b.value, a.error + b.error};
}

struct MeasuredPeak : Peak {
  double uncertainty = 0;
};

/// The gain of a function on the stability boundary, by plain solves and by refined ones.
template <class C>
struct GainMeter {
  std::function<Evaluation<C>(C z, bool refined)> evaluate;
  PoleMap poles;
  int sections;

  /// By plain solves, but for refined ones where those find `refined_from` or more.
  Peak search(double refined_from = infinity) const {
    const Gain gain = [&](double frequency) {
      const C z = boundary_point<C>(frequency, poles.time);
      const double plain = spectral_norm(evaluate(z, false).value);
      return plain < refined_from ? plain : spectral_norm(evaluate(z, true).value);
    };
    return highest_on(poles.grid(), gain, sections);
  }

  /// The peak of a plain search, or that of a refined one if the noise in plain solves is above `harmless`.
  MeasuredPeak confirmed(Peak peak, double harmless) const {
    const double noise = doubts(peak).first;
    if (noise <= harmless) return {peak, noise};
    // A gain that is far lower than noise can make it is not the peak.
    peak = search(peak.value - 20 * noise);
    return {peak, doubts(peak).second};
  }

 private:
  /// The errors of plain solves and of refined ones, with room for the frequencies that are not tried.
  std::pair<double, double> doubts(Peak peak) const {
    double plain = 0, refined = 0;
    for (const double frequency : poles.telling(peak.frequency)) {
      const C z = boundary_point<C>(frequency, poles.time);
      const Evaluation<C> gap = evaluate(z, true) - evaluate(z, false);
      plain = std::max(plain, norm(gap.value) + gap.error);
      refined = std::max(refined, gap.error);
    }
    return {2 * plain, 2 * refined};
  }
};

}}  // namespace tpds::detail
