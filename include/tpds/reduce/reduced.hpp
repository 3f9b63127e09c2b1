#pragma once

#include <numeric>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/core/band.hpp"
#include "tpds/reduce/record_fit.hpp"
#include "tpds/reduce/truncation.hpp"
#include "tpds/system/comparison.hpp"
#include "tpds/system/model.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// What every reducer returns: the small system, and what is known of it.
template <Scalar T>
struct ReducedTPDS {
  /// An ordinary TPDS, whose slices may differ in order. An unfolded reducer gives s = 1.
  TPDS<T> system;
  /// Kept or not: column j holds those of Fourier slice j, descending and zero-padded. With keep_unstable,
  /// those of the stable part.
  Matrix<real_t<T>> hankel_values;
  /// False where only the leading values were computed.
  bool hankel_values_complete = true;
  /// ‖G − Gr‖∞ ≤ this, up to 1024·epsilon·‖G‖∞. Present only for dense BT, where that is a theorem, and only
  /// if rounding has not undone it.
  std::optional<double> error_bound;
  /// The same sum from approximate Gramian factors or from data, or what is left of a bound that rounding
  /// has undone. It guarantees nothing.
  std::optional<double> error_estimate;
  /// Each way in which the result is not what was asked for, or needs care.
  std::vector<std::string> warnings;

  /// "T-BT", "T-BPOD", "T-ERA", "BT", "BPOD", "ERA", "subspace" or, for a sector without a rule, "modal".
  std::string method;
  std::optional<Truncation> rule;
  /// The order that order() or drop() asked for. system.order() is the one kept.
  std::optional<Index> requested_order;
  /// The states of each of the s slices that keep_unstable kept. They come last in their slice.
  std::vector<Index> unstable_ranks;
  /// The level at which above_noise() cut: the highest over the slices.
  std::optional<double> noise_threshold;
  /// For a model identified from records: its relative error on all of them, by prediction if it is unstable.
  /// identify() measures it in scaled channels, and against their variation about the mean.
  std::optional<double> record_error;
  /// On request: X ≈ P*Xr, Ar = Qᵀ*A*P and Qᵀ*E*P = I, in the caller's coordinates. A short slice's extra
  /// columns are zero.
  std::optional<tensor3<T>> P, Q;
  /// The band outside which the model is not meant to be right.
  std::optional<Band> band{};
  /// The largest gain in that band, of which a tolerance is a part.
  std::optional<double> band_gain{};
  /// The largest absolute error that solving the full model's own equations found.
  std::optional<double> measured_error{};
  /// From identify(): y − y_offset = G·(u − u_offset). They are m×1×s and l×1×s.
  std::optional<tensor3<T>> u_offset{}, y_offset{};
  /// For a model identified from records: how it does on each output, and what identify() chose.
  std::optional<RecordFit<T>> fit{};

  /// The states that keep_unstable kept, over all s slices.
  Index unstable_states() const {
    return std::accumulate(unstable_ranks.begin(), unstable_ranks.end(), Index{0});
  }

  /// P*Xr: the full states for which reduced ones stand.
  tensor3<T> lift(const tensor3<T>& reduced_states) const {
    if (!P) throw InvalidArgument("the result has no P; reduce a model with the option projections");
    detail::require_shape("the reduced state", reduced_states, P->cols(), reduced_states.cols(), P->tubes(),
                          "to suit the model");
    return *P * reduced_states;
  }

  /// A few lines for a reader: what was asked, what was kept, the error and the warnings.
  std::string summary() const {
    std::string text;
    const auto say = [&](auto... parts) { (detail::append(text, parts), ...); };
    const std::vector<Index> ranks = system.ranks();
    const Index fewest = *std::min_element(ranks.begin(), ranks.end());
    say(method.empty() ? "model" : method.c_str());
    if (rule) say(" with ", rule->text());
    say(system.time().is_discrete() ? ", discrete" : ", continuous", " time\n  order: ", system.order());
    if (requested_order && *requested_order != system.order()) say(" (asked: ", *requested_order, ")");
    if (fewest < system.order()) say("; the smallest slice keeps ", fewest);
    say("\n  states: ", system.states(), " in ", system.tubes(), system.tubes() == 1 ? " slice" : " slices");
    if (unstable_states() > 0) say(", of which ", unstable_states(), " are kept as unstable or rigid");
    say("\n  parameters: ", system.parameter_count());
    say("\n  largest Hankel value: ", detail::max_abs(hankel_values),
        hankel_values_complete ? "\n" : " (only the leading values were computed)\n");
    if (noise_threshold) say("  noise: Hankel values up to ", *noise_threshold, " were taken for noise\n");
    if (error_bound) say("  error bound: ", *error_bound, " (H-infinity, absolute)\n");
    if (error_estimate) say("  error estimate: ", *error_estimate, " (H-infinity, absolute; not a bound)\n");
    if (band) say("  band: ", band->text(), "\n");
    if (measured_error) {
      say("  measured error: ", *measured_error, " (absolute)");
      if (band_gain > 0) say(", which is ", *measured_error / *band_gain, " of the largest gain in the band");
      say("\n");
    }
    if (fit) say(fit->summary());
    if (record_error) say("  relative error on the record: ", *record_error, "\n");
    for (const auto& warning : warnings) say("  warning: ", warning, "\n");
    return text;
  }

  friend std::ostream& operator<<(std::ostream& stream, const ReducedTPDS& reduced) {
    return stream << reduced.summary();
  }
};

/// ‖G − Gr‖∞/‖G‖∞, for a tensor or an unfolded result alike.
template <Scalar T>
double relative_error(const TPDS<T>& full, const ReducedTPDS<T>& reduced) {
  return relative_error(full, reduced.system);
}

template <Scalar T>
Checked<double> checked_relative_error(const TPDS<T>& full, const ReducedTPDS<T>& reduced) {
  return checked_relative_error(full, reduced.system);
}

}}  // namespace tpds
