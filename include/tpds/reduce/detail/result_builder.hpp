#pragma once

#include <tuple>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/kept_poles.hpp"
#include "tpds/reduce/detail/slice_truncation.hpp"
#include "tpds/reduce/reduced.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

inline std::string unsettled_warning(const std::string& where) {
  return message(
      "in ", where,
      " the search ended before all its checks passed, so the error may be larger than was measured; "
      "give a narrow band, a looser tolerance or a higher max_steps");
}

/// A column of Hankel values for each of the s slices, zero-padded.
template <class T>
Matrix<real_t<T>> hankel_table(const std::vector<HankelValues>& slices, Index tubes) {
  Index rows = 0;
  // A very long horizon has more singular tuples than are worth storing as zeros.
  constexpr Index most_padding = 10'000;
  for (const auto& slice : slices)
    rows = std::max({rows, std::ssize(slice.values),
                     slice.complete ? std::min(slice.tuples - slice.unstable, most_padding) : 0});
  Matrix<real_t<T>> table = Matrix<real_t<T>>::Zero(rows, tubes);
  for (Index j = 0; j < tubes; ++j) {
    const HankelValues& slice = slices[static_cast<size_t>(Spectrum<T>{tubes}.stored_index(j))];
    for (Index i = 0; i < rows; ++i) table(i, j) = static_cast<real_t<T>>(slice.at(i));
  }
  return table;
}

/// Applies a rule to the Hankel values of all stored slices, and builds the result from their cuts.
template <class T>
class ResultBuilder {
 public:
  using C = complex_t<T>;

  ResultBuilder(const Job& job, std::vector<HankelValues> hankel, const Truncation& rule)
      : job_(job),
        rule_(rule),
        hankel_(weighted(std::move(hankel), job.tubes)),
        choice_(hankel_, rule, epsilon<T>, job.guarantee == Guarantee::estimate_with_room ? 0.5 : 1),
        budget_(hankel_, choice_.kept, rule.kind() == Truncation::Kind::tolerance ? rule.tolerance() : 0,
                epsilon<T>) {}

  ResultBuilder(const ResultBuilder&) = delete;
  ResultBuilder& operator=(const ResultBuilder&) = delete;

  SliceResult<C> cut(const SliceBalance<C>& slice, Index j) const {
    const Index kept = choice_.kept[static_cast<size_t>(j)];
    const bool may_grow = rule_.kind() == Truncation::Kind::tolerance;
    const Index most = may_grow ? std::min(choice_.usable(slice.hankel), slice.hankel.available) : kept;
    if (budget_.needs_check() && slice.checked_cut)
      return slice.checked_cut(slice, kept, most, budget_.limit());
    return truncate_slice(slice, kept, most, job_);
  }

  Index largest_order() const { return *std::max_element(choice_.kept.begin(), choice_.kept.end()); }

  ReducedTPDS<T> result(std::vector<SliceResult<C>> cuts) const {
    ReducedTPDS<T> rom;
    rom.method = job_.method;
    rom.rule = rule_;
    rom.requested_order = choice_.requested_order;
    rom.noise_threshold = choice_.noise_threshold;
    rom.warnings = choice_.warnings;
    rom.hankel_values = hankel_table<T>(hankel_, job_.tubes);
    warn_of_cuts(cuts, rom.warnings);
    report_measured(cuts, rom);
    const bool is_stable = warn_of_poles(cuts, rom.warnings);

    double bound = 0;
    std::vector<Index> unstable;
    std::vector<StateSpace<C>> models;
    for (size_t j = 0; j < cuts.size(); ++j) {
      bound = std::max(bound,
                       hankel_[j].bound(cuts[j].kept) + (budget_.needs_check() ? 0 : budget_.allowance(j)));
      rom.hankel_values_complete = rom.hankel_values_complete && hankel_[j].complete;
      unstable.push_back(hankel_[j].unstable);
      models.push_back(std::move(cuts[j].reduced.model));
    }
    rom.unstable_ranks = for_all_slices<T>(job_.tubes, unstable);
    rom.system = TPDS<T>::from_slices(std::move(models), job_.tubes, job_.time);
    if (job_.tubes > 1 && rom.unstable_states() > 0 && job_.keep_unstable)
      warn_of_kept_poles(rom.system, rom.unstable_ranks, rom.warnings);
    bool is_bound = true;
    if (is_stable && budget_.needs_check()) {
      const CutCheck found = worst_check(cuts, rom.system);
      rom.measured_error = found.error;
      std::tie(bound, is_bound) = budget_.settle(bound, found, rom.warnings);
    }
    if (is_data_enough(cuts, bound, rom.warnings) && is_stable)
      (is_bound && job_.guarantee == Guarantee::bound ? rom.error_bound : rom.error_estimate) = bound;
    if (job_.projections) {
      rom.P = basis_tensor(cuts, &Realisation<C>::right, rom.system.order());
      rom.Q = basis_tensor(cuts, &Realisation<C>::left, rom.system.order());
    }
    return rom;
  }

