#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/bt.hpp"
#include "tpds/reduce/detail/projected_parts.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// The projection gets a small part of a tolerance, which leaves the Hankel values that matter all but exact.
template <class T>
ProjectionTask projection_task(TimeBase time, const std::optional<Truncation>& rule,
                               std::optional<Index> max_steps) {
  constexpr double loosest = 1e-5, margin = 20, without_tolerance = 1e-10;
  constexpr Index most_factorisations = 2000;
  const bool is_tolerance = rule && rule->kind() == Truncation::Kind::tolerance;
  const double accuracy = is_tolerance ? std::min(loosest, rule->tolerance() / margin) : without_tolerance;
  return {time, std::max<double>(accuracy, epsilon<T> / 16), epsilon<T>,
          max_steps.value_or(most_factorisations)};
}

/// The tolerance of a model that stands in for a large system when that is measured.
template <class T>
inline constexpr double fine_tolerance = std::max<double>(1e-9, 16 * epsilon<T>);

/// The relative error of such a model. It throws unless that is small: by itself, or beside the figure to be
/// given.
template <class T>
double stand_in_error(const ReducedTPDS<T>& fine, double gain, double figure) {
  const auto is_unsettled = [](const std::string& warning) {
    return warning.find("the search ended") != std::string::npos;
  };
  if (std::any_of(fine.warnings.begin(), fine.warnings.end(), is_unsettled))
    throw NumericalFailure("no small model was found that could stand in for the system; give a narrow band");
  const double error = fine.measured_error > 0 ? *fine.measured_error / gain : 0;
  if (error <= std::max(1000 * fine_tolerance<T>, figure / 20)) return error;
  throw NumericalFailure("the relative figure is about ", figure,
                         ", but the model that stands in for the sparse system is right only to ", error,
                         "; give a narrow band");
}

/// Slices are projected in double, as floats would leave no digits to check with.
template <class C>
SparseStateSpace<complex_t<wide_t<C>>> widened(SparseStateSpace<C> g) {
  using Wide = complex_t<wide_t<C>>;
  if constexpr (std::same_as<C, Wide>) {
    return g;
  } else {
    return {g.A.template cast<Wide>(), convert<Wide>(g.B), convert<Wide>(g.C), convert<Wide>(g.D),
            g.E.template cast<Wide>()};
  }
}

/// A ring with a mirror symmetry has only real slices, which need half the solves.
template <class S, class C>
bool is_real_slice(const SparseStateSpace<C>& g) {
  const auto is_real = [](const C* values, Index count) {
    return std::all_of(values, values + count, [](C value) { return value.imag() == 0; });
  };
  return !is_complex<S> || (is_real(g.A.valuePtr(), g.A.nonZeros()) &&
                            is_real(g.E.valuePtr(), g.E.nonZeros()) && is_real(g.B.data(), g.B.size()) &&
                            is_real(g.C.data(), g.C.size()) && is_real(g.D.data(), g.D.size()));
}

/// How near to rest a slice may be solved: 0 unless it has a pole there, as an integrator or a free body has.
/// It is then about the lowest frequency at which a solve keeps five digits.
template <class C>
double nearest_to_rest(Pencil<C>& pencil, TimeBase time) {
  if (!pencil.is_singular_at(dc_point<C>(time))) return 0;
  if (pencil.is_singular_at(C(0.7313, 0.9127) * pencil.fastest)) throw NumericalFailure(singular_pencil);
  const double margin = std::pow(pencil.rounding, -1.0 / 3);
  // Entries that are exactly 0 carry no rounding, but the small model's poles do.
  double lost = margin * pencil.rounding * pencil.fastest, kept = pencil.fastest / 10;
  while (kept > 4 * lost) {
    const double middle = std::sqrt(lost) * std::sqrt(kept);
    (pencil.is_singular_at(FrequencyAxis{time}.point(middle), margin) ? lost : kept) = middle;
  }
  return kept;
}

/// What measures a cut against the direct solves that are not at a pole.
template <class S, class C>
std::function<double(const StateSpace<C>&)> measurer(const Projection<S>& projection, const Matrix<C>& d) {
  std::vector<DirectSolve<C>> solves;
  for (const auto& sample : projection.samples()) {
    if (!projection.is_swamped(sample)) solves.push_back(sample);
  }
  return [solves = std::move(solves), d](const StateSpace<C>& cut) {
    double error = 0;
    for (const auto& solve : solves)
      error = std::max(error, spectral_norm<C>(solve.value + (d - transfer_at(cut, solve.z))));
    return error;
  };
}

/// Projects a sparse slice, balances the small model, and keeps the solves that will check its cuts.
template <class S>
SliceBalance<complex_t<S>> projected_bt(SparseStateSpace<complex_t<S>> g, const Job& job,
                                        const ProjectionTask& task, Monitor& monitor) try {
  Pencil<complex_t<S>> pencil(std::move(g), job.time, task.rounding);
  const double low = nearest_to_rest(pencil, job.time);
  if (low > 0 && !job.keep_unstable) throw_unstable(dc_point<double>(job.time), job.time);
  if (pencil.has_singular_mass) require_proper(pencil);
  const Projection<S> projection(pencil, task, low, monitor);

  const double negligible = 4 * std::max(task.accuracy * projection.gain(), projection.error());
  const StableSplit<S> parts = ProjectedParts<S>(projection, negligible).split(job);
  if (parts.rest.order() > 0 && !job.keep_unstable) {
    const auto t = complex_schur(parts.rest.model.A, false).t;
    throw_unstable(t(least_stable(t, job.time), least_stable(t, job.time)), job.time);
  }
  auto result = finish_slice(parts, bt_slice(parts.stable.model, job.time, job.most_states()), job);
  result.measure = measurer(projection, pencil.g.D);
  result.hankel.tail = projection.error() / 2;
  result.hankel.gain = projection.gain();
  result.hankel.is_settled = projection.is_finished();
  result.hankel.tuples = pencil.g.order();
  result.hankel.complete = false;
  return result;
} catch (const UnstableSystem& error) {
  throw with_advice(error, job);
}

}}  // namespace tpds::detail
