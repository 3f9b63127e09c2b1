#pragma once

#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <string>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/svd.hpp"
#include "tpds/reduce/detail/rounding_report.hpp"
#include "tpds/system/detail/fft_rounding.hpp"
#include "tpds/system/detail/slice_gramians.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// How far the sum of the dropped Hankel values can be trusted.
enum class Guarantee { bound, estimate_with_room, estimate };

/// What a reduction's slices have in common.
struct Job {
  std::string method;
  Index tubes;
  TimeBase time;
  Guarantee guarantee;
  /// The most demanding rule that will be applied, where it is known.
  std::optional<Truncation> up_to;
  bool match_dc = false;
  bool keep_unstable = false;
  bool projections = false;
  bool stabilize = false;
  std::shared_ptr<const FftRounding> fft_rounding{};

  const FftRounding& fft() const {
    static const FftRounding none;
    return fft_rounding ? *fft_rounding : none;
  }

  /// The most states that one slice can be asked for.
  Index most_states() const {
    const bool counts =
        up_to && (up_to->kind() == Truncation::Kind::order || up_to->kind() == Truncation::Kind::states);
    return counts && !match_dc ? up_to->count() : std::numeric_limits<Index>::max();
  }
};

template <class Options>
Job model_job(const char* method, Index tubes, TimeBase time, Guarantee guarantee, const Options& options,
              const std::optional<Truncation>& up_to) {
  require_at_least("max_steps", options.max_steps.value_or(1), 1);
  return {
      method, tubes, time, guarantee, up_to, options.match_dc, options.keep_unstable, options.projections};
}

/// G(z) − D of a full slice, and how far the rounding of its entries can move that, where this was worked
/// out.
template <class C>
struct DirectSolve {
  C z{};
  Matrix<C> value{};
  double noise = 0;
};

/// One slice of a result.
template <class C>
struct SliceResult {
  Realisation<C> reduced;
  Index kept = 0;       ///< The balanced states, which are fewer or more than chosen if that made it stable.
  Index reflected = 0;  ///< The poles that stabilize moved.
  bool is_unstable = false;  ///< Whether the balanced states had an unstable pole before that.
  std::complex<double> worst_pole{};
  double measured_error = -1;  ///< Negative where nothing was measured.
  CutCheck check{};
};

/// One slice, factored and ready to be cut at any order.
template <class C>
struct SliceBalance {
  HankelValues hankel;
  Realisation<C> balanced;
  Realisation<C> unstable;  ///< Added back whole. It is read only if it has states.
  Matrix<C> dc_gain;        ///< Of the stable part, for match_dc.
  /// The largest error of a cut at the points where the full slice was solved. Empty where there are none.
  std::function<double(const StateSpace<C>&)> measure;
  /// truncate_slice() with refined solves of a dense slice, for an error of at most `limit`.
  std::function<SliceResult<C>(const SliceBalance& self, Index kept, Index most, double limit)> checked_cut{};
  /// Makes a cut of identified data stable, and returns the number of poles moved. Empty unless asked for.
  std::function<Index(StateSpace<C>&)> stabilize{};
};

template <class C>
std::vector<HankelValues> hankel_of(const std::vector<SliceBalance<C>>& slices) {
  std::vector<HankelValues> hankel;
  hankel.reserve(slices.size());
  for (const auto& slice : slices) hankel.push_back(slice.hankel);
  return hankel;
}

/// A slice in balanced states, as Algorithms 1 to 3 leave it.
template <class S>
struct BalancedSlice {
  Vector<real_t<S>> sigma;  ///< All its Hankel values, also those whose states were not formed.
  StateSpace<S> model;
  Matrix<S> P, Q;
  double unseen = 0;  ///< What its Hankel values miss, as a part of the first.
  Sensitivity sensitivity{};
};

/// Keeps the singular vectors of at most `most_states` values, and of none that is rounding.
template <class S>
Svd<S> truncated(Svd<S> f, Index most_states) {
  const double noise = f.values.size() > 0 ? noise_multiple * epsilon<S> * f.values[0] : 0;
  const Index count = std::min(most_states, count_above(f.values, noise));
  if (count == f.u.cols()) return f;
  return leading_vectors(f, count);
}

/// H ≈ U·S·Vᴴ. A rule later cuts U and V further, when it has seen the values of all slices.
template <class S>
Svd<S> truncated_svd(const Matrix<S>& H, Index most_states) {
  return truncated(rank_revealing_svd(H, most_states), most_states);
}

/// Steps 5 and 6 of Algorithms 1 and 2, for a caller who has H and has an A of another kind to project.
template <class S>
BalancedSlice<S> balancing_bases(const Matrix<S>& H, const GramianFactors<S>& Z, Index most_states) {
  const auto [U, sigma, V] = truncated_svd(H, most_states);
  const auto root = inverse_root(sigma, U.cols());
  return {sigma, {}, multiply(Z.Zc, V) * root.asDiagonal(), multiply(Z.Zo, U) * root.asDiagonal()};
}

/// Steps 4 to 7, for factors of the Gramians that come from elsewhere.
template <class S>
BalancedSlice<S> balance_with(const StateSpace<S>& g, const GramianFactors<S>& Z, Index most_states) {
  BalancedSlice<S> slice = balancing_bases(multiply(Z.Zo.adjoint(), Z.Zc), Z, most_states);
  slice.model = projected(g, slice.P, slice.Q);
  slice.sensitivity = Z.sensitivity;
  return slice;
}

/// The form in which real and complex slices wait for a rule.
template <class S>
SliceBalance<complex_t<S>> ready_to_cut(BalancedSlice<S> slice, Index tuples, bool with_bases) {
  SliceBalance<complex_t<S>> result;
  result.hankel.values.assign(slice.sigma.data(), slice.sigma.data() + slice.sigma.size());
  result.hankel.tail = slice.unseen * result.hankel.at(0);
  result.hankel.available = slice.model.order();
  result.hankel.tuples = tuples;
  if (!with_bases) slice.P = slice.Q = Matrix<S>(0, slice.model.order());
  result.balanced =
      convert<complex_t<S>>(Realisation<S>{std::move(slice.model), std::move(slice.P), std::move(slice.Q)});
  return result;
}

}}  // namespace tpds::detail
