#pragma once

#include <optional>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/balanced.hpp"
#include "tpds/reduce/detail/checked_slice.hpp"
#include "tpds/reduce/options.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Algorithm 1, T-BT, for one slice. Step 1 is its argument g.
///
/// Step 5 keeps every state that a rule may ask for. OrderChoice picks the paper's r once it has seen all
/// slices, and truncate_slice() then takes the leading block of this result.
template <class S>
BalancedSlice<S> bt_slice(const StateSpace<S>& g, TimeBase time, Index most_states) {
  const auto [Zc, Zo, sensitivity] = gramian_factors(g, time);  // Steps 2 and 3, without forming Wc and Wo.
  const Matrix<S> H = multiply(Zo.adjoint(), Zc);               // Step 4.
  const auto [U, sigma, V] = truncated_svd(H, most_states);     // Step 5, with S = diag(sigma).
  const auto root = inverse_root(sigma, U.cols());              // Step 6.
  const Matrix<S> P = multiply(Zc, V) * root.asDiagonal();
  const Matrix<S> Q = multiply(Zo, U) * root.asDiagonal();
  const Matrix<S> A_red = multiply(Q.adjoint(), g.A, P);  // Step 7.
  const Matrix<S> B_red = multiply(Q.adjoint(), g.B);
  const Matrix<S> C_red = multiply(g.C, P);
  return {sigma, {A_red, B_red, C_red, g.D}, P, Q, 0, sensitivity};
}

/// bt_slice() between the stages that a real model needs.
template <class S>
SliceBalance<complex_t<S>> staged_bt(StateSpace<S> model, const Job& job) {
  return checked_balance(std::move(model), job,
                         [time = job.time, most = job.most_states()](const StateSpace<S>& g) {
                           return bt_slice(g, time, most);
                         });
}

/// The memory for the slices of a system, of their copies and of its balanced form, and for the powers of A,
/// the factors and the SVD of those that are in work at one time.
template <class T>
double balancing_bytes(Index order, Index slices = 1, bool projections = false) {
  constexpr Index in_work = 24;
  const Index matrices = in_work * std::min<Index>(threads(), slices) + (projections ? 5 : 3) * slices;
  return static_cast<double>(matrices) * static_cast<double>(order) * static_cast<double>(order) *
         sizeof(complex_t<T>);
}

template <class T>
void require_balancing_memory(const TPDS<T>& system, bool projections) {
  require_memory(balancing_bytes<T>(system.order(), system.stored_slices(), projections),
                 "balancing a dense system",
                 "use fewer threads, a SparseTPDS if A is sparse, or T-BPOD with a horizon");
}

/// balance(), for a system whose entries carry this rounding.
template <class T>
Balanced<T> balance_dense(const TPDS<T>& system, FftRounding fft, const BtOptions& options,
                          const std::optional<Truncation>& up_to) {
  require_balancing_memory(system, options.projections);
  Job job = model_job("T-BT", system.tubes(), system.time(), Guarantee::bound, options, up_to);
  job.fft_rounding = std::make_shared<const FftRounding>(std::move(fft));
  return balance_slices<T>(job, 3 * cubic(system.order()), options.progress,
                           [&](auto slice, Monitor&) { return staged_bt(model_of(slice, system), job); });
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// Factors a system for T-balanced truncation. `up_to`, the most demanding rule to come, spares the work on
/// later states.
template <Scalar T>
Balanced<T> balance(const TPDS<T>& system, const BtOptions& options = {},
                    const std::optional<Truncation>& up_to = {}) {
  return detail::balance_dense(system, detail::fft_rounding(system), options, up_to);
}

/// Reduces a stable system by T-balanced truncation (Mei et al., Algorithm 1).
///
/// The H∞ error is at most twice the largest sum of the Hankel values that a slice drops (Proposition 3). It
/// takes O(s·n³), and works on factors of the Gramians, which keep the small values accurate. Where
/// rounding could matter, it measures the error by refined solves, and warns if that breaks the bound or the
/// tolerance.
///
/// @throws UnstableSystem naming the slice and the pole, unless options.keep_unstable is set.
template <Scalar T>
ReducedTPDS<T> tbt(const TPDS<T>& system, const Truncation& rule, const BtOptions& options = {}) {
  return balance(system, options, rule).reduce(rule);
}

}}  // namespace tpds
