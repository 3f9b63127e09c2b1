#pragma once

#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/bpod.hpp"
#include "tpds/reduce/okid.hpp"
#include "tpds/system/assembled.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

// The unfolded reducers are the tensor ones on block circulant matrices, which are tensors with s = 1.

template <class T>
std::vector<tensor3<T>> unfolded_sequence(const std::vector<tensor3<T>>& terms) {
  double entries = 0;
  for (const auto& a : terms)
    entries += static_cast<double>(a.rows() * a.tubes()) * static_cast<double>(a.cols() * a.tubes());
  require_memory(3 * entries * sizeof(complex_t<T>), "the unfolded data", "use the tensor method");
  std::vector<tensor3<T>> result;
  result.reserve(terms.size());
  for (const auto& term : terms) result.push_back(unfolded_tensor(term));
  return result;
}

template <class T>
TPDS<T> unfolded_for_balancing(const TPDS<T>& system) {
  require_memory(balancing_bytes<T>(system.order() * system.tubes()), "reducing the unfolded system",
                 "use tbt or tbpod, which work by slices");
  return unfold(system);
}

/// The rounding in the entries of unfold(system), which have been through an FFT and back.
template <class T>
FftRounding unfolded_rounding(const TPDS<T>& system) {
  const Index s = system.tubes();
  const FftRounding own = inverse_fft_rounding(system);
  const auto tiled = [&](const Matrix<double>& a) -> Matrix<double> {
    return a.replicate(s, s) / static_cast<double>(s);
  };
  return {tiled(own.A), tiled(own.B), tiled(own.C), tiled(own.D), tiled(own.E)};
}

/// Runs `reduce` with the rule in which one singular tuple is s Hankel values, and names the result.
template <class Reduce>
auto as_unfolded(const Truncation& rule, Index tubes, const Reduce& reduce) {
  const bool by_tuples = rule.kind() == Truncation::Kind::order || rule.kind() == Truncation::Kind::drop;
  const Index count = by_tuples
                          ? std::min(rule.count(), std::numeric_limits<Index>::max() / 8 / tubes) * tubes
                          : rule.count();
  auto rom = reduce(Truncation(rule.kind(), count, rule.tolerance()));
  rom.method.erase(0, 2);
  rom.rule = rule;
  return rom;
}

inline BpodOptions unfolded_options(BpodOptions options, Index tubes) {
  if (options.output_rank > 0)
    options.output_rank = std::min(*options.output_rank, std::numeric_limits<Index>::max() / tubes) * tubes;
  return options;
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// Balanced truncation of unfold(system). The result has s = 1, and order(r) keeps r·s states. Takes
/// O(s³·n³).
template <Scalar T>
ReducedTPDS<T> bt(const TPDS<T>& system, const Truncation& rule, const BtOptions& options = {}) {
  return detail::as_unfolded(rule, system.tubes(), [&](const Truncation& flat) {
    if (system.tubes() == 1) return tbt(system, flat, options);
    const TPDS<T> unfolded = detail::unfolded_for_balancing(system);
    return detail::balance_dense(unfolded, detail::unfolded_rounding(system), options, flat).reduce(flat);
  });
}

/// BPOD of unfold(system).
template <Scalar T>
ReducedTPDS<T> bpod(const TPDS<T>& system, const Truncation& rule, const BpodOptions& options = {}) {
  return detail::as_unfolded(rule, system.tubes(), [&](const Truncation& flat) {
    return tbpod(detail::unfolded_for_balancing(system), flat,
                 detail::unfolded_options(options, system.tubes()));
  });
}

/// The same from the caller's own tensor snapshots.
template <Scalar T>
ReducedTPDS<T> bpod(const TPDS<T>& system, const Snapshots<T>& snapshots, const Truncation& rule,
                    const BpodOptions& options = {}) {
  detail::snapshot_columns("forward", snapshots.forward, system);
  detail::snapshot_columns("adjoint", snapshots.adjoint, system);
  return detail::as_unfolded(rule, system.tubes(), [&](const Truncation& flat) {
    const Snapshots<T> unfolded{detail::unfolded_sequence(snapshots.forward),
                                detail::unfolded_sequence(snapshots.adjoint)};
    return tbpod(detail::unfolded_for_balancing(system), unfolded, flat, options);
  });
}

/// ERA on the block circulant forms of the Markov parameters.
template <Scalar T>
ReducedTPDS<T> era(const std::vector<tensor3<T>>& markov, const tensor3<T>& D, const Truncation& rule,
                   const EraOptions& options = {}) {
  detail::require_uniform("markov", markov);
  detail::require_shape("D", D, markov[0].rows(), markov[0].cols(), markov[0].tubes(),
                        "as the Markov parameters are");
  return detail::as_unfolded(rule, D.tubes(), [&](const Truncation& flat) {
    return tera(detail::unfolded_sequence(markov), detail::unfolded_tensor(D), flat, options);
  });
}

/// The same with D = 0.
template <Scalar T>
ReducedTPDS<T> era(const std::vector<tensor3<T>>& markov, const Truncation& rule,
                   const EraOptions& options = {}) {
  return era(markov, detail::zero_like("markov", markov), rule, options);
}

/// OKID by slices, then ERA on the unfolded Markov parameters.
template <Scalar T>
ReducedTPDS<T> era(const Records<T>& records, const Truncation& rule, const EraOptions& options = {},
                   const OkidOptions& okid_options = {}) {
  return detail::through_okid(
      records, unfold(records), rule, options.horizon, okid_options,
      [&](const MarkovEstimate<T>& found) { return era(found.markov, found.D, rule, options); });
}

}}  // namespace tpds
