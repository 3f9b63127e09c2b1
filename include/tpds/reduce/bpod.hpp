#pragma once

#include <optional>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/bt.hpp"
#include "tpds/reduce/snapshots.hpp"
#include "tpds/system/sequence.hpp"

namespace tpds::inline TPDS_ABI {

/// The caller's own snapshots, each an n×k×s tensor, in any order and with any quadrature weights applied.
///
/// `forward` are states of the system and `adjoint` those of adjoint(system), both after an impulse.
template <Scalar T>
struct Snapshots {
  std::vector<tensor3<T>> forward, adjoint;
};

}  // namespace tpds::inline TPDS_ABI

namespace tpds::detail::inline TPDS_ABI {

/// A rate in the middle of a continuous system's poles, at which its bilinear image decays quickly.
template <class S>
real_t<S> middle_rate(const Matrix<S>& a) {
  const LinearSolver<S> solver(a);
  const real_t<S> size = std::max(norm(a), std::numeric_limits<real_t<S>>::min());
  if (a.size() == 0 || solver.singular()) return max_abs(a) > 0 ? 2 * size : 1;
  return std::sqrt(size) / std::sqrt(norm(solver.solve(identity<S>(a.rows(), a.rows()))));
}

/// Algorithm 2's X and Y. Without a horizon, doubling or a Schur form sums the snapshots until they have
/// decayed. A continuous system's are those of its bilinear image, which has the same Gramians.
template <class S>
GramianFactors<S> snapshot_factors(Realisation<S>& g, TimeBase time, const BpodOptions& options,
                                   Monitor& monitor) {
  const Horizon horizon = options.horizon;
  if (horizon.is_automatic()) {
    GramianFactors<S> factors = equilibrated_factors(g, time);
    if (!options.output_rank) return factors;
    StateSpace<S> seen = g.model;
    seen.C = adjoint(adjoint_start(seen.C, factors.reach, options.output_rank));
    return gramian_factors(seen, time);
  }
  std::optional<StateSpace<S>> image;
  const StateSpace<S>& m =
      time.is_discrete() ? g.model : image.emplace(bilinear_discrete(g.model, middle_rate(g.model.A)));
  Matrix<S> forward =
      snapshot_factor<S>(m.B, horizon.T(), monitor, [&](const Matrix<S>& x) { return multiply(m.A, x); });
  const Matrix<S> start = adjoint_start(m.C, forward, options.output_rank);
  return {std::move(forward), snapshot_factor<S>(start, horizon.L(), monitor,
                                                 [&](const Matrix<S>& y) { return multiply(adj(m.A), y); })};
}

/// Algorithm 2 for one slice: the factors are snapshots.
template <class S>
SliceBalance<complex_t<S>> bpod_slice(StateSpace<S> model, const Job& job, const BpodOptions& options,
                                      Monitor& monitor) {
  const Index tuples = bpod_tuples(options, model.order(), model.C.rows(), model.B.cols());
  auto result = balance_model<S>(std::move(model), job, [&](Realisation<S>& g) {
    return snapshot_factors(g, job.time, options, monitor);
  });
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
  for (const auto& snapshot : snapshots) joined.add(first_rows(slice.of(snapshot), states));
  return joined.factor();
}

/// Checks the snapshots' sizes, and counts their columns.
template <class T>
Index snapshot_columns(const char* name, const std::vector<tensor3<T>>& snapshots, const TPDS<T>& system) {
  if (snapshots.empty())
    throw InvalidArgument(message("there are no ", name, " snapshots; expected at least one"));
  Index columns = 0;
  for (const auto& snapshot : snapshots) {
    require_shape(message(name, " snapshot ", &snapshot - snapshots.data()).c_str(), snapshot, system.order(),
                  snapshot.cols(), system.tubes(), "to suit the system");
    columns += snapshot.cols();
  }
  return columns;
}

}  // namespace tpds::detail::inline TPDS_ABI

namespace tpds::inline TPDS_ABI {

/// Factors a system for T-BPOD. `up_to` is as for balance().
template <Scalar T>
Balanced<T> balance_bpod(const TPDS<T>& system, const BpodOptions& options = {},
                         const std::optional<Truncation>& up_to = {}) {
  const auto job = detail::bpod_job(system.tubes(), system.time(), options, up_to);
  return detail::balance_slices<T>(
      job, detail::cubic(system.order()), options.progress, [&](auto slice, detail::Monitor& monitor) {
        return detail::bpod_slice(detail::model_of(slice, system), job, options, monitor);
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
        const auto mass = detail::mass_solver(model);
        detail::GramianFactors<S> factors{detail::joined_snapshots(slice, snapshots.forward, model.order()),
                                          detail::joined_snapshots(slice, snapshots.adjoint, model.order())};
        if (model.has_mass()) factors.sight = detail::multiply(detail::adj(model.E), factors.sight);
        auto g = detail::realisation_of(detail::standard_form(model, mass), job.projections);
        g.left = mass.solve_adjoint(std::move(g.left));
        auto result = detail::balance_with(g, factors, job);
        result.hankel.tuples = tuples;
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

}  // namespace tpds::inline TPDS_ABI
