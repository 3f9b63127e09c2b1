#pragma once

#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/slice_balance.hpp"
#include "tpds/system/detail/split.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

// The paper's algorithms take a stable slice without E. These are the stages before and after them.

/// Before: removes E, scales the states, and sets aside what is unstable if the job keeps that.
template <class S>
StableSplit<S> prepare_slice(StateSpace<S> model, const Job& job) {
  Realisation<S> g = well_scaled(standard_realisation(std::move(model), job.projections), job.time);
  if (job.keep_unstable) return split_stable(g, job.time);
  return {std::move(g), {}};
}

/// After: takes P and Q back to the caller's states, and adds the steady-state gain and the unstable part.
template <class S>
SliceBalance<complex_t<S>> finish_slice(StableSplit<S> slice, BalancedSlice<S> balanced, const Job& job) {
  using C = complex_t<S>;
  auto& [stable, unstable] = slice;
  balanced.P = multiply(stable.right, balanced.P);
  balanced.Q = multiply(stable.left, balanced.Q);
  SliceBalance<C> result =
      ready_to_cut(std::move(balanced), stable.order() + unstable.order(), job.projections);
  if (job.match_dc) result.dc_gain = convert<C>(transfer_at(stable.model, dc_point<S>(job.time)));
  result.hankel.unstable = unstable.order();
  result.unstable = convert<C>(std::move(unstable));
  return result;
}

inline UnstableSystem with_advice(const UnstableSystem& error, const Job& job) {
  if (job.keep_unstable) return error;
  return {message(error.what(), "; to keep such poles and reduce the rest, set keep_unstable"), error.slice(),
          error.pole()};
}

}}  // namespace tpds::detail
