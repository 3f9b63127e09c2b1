#pragma once

#include <optional>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/sparse/adi.hpp"
#include "tpds/reduce/detail/slice_balance.hpp"
#include "tpds/reduce/detail/snapshots.hpp"
#include "tpds/system/sparse_tpds.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

inline constexpr Index most_adi_steps = 600;

/// The residual at which ADI stops: far enough below the rule's tolerance to leave the Hankel values that
/// matter exact.
template <class C>
double adi_tolerance(const std::optional<Truncation>& rule) {
  const bool is_tolerance = rule && rule->kind() == Truncation::Kind::tolerance;
  constexpr double loosest = 1e-6, margin = 50, without_tolerance = 1e-10;
  return std::max<double>(is_tolerance ? std::min(loosest, rule->tolerance() / margin) : without_tolerance,
                          16 * epsilon<C>);
}

/// Low-rank factors of both Gramians, and the residual reached. A discrete system has the Gramians of the
/// continuous pencil (A − E, A + E) with √2·B and √2·C.
template <class C>
std::pair<GramianFactors<C>, double> adi_factors(const SparseStateSpace<C>& g, const SparseMatrix<C>& mass,
                                                 const Job& job, Index max_steps, Monitor& monitor) {
  const bool is_discrete = job.time.is_discrete();
  const SparseMatrix<C> a = is_discrete ? sparse_sum<C>(1, g.A, -1, mass) : g.A,
                        e = is_discrete ? sparse_sum<C>(1, g.A, 1, mass) : mass;
  const real_t<C> weight = is_discrete ? std::numbers::sqrt2_v<real_t<C>> : 1;
  Adi<C> adi(a, e, g.B * weight, g.C * weight);
  adi.run(adi_tolerance<C>(job.up_to), max_steps, monitor);
  return {{adi.factor(false), adi.factor(true)}, adi.residual()};
}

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

/// E, or the identity, of a slice that the sparse reducers can take.
template <class C>
SparseMatrix<C> checked_mass(const SparseStateSpace<C>& g, Index j, const Job& job) {
  if (job.keep_unstable)
    throw InvalidArgument("keep_unstable needs a dense system; use to_dense() where it fits");
  if (is_singular(g.E)) throw InvalidArgument("slice ", j, ": ", singular_mass);
  return mass_or_identity(g);
}

/// Algorithm 1 for one sparse slice.
template <class S, class C>
SliceBalance<C> sparse_bt_slice(Slice<S> slice, const SparseStateSpace<C>& g, const Job& job, Index max_steps,
                                Monitor& monitor) {
  const SparseMatrix<C> mass = checked_mass(g, slice.index, job);
  auto [factors, residual] = adi_factors(g, mass, job, max_steps, monitor);
  SliceBalance<C> result = balance_sparse<S>(g, mass, std::move(factors), job);
  result.hankel.tail = residual * result.hankel.at(0);
  result.hankel.complete = false;
  // Values two digits below the residual are the iteration's own error.
  result.hankel.values.resize(
      static_cast<size_t>(std::min(g.order(), result.hankel.count_above(result.hankel.tail / 100))));
  return result;
}

/// Algorithm 2 for one sparse slice. Without a horizon its snapshots are ADI's, whose steps vary.
template <class S, class C>
SliceBalance<C> sparse_bpod_slice(Slice<S> slice, const SparseStateSpace<C>& g, const Job& job,
                                  const BpodOptions& options, Monitor& monitor) {
  if (options.horizon.is_automatic() || g.order() == 0) {
    if (options.output_rank) throw InvalidArgument("output_rank needs a horizon on a sparse system");
    return sparse_bt_slice(slice, g, job, options.max_steps.value_or(most_adi_steps), monitor);
  }
  const SparseMatrix<C> mass = checked_mass(g, slice.index, job);
  SliceBalance<C> result =
      balance_sparse<S>(g, mass, sparse_snapshots(g, mass, job.time, options, monitor), job);
  result.hankel.tuples = bpod_tuples(options, g.order(), g.C.rows(), g.B.cols());
  return result;
}

}}  // namespace tpds::detail
