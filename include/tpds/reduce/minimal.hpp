#pragma once

#include <optional>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/bt.hpp"
#include "tpds/system/structure.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// The reachable and observable part of a realisation, against inputs and outputs of these sizes.
template <class S>
StateSpace<S> staircase_part(StateSpace<S> g, double input_size, double output_size, double tolerance) {
  for (const double size : {input_size, output_size}) {
    const Matrix<S> basis = reachable_basis(g.A, g.B, size, tolerance);
    g = dual(projected(g, basis, basis));
  }
  return g;
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// The same transfer function with the fewest states in each slice. The system may be unstable.
///
/// A stable state goes if its Hankel value is at most `tolerance` times the largest, or times what the states
/// that cancel would give; the default is epsilon^(3/4). An unstable one goes if a staircase form finds it
/// unreachable or unobservable.
template <Scalar T>
TPDS<T> minimal_realization(const TPDS<T>& system, std::optional<double> tolerance = {}) {
  using Complex = complex_t<T>;
  const double relative = tolerance.value_or(std::pow(static_cast<double>(detail::epsilon<T>), 0.75));
  detail::require_non_negative("the tolerance", relative);
  const detail::Job job{"", system.tubes(), system.time(), detail::Guarantee::bound, {}};
  std::vector<double> sizes(static_cast<size_t>(system.stored_slices()));
  const auto slices = detail::map_slices<T, detail::SliceBalance<Complex>>(
      system.tubes(), 3 * detail::cubic(system.order()), [&](auto slice) {
        const auto g =
            detail::realisation_of(detail::prepared(detail::model_of(slice, system), job.time), false);
        auto parts = detail::split_stable(g, job.time);
        Vector<real_t<T>> units;
        const auto factors = detail::equilibrated_factors(parts.stable.model, job.time, units);
        if (units.size() > 0) parts.stable = detail::rescaled(parts.stable, units);
        sizes[static_cast<size_t>(slice.index)] =
            static_cast<double>(detail::norm(factors.Zc)) * detail::norm(factors.Zo);
        auto result =
            detail::ready_to_cut(detail::balance_with(parts.stable.model, factors, g.order()), 0, false);
        result.unstable.model = detail::convert<Complex>(detail::staircase_part(
            parts.rest.model, detail::norm(g.model.B), detail::norm(g.model.C), relative));
        return result;
      });
  double threshold = 0;
  for (size_t j = 0; j < slices.size(); ++j)
    threshold = std::max({threshold, relative * slices[j].hankel.at(0), 64 * detail::epsilon<T> * sizes[j]});
  std::vector<StateSpace<Complex>> models;
  for (const auto& slice : slices) {
    const Index kept = std::min(slice.hankel.available, slice.hankel.count_above(threshold));
    models.push_back(
        detail::sum_of(detail::stable_cut(slice, kept, kept, job).reduced.model, slice.unstable.model));
  }
  return TPDS<T>::from_slices(std::move(models), system.tubes(), system.time());
}

}}  // namespace tpds
