#pragma once

#include "tpds/core/abi.hpp"
#include "tpds/linalg/hankel_operator.hpp"
#include "tpds/linalg/randomized_svd.hpp"
#include "tpds/reduce/options.hpp"
#include "tpds/reduce/slice_balance.hpp"
#include "tpds/reduce/stabilize.hpp"

namespace tpds::detail::inline TPDS_ABI {

/// The Hankel matrix that `frames` Markov parameters of size l×m give under a horizon.
inline HankelShape hankel_shape(Index l, Index m, Index frames, Horizon horizon) {
  if (horizon.is_automatic()) {
    const Index steps = std::max<Index>(0, frames - 2);
    horizon = Horizon(steps / 2, steps - steps / 2);
  }
  if (horizon.T() + horizon.L() + 2 > frames) {
    throw InvalidArgument(message("there are ", frames, " Markov parameters; expected at least T + L + 2 = ",
                                  horizon.T() + horizon.L() + 2, " for T = ", horizon.T(),
                                  " and L = ", horizon.L()));
  }
  return {l, m, horizon.L() + 1, horizon.T() + 1};
}

inline Job era_job(Index tubes, const EraOptions& options, const std::optional<Truncation>& up_to) {
  if (options.time.is_continuous())
    throw InvalidArgument("the time base is continuous; expected a discrete one, as ERA takes samples");
  return {.method = "T-ERA",
          .tubes = tubes,
          .time = options.time,
          .guarantee = Guarantee::estimate,
          .up_to = up_to,
          .stabilize = options.stabilize};
}

/// How many leading triplets the rule needs; nothing where that depends on the values.
inline std::optional<Index> triplets_needed(const std::optional<Truncation>& rule, Index tuples) {
  if (!rule || rule->kind() == Truncation::Kind::above_noise) return tuples;
  if (rule->kind() == Truncation::Kind::tolerance) return std::nullopt;
  return std::clamp<Index>(rule->kind() == Truncation::Kind::drop ? tuples - rule->count() : rule->count(), 0,
                           tuples);
}

template <class S>
bool prefers_iterative(const HankelShape& shape, HankelSvd choice, const std::optional<Truncation>& rule) {
  const Index tuples = std::min(shape.rows(), shape.cols());
  const std::optional<Index> needed = triplets_needed(rule, tuples);
  const double dense_bytes =
      8 * static_cast<double>(shape.rows()) * static_cast<double>(shape.cols()) * sizeof(S);
  const bool is_large = needed ? tuples >= 400 && 6 * *needed <= tuples : tuples >= 1000;
  const bool would_not_fit = needed != tuples && dense_bytes > memory_limit();
  if (tuples > 0 &&
      (choice == HankelSvd::iterative || (choice == HankelSvd::automatic && (is_large || would_not_fit))))
    return true;
  require_memory(dense_bytes, "the dense Hankel matrix",
                 "use HankelSvd::iterative with an order or a tolerance, or a shorter horizon");
  return false;
}

/// The Frobenius norm of the Hankel matrix, from how often each block occurs in it.
template <class S>
double hankel_frobenius(const Matrix<S>& blocks, const HankelShape& shape) {
  const Index count = shape.rows_of_blocks + shape.cols_of_blocks - 1;
  double total = 0;
  for (Index k = 0; k < count; ++k) {
    const auto copies =
        static_cast<double>(std::min({k + 1, count - k, shape.rows_of_blocks, shape.cols_of_blocks}));
    total = std::hypot(total, std::sqrt(copies) * norm(block(blocks, 0, k * shape.block_cols,
                                                             shape.block_rows, shape.block_cols)));
  }
  return total;
}

/// Bounds the sum of the values after these, from the last one and from the energy that they leave out.
template <class R>
double tail_after(const Vector<R>& values, Index tuples, double frobenius, double floor) {
  const auto rest = static_cast<double>(tuples - values.size()),
             last = static_cast<double>(values[values.size() - 1]);
  if (last <= floor) return 0;
  const double found = (values.template cast<double>() / frobenius).squaredNorm();
  const double left_out = frobenius * std::sqrt(std::max(0.0, 1 - found) + 64 * epsilon<R>);
  return std::min(last * rest, left_out * std::sqrt(rest));
}

/// The leading triplets that the rule needs. For a tolerance their number doubles until what is left out
/// hardly affects the order. `scale` is a lower bound of σ_max over all slices.
template <class S>
Svd<S> leading_triplets(const HankelOperator<S>& h, double frobenius, double scale, const Job& job,
                        RandomizedSvd<HankelOperator<S>> solver, HankelValues& hankel) {
  const std::optional<Index> needed = triplets_needed(job.up_to, hankel.tuples);
  for (Index count = std::min(hankel.tuples, needed ? *needed + 1 : 16);;
       count = std::min(hankel.tuples, 2 * count)) {
    require_memory(12 * static_cast<double>(h.rows() + h.cols()) * static_cast<double>(count) * sizeof(S),
                   "the iterative Hankel SVD", "ask for a lower order or a looser tolerance");
    const Svd<S>& all = solver.leading(count, scale);
    Svd<S> f{first_columns(all.u, count), all.values.head(count), first_columns(all.v, count)};
    const double largest = std::max<double>(scale, f.values[0]);
    record_values(f.values, count, hankel);
    hankel.tail = tail_after(f.values, hankel.tuples, frobenius, 64 * epsilon<S> * largest);
    hankel.complete = count == hankel.tuples;
    if (needed || hankel.tail == 0) return f;
    const double budget = job.up_to->tolerance() * largest;
    const Index kept = hankel.fewest_within(budget, count);
    if (kept < count && (20 * hankel.tail <= budget || count >= 4 * kept + 32)) return f;
  }
}

/// Algorithm 3 for one slice, from its Markov parameters side by side.
///
/// With H = U·S·Vᴴ and H₁ the same matrix one step later, A = S^(−1/2)·Uᴴ·H₁·V·S^(−1/2), B is the first block
/// column of S^(1/2)·Vᴴ, and C the first block row of U·S^(1/2).
template <class S>
SliceBalance<complex_t<S>> era_slice(Matrix<S> blocks, Matrix<S> d, const HankelShape& shape, double scale,
                                     const Job& job, const EraOptions& options, Monitor& monitor) {
  using C = complex_t<S>;
  SliceBalance<C> result;
  result.hankel.tuples = std::min(shape.rows(), shape.cols());
  const Index most = triplets_needed(job.up_to, result.hankel.tuples).value_or(result.hankel.tuples);
  std::optional<HankelOperator<S>> h;
  if (prefers_iterative<C>(shape, options.svd, job.up_to)) h.emplace(blocks, shape);

  const Svd<S> f = h ? leading_triplets(*h, hankel_frobenius(blocks, shape), scale, job,
                                        {*h, options.seed, monitor}, result.hankel)
                     : rank_revealing_svd(hankel_matrix(blocks, shape, 0), most);

  const Vector<real_t<S>> inverse_roots = record_values(f.values, most, result.hankel),
                          roots = reciprocals(inverse_roots);
  const Matrix<S> v = weighted_columns(f.v, inverse_roots);
  const Matrix<S> shifted_image = h ? h->apply(v, 1) : multiply(hankel_matrix(blocks, shape, 1), v);
  StateSpace<S> model{multiply(adj(weighted_columns(f.u, inverse_roots)), shifted_image),
                      adjoint(weighted_columns(first_rows(f.v, shape.block_cols), roots)),
                      weighted_columns(first_rows(f.u, shape.block_rows), roots), std::move(d)};

  result.balanced = realisation_of(convert<C>(std::move(model)), false);
  if (job.stabilize) result.stabilize = stabilizer(std::move(blocks));
  return result;
}

}  // namespace tpds::detail::inline TPDS_ABI
