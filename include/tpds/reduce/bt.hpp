#pragma once

#include <optional>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/balanced.hpp"
#include "tpds/reduce/detail/stages.hpp"
#include "tpds/reduce/options.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Algorithm 1, T-BT, for one slice. Step 1 is its argument g.
///
/// Step 5 keeps every state that a rule may ask for. OrderChoice picks the paper's r once it has seen all
/// slices, and truncate_slice() then takes the leading block of this result.
template <class S>
BalancedSlice<S> bt_slice(const StateSpace<S>& g, TimeBase time, Index most_states) {
  const auto [Zc, Zo] = gramian_factors(g, time);            // Steps 2 and 3, without forming Wc and Wo.
  const Matrix<S> H = multiply(Zo.adjoint(), Zc);            // Step 4.
  const auto [U, sigma, V] = truncated_svd(H, most_states);  // Step 5, with S = diag(sigma).
  const auto root = inverse_root(sigma, U.cols());           // Step 6.
  const Matrix<S> P = multiply(Zc, V) * root.asDiagonal();
  const Matrix<S> Q = multiply(Zo, U) * root.asDiagonal();
  const Matrix<S> A_red = multiply(Q.adjoint(), g.A, P);  // Step 7.
  const Matrix<S> B_red = multiply(Q.adjoint(), g.B);
  const Matrix<S> C_red = multiply(g.C, P);
  return {sigma, {A_red, B_red, C_red, g.D}, P, Q};
}

/// bt_slice() between the stages that a real model needs.
template <class S>
SliceBalance<complex_t<S>> staged_bt(StateSpace<S> model, const Job& job) try {
  StableSplit<S> slice = prepare_slice(std::move(model), job);
  BalancedSlice<S> balanced = bt_slice(slice.stable.model, job.time, job.most_states());
  return finish_slice(std::move(slice), std::move(balanced), job);
} catch (const UnstableSystem& error) {
  throw with_advice(error, job);
}

/// The memory for the slices of a system and of its balanced form, and for the powers of A, the factors and
/// the SVD of those that are in work at one time.
template <class T>
double balancing_bytes(Index order, Index slices = 1, bool projections = false) {
  constexpr Index in_work = 24;
  const Index matrices = in_work * std::min<Index>(threads(), slices) + (projections ? 4 : 2) * slices;
  return static_cast<double>(matrices) * static_cast<double>(order) * static_cast<double>(order) *
         sizeof(complex_t<T>);
}

template <class T>
void require_balancing_memory(const TPDS<T>& system, bool projections) {
  require_memory(balancing_bytes<T>(system.order(), system.stored_slices(), projections),
                 "balancing a dense system",
                 "use fewer threads, a SparseTPDS if A is sparse, or T-BPOD with a horizon");
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// Factors a system for T-balanced truncation. `up_to`, the most demanding rule to come, spares the work on
/// later states.
template <Scalar T>
Balanced<T> balance(const TPDS<T>& system, const BtOptions& options = {},
                    const std::optional<Truncation>& up_to = {}) {
  detail::require_balancing_memory(system, options.projections);
  const auto job =
      detail::model_job("T-BT", system.tubes(), system.time(), detail::Guarantee::bound, options, up_to);
  return detail::balance_slices<T>(
      job, 3 * detail::cubic(system.order()), options.progress,
      [&](auto slice, detail::Monitor&) { return detail::staged_bt(detail::model_of(slice, system), job); });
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

}}  // namespace tpds
