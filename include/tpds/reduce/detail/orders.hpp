#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/truncation.hpp"
#include "tpds/system/detail/sensitivity.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// All that the choice of orders needs to know of one stored slice.
struct HankelValues {
  std::vector<double> values;  ///< Descending. Those far below rounding are left out.
  double tail = 0;             ///< An estimate of the sum of those not computed.
  double gain = 0;             ///< The largest that direct solves found, if there were any.
  bool is_settled = true;      ///< False where the search for the small model was cut short.
  Index tuples = 0;            ///< How many the slice has in all, with one for each unstable state.
  Index available = 0;         ///< The balanced states that were formed.
  Index unstable = 0;          ///< The states kept whatever the rule.
  Index weight = 1;            ///< 2 for a conjugate pair of slices.
  bool complete = true;        ///< Whether `values` has them all.
  bool goes_on = false;  ///< Whether values above rounding may follow the last, which were not computed.
  bool is_from_samples = false;  ///< Whether the system may have more states than there are tuples.
  double unexplained = 0;        ///< The norm of the part of ERA's Ĥ that H's singular vectors do not span.
  double rounding = 0;  ///< The relative error in a dense slice; infinite if it needed its sharp form.
  Sensitivity sensitivity{};
  PoleVerdict verdict{};

  double at(Index i) const { return i < std::ssize(values) ? values[static_cast<size_t>(i)] : 0; }

  Index count_above(double threshold) const {
    return std::partition_point(values.begin(), values.end(),
                                [&](double value) { return value > threshold; }) -
           values.begin();
  }

  /// The balanced states that order(r) keeps, if values up to `floor` are rounding.
  Index kept_at_order(Index r, double floor) const {
    return std::clamp<Index>(r - unstable, 0, count_above(floor));
  }

  /// Twice the sum of the values after the first `kept`.
  double bound(Index kept) const { return 2 * std::accumulate(values.rbegin(), values.rend() - kept, tail); }

  /// The fewest states, of at most `most`, whose bound is within `budget`; `most` if there is none.
  Index fewest_within(double budget, Index most) const {
    double sum = bound(most);
    while (most > 0 && (sum += 2 * at(most - 1)) <= budget) --most;
    return most;
  }

  /// Whether a cut after `kept` falls between two equal values that are well above rounding.
  bool splits_tie(Index kept, double epsilon) const {
    constexpr double well_above = 1000;
    return kept > 0 && at(kept - 1) > well_above * epsilon * at(0) &&
           at(kept - 1) - at(kept) <= std::sqrt(epsilon) * at(kept - 1);
  }

  /// Whether the samples end before they show where the values do, so that the sum of those dropped says
  /// nothing: none is dropped, or they do not fall, or Ĥ has more outside their span than the estimate
  /// allows.
  bool ends_too_soon(Index kept, double largest, double estimate) const {
    if (!is_from_samples) return false;
    const Index own = tuples - unstable;
    const bool is_flat = complete && own >= 8 && at(3 * own / 4) > largest / 2;
    return (kept > 0 && kept >= own) || is_flat || unexplained > 2 * estimate;
  }

  /// A multiple of the median that the values of a Hankel matrix of white noise seldom reach. It is Gavish
  /// and Donoho's 2.86 for small matrices, and grows as a random Hankel matrix's norm does.
  double noise_threshold() const {
    return at(tuples / 2) * std::max(2.86, 1.5 * std::sqrt(std::log2(static_cast<double>(tuples + 1))));
  }
};

/// Hankel values up to this multiple of epsilon·σ_max are rounding noise.
inline constexpr double noise_multiple = 8;

inline double rounding_floor(const std::vector<HankelValues>& slices, double epsilon) {
  double largest = 0;
  for (const auto& slice : slices) largest = std::max(largest, slice.at(0));
  return noise_multiple * epsilon * largest;
}

/// The one decision over all slices: how many balanced states each keeps.
class OrderChoice {
 public:
  /// `room` is the part of a tolerance that the dropped values may use. `exhausted` says why values run out.
  OrderChoice(const std::vector<HankelValues>& slices, const Truncation& rule, double epsilon, double room,
              const char* exhausted = "there are no more Hankel values above rounding")
      : slices_(slices), rule_(rule), exhausted_(exhausted) {
    for (const auto& slice : slices) {
      largest_ = std::max(largest_, slice.at(0));
      tuples_ = std::max(tuples_, slice.tuples);
    }
    floor_ = rounding_floor(slices, epsilon);
    switch (rule.kind()) {
      case Truncation::Kind::order:
        by_order(rule.count());
        break;
      case Truncation::Kind::drop:
        by_drop();
        break;
      case Truncation::Kind::states:
        by_states();
        break;
      case Truncation::Kind::tolerance:
        by_tolerance(epsilon, room);
        break;
      case Truncation::Kind::above_noise:
        by_noise();
        break;
    }
    for (size_t j = 0; j < slices.size(); ++j) {
      if (slices[j].goes_on && kept[j] == std::ssize(slices[j].values) && wants_more(j))
        throw InvalidArgument(rule.text(), " needs more than the ", kept[j], " Hankel values of slice ", j,
                              " that were computed; balance again for this rule");
      if (kept[j] <= slices[j].available) continue;
      throw InvalidArgument(rule.text(), " needs ", kept[j], " states of slice ", j, ", but ",
                            slices[j].available, " were computed; balance again for this rule");
    }
  }

