#pragma once

#include <optional>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/balanced.hpp"
#include "tpds/reduce/options.hpp"

namespace tpds::detail::inline TPDS_ABI {

/// Algorithm 1 for one slice: the factors are those of the exact Gramians.
template <class S>
SliceBalance<complex_t<S>> bt_slice(StateSpace<S> model, const Job& job) {
  return balance_model<S>(std::move(model), job,
                          [&](Realisation<S>& g) { return equilibrated_factors(g, job.time); });
}

/// The memory that the Schur form, the factors and the SVD of one slice need together.
template <class T>
double balancing_bytes(Index order) {
  return 16 * static_cast<double>(order) * static_cast<double>(order) * sizeof(complex_t<T>);
}

}  // namespace tpds::detail::inline TPDS_ABI

namespace tpds::inline TPDS_ABI {

/// Factors a system for T-balanced truncation. `up_to`, the most demanding rule to come, spares the work on
/// later states.
template <Scalar T>
Balanced<T> balance(const TPDS<T>& system, const BtOptions& options = {},
                    const std::optional<Truncation>& up_to = {}) {
  detail::require_memory(detail::balancing_bytes<T>(system.order()), "dense T-BT",
                         "use a SparseTPDS or T-BPOD");
  const auto job =
      detail::model_job("T-BT", system.tubes(), system.time(), detail::Guarantee::bound, options, up_to);
  return detail::balance_slices<T>(
      job, 3 * detail::cubic(system.order()), options.progress,
      [&](auto slice, detail::Monitor&) { return detail::bt_slice(detail::model_of(slice, system), job); });
}

/// Reduces a stable system by T-balanced truncation (Mei et al., Algorithm 1).
///
/// The H∞ error is at most twice the largest sum of the Hankel values that a slice drops (Proposition 3). It
/// takes O(s·n³), and works on factors of the Gramians, which keep the small values accurate.
///
/// @throws UnstableSystem naming the slice and the pole, unless options.keep_unstable is set.
template <Scalar T>
ReducedTPDS<T> tbt(const TPDS<T>& system, const Truncation& rule, const BtOptions& options = {}) {
  return balance(system, options, rule).reduce(rule);
}

}  // namespace tpds::inline TPDS_ABI
