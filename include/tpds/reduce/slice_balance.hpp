#pragma once

#include <functional>
#include <limits>
#include <optional>
#include <string>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/svd.hpp"
#include "tpds/reduce/orders.hpp"
#include "tpds/system/slice_gramians.hpp"
#include "tpds/system/split.hpp"

namespace tpds::detail::inline TPDS_ABI {

/// How far the sum of the dropped Hankel values can be trusted.
enum class Guarantee { bound, estimate_with_room, estimate };

/// What a reduction's slices have in common.
struct Job {
  std::string method;
  Index tubes;
  TimeBase time;
  Guarantee guarantee;
  /// The most demanding rule that will be applied, where it is known.
  std::optional<Truncation> up_to;
  bool match_dc = false;
  bool keep_unstable = false;
  bool projections = false;
  bool stabilize = false;

  /// The most states that one slice can be asked for.
  Index most_states() const {
    const bool counts =
        up_to && (up_to->kind() == Truncation::Kind::order || up_to->kind() == Truncation::Kind::states);
    return counts && !match_dc ? up_to->count() : std::numeric_limits<Index>::max();
  }
};

template <class Options>
Job model_job(const char* method, Index tubes, TimeBase time, Guarantee guarantee, const Options& options,
              const std::optional<Truncation>& up_to) {
  require_at_least("max_steps", options.max_steps.value_or(1), 1);
  return {
      method, tubes, time, guarantee, up_to, options.match_dc, options.keep_unstable, options.projections};
}

/// One slice, factored and ready to be cut at any order.
template <class C>
struct SliceBalance {
  HankelValues hankel;
  Realisation<C> balanced;
  Realisation<C> unstable;  ///< Added back whole. It is read only if it has states.
  Matrix<C> dc_gain;        ///< Of the stable part, for match_dc.
  /// Makes a cut of identified data stable, and returns the number of poles moved. Empty unless asked for.
  std::function<Index(StateSpace<C>&)> stabilize;
};

template <class C>
std::vector<HankelValues> hankel_of(const std::vector<SliceBalance<C>>& slices) {
  std::vector<HankelValues> hankel;
  hankel.reserve(slices.size());
  for (const auto& slice : slices) hankel.push_back(slice.hankel);
  return hankel;
}

/// Records a slice's Hankel values, and returns the factors S^(−1/2) of the states worth forming.
template <class R>
Vector<R> record_values(const Vector<R>& values, Index most_states, HankelValues& hankel) {
  hankel.values.assign(values.data(), values.data() + values.size());
  hankel.available = std::min(most_states, hankel.count_above(noise_multiple * epsilon<R> * hankel.at(0)));
  Vector<R> factors = filled<R>(hankel.available, 1);
  for (Index i = 0; i < hankel.available; ++i) factors[i] /= std::sqrt(values[i]);
  return factors;
}

/// The leading columns of a, each times its factor.
template <class S>
Matrix<S> weighted_columns(const Matrix<S>& a, const Vector<real_t<S>>& factors) {
  return scale_columns(first_columns(a, factors.size()), factors);
}

template <class S>
struct BalancingBases {
  Matrix<S> p, q;
};

/// The steps that Algorithms 1 and 2 share: from H = U·S·Vᴴ, P = reach·V·S^(−1/2) and Q = sight·U·S^(−1/2).
template <class S>
[[gnu::noinline]] BalancingBases<S> balancing_bases(const GramianFactors<S>& factors,
                                                    const Matrix<S>& hankel_matrix, Index most_states,
                                                    HankelValues& hankel) {
  const Svd<S> f = rank_revealing_svd(hankel_matrix, most_states);
  const Vector<real_t<S>> roots = record_values(f.values, most_states, hankel);
  return {multiply(factors.reach, weighted_columns(f.v, roots)),
          multiply(factors.sight, weighted_columns(f.u, roots))};
}

/// Balances a realisation with these factors of its Gramians.
template <class S>
[[gnu::noinline]] SliceBalance<complex_t<S>> balance_with(const Realisation<S>& g,
                                                          const GramianFactors<S>& factors, const Job& job) {
  using C = complex_t<S>;
  SliceBalance<C> result;
  const auto [p, q] =
      balancing_bases(factors, multiply(adj(factors.sight), factors.reach), job.most_states(), result.hankel);
  result.balanced = convert<C>(projected(g, p, q));
  if (job.match_dc)
    result.dc_gain = convert<C>(transfer_at(g.model, S(static_cast<real_t<S>>(dc_point(job.time)))));
  return result;
}

/// Gives the Gramian factors of a stable realisation, which it may rescale.
template <class S>
using FactorMethod = std::function<GramianFactors<S>(Realisation<S>&)>;

/// Removes E, scales the states, sets aside what is unstable if asked to, and balances the rest.
template <class S>
[[gnu::noinline]] SliceBalance<complex_t<S>> balance_model(StateSpace<S> model, const Job& job,
                                                           const FactorMethod<S>& factors_of) {
  using C = complex_t<S>;
  const LinearSolver<S> mass = mass_solver(model);
  const Index n = model.order();
  StableSplit<S> parts;
  parts.stable =
      well_scaled(realisation_of(standard_form(std::move(model), mass), job.projections), job.time);
  if (job.keep_unstable) parts = split_stable(parts.stable, job.time);
  SliceBalance<C> result;
  try {
    const GramianFactors<S> factors = factors_of(parts.stable);
    for (auto* part : {&parts.stable, &parts.rest}) part->left = mass.solve_adjoint(std::move(part->left));
    result = balance_with(parts.stable, factors, job);
  } catch (const UnstableSystem& error) {
    if (job.keep_unstable) throw;
    throw UnstableSystem(
        message(error.what(),
                "; to keep such poles and reduce the rest, set keep_unstable (--keep-unstable)"),
        error.slice(), error.pole());
  }
  result.hankel.tuples = n;
  result.hankel.unstable = parts.rest.order();
  result.unstable = convert<C>(std::move(parts.rest));
  return result;
}

}  // namespace tpds::detail::inline TPDS_ABI
