#pragma once

#include <optional>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/bt.hpp"
#include "tpds/reduce/detail/snapshots.hpp"
#include "tpds/system/detail/sequence.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// The caller's own snapshots, each an n×k×s tensor, in any order and with any quadrature weights applied.
///
/// `forward` are states of the system and `adjoint` those of adjoint(system), both after an impulse.
template <Scalar T>
struct Snapshots {
  std::vector<tensor3<T>> forward, adjoint;
};

}}  // namespace tpds

namespace tpds::detail { inline namespace TPDS_ABI {

/// A rate in the middle of a continuous system's poles, at which its bilinear image decays quickly.
template <class S>
real_t<S> middle_rate(const Matrix<S>& a) {
  const LinearSolver<S> solver(a);
  const real_t<S> size = std::max(norm(a), std::numeric_limits<real_t<S>>::min());
  if (a.size() == 0 || solver.singular()) return max_abs(a) > 0 ? 2 * size : 1;
  return std::sqrt(size) / std::sqrt(norm(solver.solve(Matrix<S>::Identity(a.rows(), a.rows()))));
}

/// Algorithm 2, T-BPOD, for one slice. Step 1 is its arguments g and the horizon. Step 5 is as in bt_slice().
///
/// The snapshots are those of `stepped`: g itself, or a discrete system with the Gramians of a continuous g.
template <class S>
BalancedSlice<S> bpod_slice(const StateSpace<S>& g, const StateSpace<S>& stepped, const BpodOptions& options,
                            Index most_states, Monitor& monitor) {
  const auto forward = [&](const Matrix<S>& x) { return multiply(stepped.A, x); };
  const auto adjoint = [&](const Matrix<S>& y) { return multiply(stepped.A.adjoint(), y); };
  const Index T = options.horizon.T(), L = options.horizon.L();

  const Matrix<S> X = snapshot_factor<S>(stepped.B, T, monitor, forward);  // Step 2: X₀ … X_T.
  const Matrix<S> Y0 = adjoint_start(stepped.C, X, options.output_rank);
  const Matrix<S> Y = snapshot_factor<S>(Y0, L, monitor, adjoint);  // Step 3: Y₀ … Y_L.
  const Matrix<S> H = multiply(Y.adjoint(), X);                     // Step 4.
  const auto [U, sigma, V] = truncated_svd(H, most_states);         // Step 5, with S = diag(sigma).
  const auto root = inverse_root(sigma, U.cols());                  // Step 6.
  const Matrix<S> P = multiply(X, V) * root.asDiagonal();
  const Matrix<S> Q = multiply(Y, U) * root.asDiagonal();
  const Matrix<S> A_red = multiply(Q.adjoint(), g.A, P);  // Step 7.
  const Matrix<S> B_red = multiply(Q.adjoint(), g.B);
  const Matrix<S> C_red = multiply(g.C, P);
  return {sigma, {A_red, B_red, C_red, g.D}, P, Q, lost_output(stepped.C, X, options.output_rank)};
}

/// Snapshots without end sum to the Gramians, so without a horizon none is taken.
template <class S>
BalancedSlice<S> endless_bpod(const StateSpace<S>& g, TimeBase time, std::optional<Index> output_rank,
                              Index most_states) {
  const GramianFactors<S> Z = gramian_factors(g, time);
  if (!output_rank) return balance_with(g, Z, most_states);
  const StateSpace<S> narrowed{g.A, g.B, adjoint_start(g.C, Z.Zc, output_rank).adjoint(), g.D};
  BalancedSlice<S> slice = balance_with(g, gramian_factors(narrowed, time), most_states);
  slice.unseen = lost_output(g.C, Z.Zc, output_rank);
  return slice;
}

/// bpod_slice() between the stages that a real model needs. Without a horizon it is steps 4 to 7 on the
/// limit.
template <class S>
SliceBalance<complex_t<S>> staged_bpod(StateSpace<S> model, const Job& job, const BpodOptions& options,
                                       Monitor& monitor) {
  const Index tuples = bpod_tuples(options, model.order(), model.C.rows(), model.B.cols()),
              most = job.most_states();
  SliceBalance<complex_t<S>> result;
  if (options.horizon.is_automatic()) {
    result = checked_balance(std::move(model), job,
                             [time = job.time, rank = options.output_rank, most](const StateSpace<S>& g) {
                               return endless_bpod(g, time, rank, most);
                             });
  } else {
    StableSplit<S> slice = prepare_slice(std::move(model), job);
    const StateSpace<S>& g = slice.stable.model;
    BalancedSlice<S> balanced = job.time.is_discrete() ? bpod_slice(g, g, options, most, monitor)
                                                       : bpod_slice(g, bilinear_discrete(g, middle_rate(g.A)),
                                                                    options, most, monitor);
    const Index states = g.order();
    result = finish_slice(std::move(slice), std::move(balanced), job);
    result.hankel.is_from_samples = tuples < states;
  }
  result.hankel.tuples = tuples;
  return result;
}

inline Job bpod_job(Index tubes, TimeBase time, const BpodOptions& options,
                    const std::optional<Truncation>& up_to) {
  if (options.output_rank) require_at_least("output_rank", *options.output_rank, 1);
  return model_job("T-BPOD", tubes, time, Guarantee::estimate, options, up_to);
}

/// One slice of all the snapshots side by side, and of their first `states` rows.
template <class S, class T>
Matrix<S> joined_snapshots(Slice<S> slice, const std::vector<tensor3<T>>& snapshots, Index states) {
  SnapshotFactor<S> joined;
  for (const auto& snapshot : snapshots) joined.add(slice.of(snapshot).topRows(states));
  return joined.factor();
}

/// Checks the snapshots' sizes, and counts their columns.
template <class T>
Index snapshot_columns(const char* name, const std::vector<tensor3<T>>& snapshots, const TPDS<T>& system) {
  if (snapshots.empty()) throw InvalidArgument("there are no ", name, " snapshots; expected at least one");
  Index columns = 0;
  for (const auto& snapshot : snapshots) {
    require_shape(message(name, " snapshot ", &snapshot - snapshots.data()).c_str(), snapshot, system.order(),
                  snapshot.cols(), system.tubes(), "to suit the system");
    columns += snapshot.cols();
  }
  return columns;
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// Factors a system for T-BPOD. `up_to` is as for balance().
template <Scalar T>
Balanced<T> balance_bpod(const TPDS<T>& system, const BpodOptions& options = {},
                         const std::optional<Truncation>& up_to = {}) {
  if (options.horizon.is_automatic()) detail::require_balancing_memory(system, options.projections);
  auto job = detail::bpod_job(system.tubes(), system.time(), options, up_to);
  if (options.horizon.is_automatic())
    job.fft_rounding = std::make_shared<const detail::FftRounding>(detail::fft_rounding(system));
  return detail::balance_slices<T>(
      job, detail::cubic(system.order()), options.progress, [&](auto slice, detail::Monitor& monitor) {
        return detail::staged_bpod(detail::model_of(slice, system), job, options, monitor);
      });
}

/// The same from the caller's own snapshots, which leave no use for a horizon, output_rank or keep_unstable.
template <Scalar T>
Balanced<T> balance_bpod(const TPDS<T>& system, const Snapshots<T>& snapshots,
                         const BpodOptions& options = {}, const std::optional<Truncation>& up_to = {}) {
  if (!options.horizon.is_automatic() || options.output_rank || options.keep_unstable) {
    throw InvalidArgument(
        "horizon, output_rank or keep_unstable is set; expected none of them with your own snapshots");
  }
  const Index forward = detail::snapshot_columns("forward", snapshots.forward, system);
  const Index tuples = std::min(forward, detail::snapshot_columns("adjoint", snapshots.adjoint, system));
  const auto job = detail::bpod_job(system.tubes(), system.time(), options, up_to);
  return detail::balance_slices<T>(
      job, detail::cubic(system.order()), options.progress,
      [&]<class S>(detail::Slice<S> slice, detail::Monitor&) {
        const StateSpace<S> model = detail::model_of(slice, system);
        detail::GramianFactors<S> factors{detail::joined_snapshots(slice, snapshots.forward, model.order()),
                                          detail::joined_snapshots(slice, snapshots.adjoint, model.order())};
        const auto g = detail::standard_realisation(model, job.projections || model.has_mass());
        if (model.has_mass()) {
          factors = {detail::multiply(g.left.adjoint(), model.E, factors.Zc),
                     detail::multiply(detail::multiply(model.E, g.right).adjoint(), factors.Zo)};
        }
        auto result =
            detail::finish_slice<S>({g, {}}, detail::balance_with(g.model, factors, job.most_states()), job);
        result.hankel.tuples = tuples;
        result.hankel.is_from_samples = tuples < g.order();
        return result;
      });
}

/// Reduces a system by T-balanced proper orthogonal decomposition (Mei et al., Algorithm 2).
///
/// With a horizon it takes O(s·n²·(m·T + l·L)) and does not need stability, but there is no error bound.
template <Scalar T>
ReducedTPDS<T> tbpod(const TPDS<T>& system, const Truncation& rule, const BpodOptions& options = {}) {
  return balance_bpod(system, options, rule).reduce(rule);
}

/// The same from the caller's own snapshots.
template <Scalar T>
ReducedTPDS<T> tbpod(const TPDS<T>& system, const Snapshots<T>& snapshots, const Truncation& rule,
                     const BpodOptions& options = {}) {
  return balance_bpod(system, snapshots, options, rule).reduce(rule);
}

}}  // namespace tpds