  /// The states of a slice that are above rounding.
  Index usable(const HankelValues& slice) const { return slice.count_above(floor_); }

  std::vector<Index> kept;
  std::optional<Index> requested_order;
  std::optional<double> noise_threshold;
  std::vector<std::string> warnings;

 private:
  /// Whether the rule could take a further state of slice j, if that had one.
  bool wants_more(size_t j) const {
    if (requested_order) return kept[j] < *requested_order;
    if (rule_.kind() == Truncation::Kind::tolerance)
      return slices_[j].bound(kept[j]) > rule_.tolerance() * largest_;
    Index total = 0;
    bool has_lower = false;
    for (size_t i = 0; i < kept.size(); ++i) {
      total += slices_[i].weight * kept[i];
      has_lower = has_lower || (kept[i] > 0 && slices_[i].at(kept[i] - 1) < slices_[j].at(kept[j] - 1));
    }
    return has_lower || total + slices_[j].weight <= rule_.count();
  }

  void by_order(Index order) {
    requested_order = order;
    Index fewest = order, most = 0, most_unstable = 0;
    for (const auto& slice : slices_) {
      kept.push_back(slice.kept_at_order(order, floor_));
      fewest = std::min(fewest, kept.back() + slice.unstable);
      most = std::max(most, kept.back() + slice.unstable);
      most_unstable = std::max(most_unstable, slice.unstable);
    }
    if (most_unstable > order)
      warnings.push_back(message("order ", order, " was asked for, but a slice has ", most_unstable,
                                 " unstable states, which are all kept"));
    if (fewest == order) return;
    warnings.push_back(message("order ", order, " was asked for, but ",
                               fewest == most
                                   ? message("the order is ", most)
                                   : message("the slices keep from ", fewest, " to ", most, " states"),
                               ": ", exhausted_));
  }

  void by_drop() {
    if (rule_.count() > tuples_)
      throw InvalidArgument("drop is ", rule_.count(), "; expected at most the ", tuples_,
                            " singular tuples of the Hankel tensor");
    by_order(tuples_ - rule_.count());
  }

  void by_states() {
    Index total = 0;
    for (const auto& slice : slices_) total += slice.weight * slice.unstable;
    kept.assign(slices_.size(), 0);
    // A heap of the slices, by the next value that each has to offer.
    const auto next = [&](Index j) {
      return slices_[static_cast<size_t>(j)].at(kept[static_cast<size_t>(j)]);
    };
    const auto lower = [&](Index i, Index j) { return next(i) != next(j) ? next(i) < next(j) : i > j; };
    std::vector<Index> heap = kept;
    std::iota(heap.begin(), heap.end(), 0);
    std::make_heap(heap.begin(), heap.end(), lower);
    const char* reason = exhausted_;
    while (next(heap[0]) > floor_) {
      const auto j = static_cast<size_t>(heap[0]);
      if (total + slices_[j].weight > rule_.count()) {
        reason = "the next Hankel value belongs to a conjugate pair of slices, and needs 2";
        break;
      }
      std::pop_heap(heap.begin(), heap.end(), lower);
      total += slices_[j].weight;
      ++kept[j];
      std::push_heap(heap.begin(), heap.end(), lower);
    }
    if (total > rule_.count()) reason = "all unstable states are kept";
    if (total != rule_.count())
      warnings.push_back(
          message(rule_.count(), " states were asked for, but ", total, " are kept: ", reason));
  }

  void by_tolerance(double epsilon, double room) {
    const double budget = room * rule_.tolerance() * largest_;
    double reached = 2 * noise_multiple * epsilon * largest_, gain = largest_;
    for (const auto& slice : slices_) {
      kept.push_back(slice.fewest_within(budget, usable(slice)));
      gain = std::max(gain, slice.gain);
      reached = std::max(reached, slice.bound(kept.back()));
    }
    if (reached <= rule_.tolerance() * gain * (1 + 1e-12)) return;
    warnings.push_back(message(
        "the tolerance ", rule_.tolerance(),
        " is not met: every state that was computed and is above rounding is kept, which gives about ",
        reached / gain));
  }

  void by_noise() {
    noise_threshold = 0;
    for (const auto& slice : slices_) {
      if (!slice.complete)
        throw InvalidArgument(
            "above_noise() needs all the Hankel values, but only the leading ones were computed");
      kept.push_back(slice.count_above(std::max(floor_, slice.noise_threshold())));
      noise_threshold = std::max(*noise_threshold, slice.noise_threshold());
    }
  }

  const std::vector<HankelValues>& slices_;
  Truncation rule_;
  const char* exhausted_;
  double largest_ = 0, floor_ = 0;
  Index tuples_ = 0;
};

}}  // namespace tpds::detail
