#pragma once

#include "tpds/core/abi.hpp"
#include "tpds/core/memory.hpp"
#include "tpds/linalg/hankel_operator.hpp"
#include "tpds/linalg/randomized_svd.hpp"
#include "tpds/reduce/detail/slice_balance.hpp"
#include "tpds/reduce/options.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// The Hankel matrix that `frames` Markov parameters of size l×m give under a horizon.
inline HankelShape hankel_shape(Index l, Index m, Index frames, Horizon horizon) {
  if (horizon.is_automatic()) {
    const Index steps = std::max<Index>(0, frames - 2);
    horizon = Horizon(steps / 2, steps - steps / 2);
  }
  if (horizon.T() + horizon.L() + 2 > frames) {
    throw InvalidArgument("there are ", frames,
                          " Markov parameters; expected at least T + L + 2 = ", horizon.T() + horizon.L() + 2,
                          " for T = ", horizon.T(), " and L = ", horizon.L());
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
  // From these sizes on the iteration is faster, as measured on OpenBLAS.
  constexpr Index for_an_order = 400, for_a_tolerance = 1000, times_the_order = 6;
  const bool is_large =
      needed ? tuples >= for_an_order && times_the_order * *needed <= tuples : tuples >= for_a_tolerance;
  const bool would_not_fit = needed != tuples && dense_bytes > memory_limit();
  if (tuples > 0 &&
      (choice == HankelSvd::iterative || (choice == HankelSvd::automatic && (is_large || would_not_fit))))
    return true;
  require_memory(dense_bytes, "the dense Hankel matrix",
                 "use HankelSvd::iterative with an order or a tolerance, or a shorter horizon");
  return false;
}

/// The Frobenius norm of the Hankel matrix that starts `shift` steps late, from how often each block occurs
/// in it.
template <class S>
double hankel_frobenius(const Matrix<S>& blocks, const HankelShape& shape, Index shift = 0) {
  const Index count = shape.rows_of_blocks + shape.cols_of_blocks - 1;
  double total = 0;
  for (Index k = 0; k < count; ++k) {
    const auto copies =
        static_cast<double>(std::min({k + 1, count - k, shape.rows_of_blocks, shape.cols_of_blocks}));
    total = std::hypot(total, std::sqrt(copies) * norm<S>(blocks.middleCols((k + shift) * shape.block_cols,
                                                                            shape.block_cols)));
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

/// One slice's block Hankel matrix H, and Ĥ, which starts one step later. Large ones are never formed.
template <class S>
class HankelPair {
 public:
  /// Z holds the Markov parameters side by side. It and the job must outlive this.
  HankelPair(const Matrix<S>& Z, const HankelShape& shape, const Job& job, const EraOptions& options)
      : Z_(Z), shape_(shape), rule_(job.up_to), seed_(options.seed) {
    if (prefers_iterative<complex_t<S>>(shape, options.svd, rule_)) implicit_.emplace(Z, shape);
  }

  Index tuples() const { return std::min(shape_.rows(), shape_.cols()); }

  /// H ≈ U·S·Vᴴ, as far as the rule needs it. `scale` is a lower bound of σ_max over all slices.
  Svd<S> truncated_svd(double scale, Monitor& monitor) {
    const Index most = triplets_needed(rule_, tuples()).value_or(tuples());
    return truncated(
        implicit_ ? leading_triplets(scale, monitor) : rank_revealing_svd(hankel_matrix(Z_, shape_, 0), most),
        most);
  }

  /// Ĥ·V.
  Matrix<S> shifted_times(const Matrix<S>& V) const {
    return implicit_ ? implicit_->apply(V, 1) : multiply(hankel_matrix(Z_, shape_, 1), V);
  }

  /// Says what truncated_svd() left uncomputed, and what Ĥ has beyond `seen`, which is Uᴴ·Ĥ·V.
  void note_rest(const Matrix<S>& seen, HankelValues& hankel) const {
    const double whole = hankel_frobenius(Z_, shape_, 1), part = whole > 0 ? norm(seen) / whole : 1;
    constexpr double rounding = 1e4 * epsilon<S>;
    hankel.unexplained = whole * std::sqrt(std::max(0.0, 1 - part * part - rounding));
    hankel.is_from_samples = true;
    hankel.tail = found_.tail;
    hankel.complete = found_.complete;
    hankel.goes_on = !found_.complete && hankel.available == std::ssize(hankel.values);
  }

 private:
  /// For a tolerance their number doubles until what is left out hardly affects the order.
  Svd<S> leading_triplets(double scale, Monitor& monitor) {
    constexpr Index first_guess = 16;
    constexpr double small_part = 0.05;
    const std::optional<Index> needed = triplets_needed(rule_, tuples());
    const double frobenius = hankel_frobenius(Z_, shape_);
    RandomizedSvd<HankelOperator<S>> solver(*implicit_, seed_, monitor);
    for (Index count = std::min(tuples(), needed ? *needed + 1 : first_guess);;
         count = std::min(tuples(), 2 * count)) {
      require_memory(
          12 * static_cast<double>(shape_.rows() + shape_.cols()) * static_cast<double>(count) * sizeof(S),
          "the iterative Hankel SVD", "ask for a lower order or a looser tolerance");
      const Svd<S>& all = solver.leading(count, scale);
      Svd<S> f{all.u.leftCols(count), all.values.head(count), all.v.leftCols(count)};
      const double largest = std::max<double>(scale, f.values[0]);
      found_.values.assign(f.values.data(), f.values.data() + count);
      found_.tail = tail_after(f.values, tuples(), frobenius, 64 * epsilon<S> * largest);
      found_.complete = count == tuples();
      if (needed || found_.tail == 0) return f;
      const double budget = rule_->tolerance() * largest;
      const Index kept = found_.fewest_within(budget, count);
      const bool is_far_past_cut = count >= 4 * kept + 2 * first_guess;
      if (kept < count && (found_.tail <= small_part * budget || is_far_past_cut)) return f;
    }
  }

  const Matrix<S>& Z_;
  HankelShape shape_;
  const std::optional<Truncation>& rule_;
  std::uint64_t seed_;
  std::optional<HankelOperator<S>> implicit_;
  HankelValues found_;
};

}}  // namespace tpds::detail