 private:
  static std::vector<HankelValues> weighted(std::vector<HankelValues> hankel, Index tubes) {
    for (size_t j = 0; j < hankel.size(); ++j)
      hankel[j].weight = Spectrum<T>{tubes}.weight(static_cast<Index>(j));
    return hankel;
  }

  /// To three decimals, or to its first digit where it is smaller than that.
  static double rounded(double margin) {
    const double unit =
        margin == 0 ? 1 : std::min(1e-3, std::pow(10.0, std::floor(std::log10(std::abs(margin)))));
    return std::round(margin / unit) * unit;
  }

  /// Names the first slice for which `test` holds and counts the others; empty if there is none.
  std::string slices_where(const std::function<bool(size_t)>& test) const {
    Index count = 0;
    size_t first = 0;
    for (size_t j = hankel_.size(); j-- > 0;) {
      if (!test(j)) continue;
      count += hankel_[j].weight;
      first = j;
    }
    return count == 0 ? "" : message("slice ", first, count > 1 ? message(" and ", count - 1, " more") : "");
  }

  void warn_of_cuts(const std::vector<SliceResult<C>>& cuts, std::vector<std::string>& warnings) const {
    const std::string tied =
        slices_where([&](size_t j) { return hankel_[j].splits_tie(cuts[j].kept, epsilon<T>); });
    if (!tied.empty())
      warnings.push_back(
          message("in ", tied, " the cut splits a tie of Hankel values, so the result is one of many"));
    const std::string moved = slices_where([&](size_t j) { return cuts[j].kept != choice_.kept[j]; });
    if (!moved.empty())
      warnings.push_back(message("in ", moved,
                                 " the cut was moved from the one asked for, which gave an unstable model "
                                 "through a tie or rounding"));
    const auto close =
        std::find_if(hankel_.begin(), hankel_.end(), [](const auto& h) { return h.verdict.is_close; });
    if (close != hankel_.end())
      warnings.push_back(close->verdict.warning(close - hankel_.begin(), job_.time));
  }

  bool is_data_enough(const std::vector<SliceResult<C>>& cuts, double estimate,
                      std::vector<std::string>& warnings) const {
    const double floor = rounding_floor(hankel_, epsilon<T>), largest = floor / (noise_multiple * epsilon<T>);
    const std::string where = slices_where(
        [&](size_t j) { return hankel_[j].ends_too_soon(cuts[j].kept, largest, estimate + floor); });
    if (where.empty()) return true;
    warnings.push_back(message("in ", where,
                               " the data is too short to show where the Hankel values end, so there is no "
                               "error estimate; give more samples or a longer horizon"));
    return false;
  }

