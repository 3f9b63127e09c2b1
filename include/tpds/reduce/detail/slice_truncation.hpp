#pragma once

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/slice_balance.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Holds all but the first `kept` states at their steady state, in place of at zero.
template <class C>
Realisation<C> residualised(const Realisation<C>& g, Index kept, const Matrix<C>& dc_gain, TimeBase time) {
  const Index rest = g.order() - kept;
  const C point = dc_point<C>(time);
  const Matrix<C>& a = g.model.A;
  const auto fast = invertible(
      shifted<C>(-Matrix<C>(a.bottomRightCorner(rest, rest)), point),
      "the dropped states have no steady state, so match_dc cannot cut here; choose another order");
  const Matrix<C> one = Matrix<C>::Identity(kept, kept);
  Realisation<C> result = projected<C>(g, vcat(one, fast.solve(a.bottomLeftCorner(rest, kept))),
                                       Matrix<C>::Identity(g.order(), kept));
  StateSpace<C>& m = result.model;
  add_product(m.B, a.topRightCorner(kept, rest), fast.solve(g.model.B.bottomRows(rest)));
  // D takes up the rest of the gain, with that of the states that were below rounding.
  m.D += dc_gain - transfer_at(m, point);
  return result;
}

template <class C>
SliceResult<C> cut_at(const SliceBalance<C>& slice, Index kept, const Job& job) {
  SliceResult<C> result{job.match_dc ? residualised(slice.balanced, kept, slice.dc_gain, job.time)
                                     : leading_states(slice.balanced, kept),
                        kept};
  require_no_overflow(result.reduced.model, "the reduced system");
  if (const auto pole = unstable_pole(result.reduced.model.A, job.time)) {
    result.is_unstable = true;
    result.worst_pole = *pole;
  }
  return result;
}

/// In exact arithmetic BT keeps stability, unless it splits a tie. Where a tie or a state near rounding
/// spoils that, this takes the nearest stable cut: a higher one first, if the rule allows it.
template <class C>
SliceResult<C> stable_cut(const SliceBalance<C>& slice, Index kept, Index most, const Job& job) {
  const HankelValues& hankel = slice.hankel;
  const double slack = std::sqrt(static_cast<double>(epsilon<C>));
  SliceResult<C> result;
  const auto stable_at = [&](Index count) {
    try {
      result = cut_at(slice, count, job);
      return !result.is_unstable;
    } catch (const NumericalFailure&) {
      return false;  // A singular block is one more sign of a bad cut. The last resort below reports it.
    }
  };
  for (Index count = kept; count <= most; ++count) {
    if (stable_at(count)) return result;
  }
  for (Index count = kept - 1; count >= 0 && hankel.at(count) <= hankel.at(kept) + slack * hankel.at(0);
       --count) {
    if (stable_at(count)) return result;
  }
  return cut_at(slice, kept, job);
}

/// Cuts one slice at `kept` balanced states, or at up to `most` for stability, and adds its unstable part
/// back.
template <class C>
SliceResult<C> truncate_slice(const SliceBalance<C>& slice, Index kept, Index most, const Job& job) {
  SliceResult<C> result =
      job.guarantee == Guarantee::estimate ? cut_at(slice, kept, job) : stable_cut(slice, kept, most, job);
  if (slice.unstable.order() > 0) result.reduced = sum_of(result.reduced, slice.unstable);
  if (job.stabilize && result.is_unstable) result.reflected = slice.stabilize(result.reduced.model);
  if (slice.measure) result.measured_error = slice.measure(result.reduced.model);
  return result;
}

}}  // namespace tpds::detail
