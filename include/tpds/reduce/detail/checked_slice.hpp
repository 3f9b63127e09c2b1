#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/slice_truncation.hpp"
#include "tpds/reduce/detail/stages.hpp"
#include "tpds/system/detail/slice_response.hpp"
#include "tpds/system/detail/sure_factors.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// The cut of g on the bases p and q, in its sharp form. Balanced states mix the time scales, so that
/// rounding a fast pole moves a slow one. Singular perturbation is the same cut of the reciprocal system.
template <class S>
Realisation<S> sharp_cut(StateSpace<S> g, const Matrix<S>& p, const Matrix<S>& q, const Job& job) {
  const S rest = dc_point<S>(job.time);
  if (job.match_dc) g = reciprocal<S>({shifted(g.A, -rest), g.B, g.C, g.D});
  Realisation<S> cut =
      sum_of(sharp_blocks(g, {projected(g, p, q), p, q}, job.match_dc ? continuous : job.time));
  if (!job.match_dc) return cut;
  cut.model = reciprocal(cut.model);
  cut.right = multiply(g.A, cut.right, cut.model.A);
  cut.model.A = shifted(cut.model.A, rest);
  return cut;
}

/// A dense slice on its way through a method that works on Gramians. It goes the plain way where rounding
/// cannot matter, and otherwise by its sharp form, and it measures cuts against the slice as it was given.
template <class S>
class CheckedSlice {
 public:
  using C = complex_t<S>;
  using Method = std::function<BalancedSlice<S>(const StateSpace<S>&)>;

  CheckedSlice(StateSpace<S> model, Job job, Method method)
      : model_(std::move(model)), job_(std::move(job)), method_(std::move(method)) {}

  SliceBalance<C> balance() {
    if (auto plain = plain_balance()) return std::move(*plain);
    sharp_ = std::make_shared<const Sharp>(sharp_balance());
    const auto& [stable, rest] = sharp_->split.parts;
    auto result = finish_slice<S>({as_asked(stable), as_asked(rest)}, sharp_->balanced, job_);
    result.hankel.rounding = infinity;
    result.hankel.verdict = sharp_->split.verdict;
    return result;
  }

  /// The plain cut if its error is at most `limit`, and otherwise the better of that and the sharp one.
  SliceResult<C> cut(const SliceBalance<C>& slice, Index kept, Index most, double limit) const {
    // A pole on the boundary has no gain to compare, so there the stable parts are measured.
    const bool by_stable_part = sharp_ && sharp_->split.parts.rest.order() > 0;
    const StateSpace<C> given = convert<C>(by_stable_part ? sharp_->split.parts.stable.model : model_);
    const SliceResponse<C> full(Slice<S>{0}, given, job_.time, {});
    const GainMeter<C> gain = meter(full, nullptr);
    const Peak top = gain.search();
    const std::vector<double> telling = gain.poles.telling(top.frequency);
    const double by_fft =
        by_stable_part ? fft_effect(triangular(sharp_->split.parts.stable), job_.fft(), job_.time, telling)
                       : full.effect_of(job_.fft(), telling);
    const auto measure = [&](SliceResult<C> cut) {
      const StateSpace<C> stable = leading_states(cut.reduced, cut.kept).model;
      const SliceResponse<C> own(Slice<S>{0}, stable, job_.time, {});
      cut.is_unstable = !own.verdict().is_stable;
      cut.worst_pole = own.verdict().pole;
      MeasuredPeak error{{infinity}};
      if (!cut.is_unstable && (by_stable_part || cut.reduced.order() == cut.kept)) {
        error = error_of(full, own, limit);
      } else if (!cut.is_unstable) {
        error = error_of(full, SliceResponse<C>(Slice<S>{0}, cut.reduced.model, job_.time, {}), limit);
      }
      cut.check = {error.value, error.uncertainty, top.value, by_fft};
      return cut;
    };
    const auto size = [](const SliceResult<C>& cut) { return cut.check.error + cut.check.uncertainty; };

    std::optional<SliceResult<C>> plain;
    try {
      plain = measure(truncate_slice(slice, kept, most, job_));
      if (plain->kept == kept && size(*plain) <= limit) return *plain;
    } catch (const NumericalFailure&) {
      return measure(recut(kept));
    }
    try {
      const SliceResult<C> sharp = measure(recut(kept));
      return size(sharp) < std::max(size(*plain), limit) ? sharp : *plain;
    } catch (const NumericalFailure&) {
      return *plain;
    }
  }