  void report_measured(const std::vector<SliceResult<C>>& cuts, ReducedTPDS<T>& rom) const {
    double error = -1, gain = 0, claim = 0;
    for (size_t j = 0; j < cuts.size(); ++j) {
      error = std::max(error, cuts[j].measured_error);
      gain = std::max({gain, hankel_[j].gain, hankel_[j].at(0)});
      claim = std::max(claim, hankel_[j].bound(cuts[j].kept));
    }
    if (error < 0) return;
    rom.measured_error = error;
    const bool is_tolerance = rule_.kind() == Truncation::Kind::tolerance;
    if (error > (is_tolerance ? rule_.tolerance() * gain : claim + std::sqrt(epsilon<T>) * gain)) {
      rom.warnings.push_back(message("direct solves found an error of ", error / gain,
                                     " of the largest gain, which is more than the ",
                                     is_tolerance ? "tolerance" : "estimate"));
    }
    const std::string unsettled = slices_where([&](size_t j) { return !hankel_[j].is_settled; });
    if (!unsettled.empty()) rom.warnings.push_back(unsettled_warning(unsettled));
  }

  /// Over all slices, with what the inverse FFT does to the stable part of the result.
  CutCheck worst_check(const std::vector<SliceResult<C>>& cuts, const TPDS<T>& system) const {
    const FftRounding fft = inverse_fft_rounding(system);
    CutCheck worst;
    for (size_t j = 0; j < cuts.size(); ++j) {
      const CutCheck& own = cuts[j].check;
      double by_fft = own.by_fft;
      if (fft.order() > 0) {
        const Matrix<C> basis = Matrix<C>::Identity(fft.order(), cuts[j].kept);
        Realisation<C> stable =
            leading_states(realisation_of(system.slice(static_cast<Index>(j)), false), cuts[j].kept);
        const auto form = triangular<C>({std::move(stable.model), basis, basis});
        by_fft +=
            fft_effect(form, fft, job_.time, PoleMap{poles_of(form.model.A), job_.time, false}.telling());
      }
      const double error = std::max(worst.error, own.error);
      worst = {error, std::max(worst.error + worst.uncertainty, own.error + own.uncertainty) - error,
               std::max(worst.gain, own.gain), std::max(worst.by_fft, by_fft)};
    }
    return worst;
  }

  /// Returns whether the balanced states are stable as they were cut.
  bool warn_of_poles(const std::vector<SliceResult<C>>& cuts, std::vector<std::string>& warnings) const {
    const std::string where = slices_where([&](size_t j) { return cuts[j].is_unstable; });
    if (where.empty()) return true;
    Index reflected = 0;
    double margin = infinity;
    for (size_t j = 0; j < cuts.size(); ++j) {
      if (cuts[j].is_unstable) margin = std::min(margin, stability_margin(cuts[j].worst_pole, job_.time));
      reflected += hankel_[j].weight * cuts[j].reflected;
    }
    const std::string worst = job_.time.is_discrete() ? message("a pole of modulus ", 1 - rounded(margin),
                                                                ", which is not inside the unit circle")
                                                      : message("a pole with real part ", -margin);
    if (reflected > 0) {
      warnings.push_back(message("stabilize reflected ", reflected, " poles of ", where,
                                 " into the unit circle and refitted C; the worst was ", worst));
    } else {
      warnings.push_back(message("the model is unstable in ", where, ", with ", worst,
                                 job_.method.ends_with("ERA") ? "; stabilize gives a stable one" : ""));
    }
    return false;
  }

  tensor3<T> basis_tensor(const std::vector<SliceResult<C>>& cuts, Matrix<C> Realisation<C>::*basis,
                          Index order) const {
    Index rows = 0;
    for (const auto& slice : cuts) rows = std::max(rows, (slice.reduced.*basis).rows());
    return gather_tensor<T>(rows, order, job_.tubes, [&](Index j) {
      return padded(cuts[static_cast<size_t>(j)].reduced.*basis, rows, order);
    });
  }

  const Job& job_;
  Truncation rule_;
  std::vector<HankelValues> hankel_;
  OrderChoice choice_;
  RoundingBudget budget_;
};

}}  // namespace tpds::detail
