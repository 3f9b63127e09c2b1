#pragma once

#include <optional>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/projected_bt.hpp"
#include "tpds/reduce/detail/snapshots.hpp"
#include "tpds/system/sparse_tpds.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Snapshots over a horizon, from one sparse factorisation: of E, or of rate·E − A for the bilinear image of
/// a continuous system.
template <class C>
GramianFactors<C> sparse_snapshots(const SparseStateSpace<C>& g, const SparseMatrix<C>& mass, TimeBase time,
                                   const BpodOptions& options, Monitor& monitor) {
  SparseSolver<C> solver;
  const auto factor = [&](const SparseMatrix<C>& a) {
    if (!solver.factor(a)) throw NumericalFailure("the bilinear map meets a pole: the system is unstable");
  };
  real_t<C> rate = 0.5;
  if (time.is_continuous()) {
    // The geometric mean of a fast and a slow rate of decay, as a random vector finds them.
    std::mt19937_64 engine(1);
    const Matrix<C> probe = random_matrix<C>(g.order(), 1, engine), weighted = sparse_product(mass, probe);
    factor(sparse_sum<C>(0, mass, -1, g.A));
    rate = std::sqrt(norm(sparse_product(g.A, probe)) / norm(weighted) * norm(probe) /
                     norm(solver.solve(weighted)));
  }
  factor(time.is_discrete() ? mass : sparse_sum<C>(rate, mass, -1, g.A));
  const SparseMatrix<C> a = time.is_discrete() ? g.A : sparse_sum<C>(rate, mass, 1, g.A);
  const auto snapshots = [&](const Matrix<C>& start, Index last, bool of_adjoint) {
    return snapshot_factor<C>(
        solver.solve(start, of_adjoint) * std::sqrt(2 * rate), last, monitor,
        [&](const Matrix<C>& x) { return solver.solve(sparse_product(a, x, of_adjoint), of_adjoint); });
  };
  Matrix<C> forward = snapshots(g.B, options.horizon.T(), false);
  const Matrix<C> start = adjoint_start(g.C, forward, options.output_rank);
  return {std::move(forward), snapshots(start, options.horizon.L(), true)};
}

/// Balances a sparse slice with these factors, in the arithmetic S of the result.
template <class S, class C>
SliceBalance<C> balance_sparse(const SparseStateSpace<C>& g, const SparseMatrix<C>& mass,
                               GramianFactors<C> wide, const Job& job) {
  const GramianFactors<S> Z{as_columns_of<S>(std::move(wide.Zc)), as_columns_of<S>(std::move(wide.Zo))};
  auto slice = balancing_bases(multiply(Z.Zo.adjoint(), sparse_product(mass, Z.Zc)), Z, job.most_states());
  slice.model = {multiply(slice.Q.adjoint(), sparse_product(g.A, slice.P)),
                 multiply(slice.Q.adjoint(), convert<S>(g.B)), multiply(convert<S>(g.C), slice.P),
                 convert<S>(g.D)};
  SliceBalance<C> result = ready_to_cut(std::move(slice), g.order(), job.projections);
  if (job.match_dc) result.dc_gain = transfer_at(g, dc_point<C>(job.time));
  return result;
}

/// Algorithm 1 for one sparse slice.
template <class S, class C>
SliceBalance<C> sparse_bt_slice(Slice<S> /*scalar*/, SparseStateSpace<C> g, const Job& job,
                                std::optional<Index> max_steps, Monitor& monitor) {
  if (g.order() == 0) return staged_bt(convert<S>(StateSpace<C>{{}, g.B, g.C, g.D}), job);
  const auto project = is_real_slice<S>(g) ? projected_bt<double> : projected_bt<wide_t<S>>;
  auto wide =
      project(widened(std::move(g)), job, projection_task<S>(job.time, job.up_to, max_steps), monitor);
  const auto measure = [in_double = std::move(wide.measure)](const StateSpace<C>& cut) {
    return in_double(convert<complex_t<wide_t<S>>>(cut));
  };
  return {wide.hankel, convert<C>(wide.balanced), convert<C>(wide.unstable), convert<C>(wide.dc_gain),
          measure};
}

/// E, or the identity, of a slice whose snapshots can be taken.
template <class C>
SparseMatrix<C> checked_mass(const SparseStateSpace<C>& g, Index j, const Job& job) {
  if (job.keep_unstable) throw InvalidArgument("keep_unstable on a sparse system needs T-BT, and no horizon");
  if (is_singular(g.E))
    throw InvalidArgument("slice ", j,
                          ": E is singular, so there are no snapshots; use T-BT, and no horizon");
  return mass_or_identity(g);
}

/// Algorithm 2 for one sparse slice. Without a horizon it is Algorithm 1.
template <class S, class C>
SliceBalance<C> sparse_bpod_slice(Slice<S> slice, const SparseStateSpace<C>& g, const Job& job,
                                  const BpodOptions& options, Monitor& monitor) {
  if (options.horizon.is_automatic() || g.order() == 0) {
    if (options.output_rank) throw InvalidArgument("output_rank needs a horizon on a sparse system");
    return sparse_bt_slice(slice, g, job, options.max_steps, monitor);
  }
  const SparseMatrix<C> mass = checked_mass(g, slice.index, job);
  GramianFactors<C> snapshots = sparse_snapshots(g, mass, job.time, options, monitor);
  const double unseen = lost_output(g.C, snapshots.Zc, options.output_rank);
  SliceBalance<C> result = balance_sparse<S>(g, mass, std::move(snapshots), job);
  result.hankel.tail = unseen * result.hankel.at(0);
  result.hankel.tuples = bpod_tuples(options, g.order(), g.C.rows(), g.B.cols());
  result.hankel.is_from_samples = result.hankel.tuples < g.order();
  return result;
}

}}  // namespace tpds::detail