 private:
  struct Sharp {
    SharpSplit<S> split;
    BalancedSlice<S> balanced;
  };

  /// Nothing where the slice is too sensitive, or seems unstable.
  std::optional<SliceBalance<C>> plain_balance() const try {
    auto [g, rounding] = scaled_slice(model_, job_.fft(), job_.time, job_.projections);
    const double size = max_abs(g.model.A);
    StableSplit<S> parts = job_.keep_unstable ? split_stable(g, job_.time) : StableSplit<S>{std::move(g), {}};
    BalancedSlice<S> balanced = method_(parts.stable.model);
    Sensitivity sensitivity = balanced.sensitivity;
    if (const StateSpace<S>& rest = parts.rest.model; rest.order() > 0) {
      const double resolvent = largest_resolvent(complex_schur(rest.A, false).t, job_.time);
      sensitivity = {std::max(size, sensitivity.size), std::max(resolvent, sensitivity.memory),
                     sensitivity.amplification + resolvent * resolvent * norm(rest.B) * norm(rest.C)};
    }
    const double gain = balanced.sigma.size() > 0 ? balanced.sigma[0] : 0;
    if (!(rounding * sensitivity.relative(gain) <= sharpened_above<S>)) return std::nullopt;
    auto result = finish_slice(std::move(parts), std::move(balanced), job_);
    result.hankel.rounding = rounding;
    result.hankel.sensitivity = sensitivity;
    return result;
  } catch (const UnstableSystem&) {
    return std::nullopt;
  } catch (const NumericalFailure&) {
    return std::nullopt;
  }

  Sharp sharp_balance() const {
    SharpSplit<S> split = sharp_split(model_, job_.fft(), job_.time, job_.keep_unstable);
    BalancedSlice<S> balanced = method_(split.parts.stable.model);
    return {std::move(split), std::move(balanced)};
  }

  SliceResult<C> recut(Index kept) const {
    const auto sharp = sharp_ ? sharp_ : std::make_shared<const Sharp>(sharp_balance());
    const auto& [stable, rest] = sharp->split.parts;
    const BalancedSlice<S>& balanced = sharp->balanced;
    kept = std::min(kept, balanced.P.cols());
    const auto cut = sharp_cut<S>(stable.model, balanced.P.leftCols(kept), balanced.Q.leftCols(kept), job_);
    return {convert<C>(as_asked(sum_of(within(stable, cut), rest))), kept};
  }

  Realisation<S> as_asked(const Realisation<S>& g) const {
    return job_.projections ? g : realisation_of(g.model, false);
  }

  /// Of the full slice, less a cut if there is one.
  GainMeter<C> meter(const SliceResponse<C>& full, const SliceResponse<C>* cut) const {
    PoleMap map{full.poles(), job_.time, !is_complex<S>};
    if (cut != nullptr) map.add(cut->poles());
    const auto evaluate = [&full, cut](C z, bool refined) {
      return cut != nullptr ? full.evaluate(z, refined) - cut->evaluate(z, refined)
                            : full.evaluate(z, refined);
    };
    return {evaluate, map, cut != nullptr ? fine_sections : 0};
  }

  MeasuredPeak error_of(const SliceResponse<C>& full, const SliceResponse<C>& cut, double limit) const {
    const GainMeter<C> gap = meter(full, &cut);
    const Peak peak = gap.search();
    return gap.confirmed(peak, std::min(peak.value / 100, std::abs(limit - peak.value) / 100));
  }

  StateSpace<S> model_;
  Job job_;
  Method method_;
  std::shared_ptr<const Sharp> sharp_;  ///< Where the plain way failed.
};

/// `method` between the stages that a real model needs.
template <class S>
SliceBalance<complex_t<S>> checked_balance(StateSpace<S> model, const Job& job,
                                           typename CheckedSlice<S>::Method method) try {
  auto slice = std::make_shared<CheckedSlice<S>>(std::move(model), job, std::move(method));
  auto result = slice->balance();
  result.checked_cut = [slice](const SliceBalance<complex_t<S>>& self, Index kept, Index most, double limit) {
    return slice->cut(self, kept, most, limit);
  };
  return result;
} catch (const UnstableSystem& error) {
  throw with_advice(error, job);
}

}}  // namespace tpds::detail
