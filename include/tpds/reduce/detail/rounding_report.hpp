#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/orders.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// What refined solves found of one slice's cut. All are absolute.
struct CutCheck {
  double error = 0;        ///< The largest of G − Gr.
  double uncertainty = 0;  ///< Of that.
  double gain = 0;         ///< The largest of G.
  double by_fft = 0;       ///< How far the FFT's rounding can have moved G before anything was measured.
};

/// Errors up to this multiple of epsilon times the largest gain go without saying.
inline constexpr double unspoken_roundings = 1024;

/// Sets what rounding may do to dense slices against the bound and the tolerance of their cuts.
class RoundingBudget {
 public:
  /// `tolerance` is 0 for any other rule.
  RoundingBudget(const std::vector<HankelValues>& slices, const std::vector<Index>& kept, double tolerance,
                 double epsilon)
      : tolerance_(tolerance), epsilon_(epsilon) {
    double size = 0;
    for (size_t j = 0; j < slices.size(); ++j) {
      gain_ = std::max(gain_, slices[j].at(0));
      claim_ = std::max(claim_, slices[j].bound(kept[j]));
      size = std::max(size, slices[j].sensitivity.size);
    }
    for (size_t j = 0; j < slices.size(); ++j) {
      // In the result's tensors each slice meets the rounding of the largest one.
      const Sensitivity& own = slices[j].sensitivity;
      const double drift = own.amplification * std::max(slices[j].rounding * own.size, epsilon * size);
      constexpr double repeated_poles = 8;  // Eight equal lags move five times as far as estimated.
      const double allowance = std::max(0.0, repeated_poles * (drift - floor(gain_))),
                   bound = slices[j].bound(kept[j]);
      allowances_.push_back(allowance);
      const double goal = std::max(claim_, tolerance * gain_);
      constexpr double few_floors = 512;
      needs_check_ = needs_check_ || std::isinf(slices[j].rounding) || !std::isfinite(drift) ||
                     allowance > std::max(small_part * goal, few_floors * floor(gain_)) ||
                     (tolerance > 0 && bound + allowance > goal);
    }
  }

  /// Whether rounding could matter, so that the cuts are to be measured.
  bool needs_check() const { return needs_check_; }

  /// The error above which a cut contradicts the bound.
  double limit() const { return claim_ + floor(gain_); }

  /// What slice j's bound takes in where nothing is measured.
  double allowance(size_t j) const { return allowances_[j]; }

  /// The theorem's `bound` with what the checks add to it, and whether that is still a bound.
  std::pair<double, bool> settle(double bound, const CutCheck& found,
                                 std::vector<std::string>& warnings) const {
    const double gain = std::max(gain_, found.gain), negligible = std::sqrt(epsilon_) * gain;
    const double measured = found.error + found.uncertainty,
                 unseen = found.by_fft > floor(gain) / 2 ? found.by_fft : 0;
    // A search may fall a little short of the peak.
    const double total =
        (measured > bound + floor(gain) / 2 ? bound + 1.05 * (measured - bound) : bound) + unseen;
    const bool is_contradicted = measured > (1 + small_part) * bound + negligible,
               is_blurred = unseen > bound / 10 + negligible;
    const bool misses =
        tolerance_ > 0 && measured + unseen > std::max(tolerance_ * gain, bound) + floor(gain) / 2;
    if (!is_contradicted && !is_blurred && !misses) return {total, true};
    std::string text = message("rounding limits this result: refined solves found an error of ", found.error,
                               ", which is ", found.error / gain, " of the largest gain");
    if (found.uncertainty > found.error / 10) text += message(", give or take ", found.uncertainty / gain);
    if (unseen > found.error / 10)
      text += message(", and the FFT across sectors can add up to ", unseen / gain, " of that gain");
    if (misses)
      text += message("; the tolerance ", tolerance_,
                      measured > tolerance_ * gain ? " is not met" : " may not be met");
    if (is_contradicted || is_blurred)
      text += message("; twice the dropped Hankel values, ", bound, ", is no bound here");
    warnings.push_back(text);
    return {total, !is_contradicted && !is_blurred};
  }

 private:
  static constexpr double small_part = 0.01;  ///< Of a bound, which takes that much in without a word.

  double floor(double gain) const { return unspoken_roundings * epsilon_ * gain; }

  double tolerance_, epsilon_, gain_ = 0, claim_ = 0;
  std::vector<double> allowances_;
  bool needs_check_ = false;
};

}}  // namespace tpds::detail
