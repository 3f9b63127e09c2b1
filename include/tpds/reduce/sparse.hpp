#pragma once

#include <optional>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/bpod.hpp"
#include "tpds/reduce/detail/sparse_slice.hpp"
#include "tpds/system/frequency_grid.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// Factors a sparse system for T-BT. A slice is formed, factored and dropped, so memory follows the threads.
///
/// The projection is made accurate enough for `up_to`, or to 1e-10 without it.
template <Scalar T>
Balanced<T> balance(const SparseTPDS<T>& system, const BtOptions& options = {},
                    const std::optional<Truncation>& up_to = {}) {
  const auto job = detail::model_job("T-BT", system.tubes(), system.time(),
                                     detail::Guarantee::estimate_with_room, options, up_to);
  return detail::balance_slices<T>(
      job, detail::sparse_work, options.progress, [&](auto slice, detail::Monitor& monitor) {
        return detail::sparse_bt_slice(slice, system.slice(slice.index), job, options.max_steps, monitor);
      });
}

/// T-BT of each slice's projection on a rational Krylov space. The result has an error_estimate and no bound,
/// and the measured_error of direct solves. tolerance(e) spends half of e on the dropped states.
///
/// @throws UnstableSystem naming a pole that the inputs and outputs see, unless options.keep_unstable is set.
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

/// ‖G − Gr‖∞/‖G‖∞ for a sparse system. One of up to 400 states a slice is made dense. A larger one is first
/// reduced to 1e-9 and checked, as by tbt(), so the search does not depend on the model that is measured.
///
/// @throws UnstableSystem as tbt() does, and NumericalFailure if that reduction is too rough to measure with.
template <Scalar T>
Checked<double> checked_relative_error(const SparseTPDS<T>& full, const TPDS<T>& reduced) {
  constexpr Index largest_dense = 400;
  if (full.order() <= largest_dense) return checked_relative_error(full.to_dense(), reduced);
  detail::is_unfolded_partner(full, reduced);
  const ReducedTPDS<T> fine = tbt(full, tolerance(detail::fine_tolerance<T>));
  Checked<double> error = checked_relative_error(fine.system, reduced);
  error.value =
      std::max(error.value, detail::stand_in_error(fine, hinf_norm(fine.system).value, error.value));
  return error;
}

template <Scalar T>
Checked<double> checked_relative_error(const SparseTPDS<T>& full, const ReducedTPDS<T>& reduced) {
  return checked_relative_error(full, reduced.system);
}

template <Scalar T>
double relative_error(const SparseTPDS<T>& full, const TPDS<T>& reduced) {
  return checked_relative_error(full, reduced).value;
}

template <Scalar T>
double relative_error(const SparseTPDS<T>& full, const ReducedTPDS<T>& reduced) {
  return relative_error(full, reduced.system);
}

}}  // namespace tpds
