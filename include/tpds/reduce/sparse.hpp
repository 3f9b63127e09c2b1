#pragma once

#include <optional>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/bpod.hpp"
#include "tpds/reduce/detail/sparse_slice.hpp"
#include "tpds/system/frequency_grid.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// Factors a sparse system for T-BT. A slice is formed, factored and dropped, so memory follows the threads.
///
/// The factors are made accurate enough for `up_to`, or to 1e-10 without it.
template <Scalar T>
Balanced<T> balance(const SparseTPDS<T>& system, const BtOptions& options = {},
                    const std::optional<Truncation>& up_to = {}) {
  const auto job = detail::model_job("T-BT", system.tubes(), system.time(),
                                     detail::Guarantee::estimate_with_room, options, up_to);
  return detail::balance_slices<T>(
      job, detail::sparse_work, options.progress, [&](auto slice, detail::Monitor& monitor) {
        return detail::sparse_bt_slice(slice, system.slice(slice.index), job,
                                       options.max_steps.value_or(detail::most_adi_steps), monitor);
      });
}

/// T-BT from low-rank ADI factors. The result has an error_estimate and no bound, and tolerance(e) spends
/// half of e on the dropped states.
///
/// @throws NumericalFailure naming a slice that does not converge, as one with an unstable pole will not.
template <Scalar T>
ReducedTPDS<T> tbt(const SparseTPDS<T>& system, const Truncation& rule, const BtOptions& options = {}) {
  return balance(system, options, rule).reduce(rule);
}

template <Scalar T>
Balanced<T> balance_bpod(const SparseTPDS<T>& system, const BpodOptions& options = {},
                         const std::optional<Truncation>& up_to = {}) {
  const auto job = detail::bpod_job(system.tubes(), system.time(), options, up_to);
  return detail::balance_slices<T>(
      job, detail::sparse_work, options.progress, [&](auto slice, detail::Monitor& monitor) {
        return detail::sparse_bpod_slice(slice, system.slice(slice.index), job, options, monitor);
      });
}

/// T-BPOD of a sparse system.
template <Scalar T>
ReducedTPDS<T> tbpod(const SparseTPDS<T>& system, const Truncation& rule, const BpodOptions& options = {}) {
  return balance_bpod(system, options, rule).reduce(rule);
}

/// ‖G − Gr‖∞/‖G‖∞ for a sparse system. One of up to 400 states a slice is made dense. A larger one is reduced
/// to 1e-10 to find the peaks, and direct solves at rest and at 24 frequencies raise that figure if they can.
///
/// @throws NumericalFailure where tbt() does.
template <Scalar T>
double relative_error(const SparseTPDS<T>& full, const TPDS<T>& reduced) {
  constexpr Index largest_dense = 400, samples = 24;
  if (full.order() <= largest_dense) return relative_error(full.to_dense(), reduced);
  const TPDS<T> fine = tbt(full, tolerance(1e-10)).system;
  std::vector<double> frequencies = frequency_grid(fine, samples);
  frequencies.push_back(0);
  const GainComparison gains = compare_gains(full, reduced, frequencies);
  const double sampled = *std::max_element(gains.error.begin(), gains.error.end());
  const double peak =
      std::max(hinf_norm(fine).value, *std::max_element(gains.full.begin(), gains.full.end()));
  return std::max(relative_error(fine, reduced), sampled == 0 ? 0 : sampled / peak);
}

template <Scalar T>
double relative_error(const SparseTPDS<T>& full, const ReducedTPDS<T>& reduced) {
  return relative_error(full, reduced.system);
}

}}  // namespace tpds
