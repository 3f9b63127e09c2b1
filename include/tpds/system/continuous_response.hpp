#pragma once

#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/system/conversion.hpp"
#include "tpds/system/simulation.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// C*exp(A·t)*B of a continuous system at t = 0, step, 2·step, …. The impulse that D passes is left out.
template <Scalar T>
std::vector<tensor3<T>> impulse_response(const TPDS<T>& system, Index count, double step) {
  const TPDS<T> sampled = to_discrete(system, step);
  const auto with_original_input = [&](auto slice) {
    auto g = detail::model_of(slice, sampled);
    g.B = detail::standard_form(detail::model_of(slice, system)).B;
    return g;
  };
  return markov_parameters(detail::build_system<T>(system.tubes(), sampled.time(), 0, with_original_input),
                           count);
}

/// The step response of a continuous system at t = 0, step, 2·step, ….
template <Scalar T>
std::vector<tensor3<T>> step_response(const TPDS<T>& system, Index count, double step) {
  return step_response(to_discrete(system, step), count);
}

/// Runs a continuous system, holding each input for `step`.
template <Scalar T>
Simulation<T> simulate(const TPDS<T>& system, const std::vector<tensor3<T>>& inputs,
                       const tensor3<T>& initial_state, double step) {
  return simulate(to_discrete(system, step), inputs, initial_state);
}

/// The same from rest.
template <Scalar T>
Simulation<T> simulate(const TPDS<T>& system, const std::vector<tensor3<T>>& inputs, double step) {
  return simulate(to_discrete(system, step), inputs);
}

}}  // namespace tpds
