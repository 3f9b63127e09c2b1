#pragma once

#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/system/detail/realisation.hpp"
#include "tpds/system/detail/sequence.hpp"
#include "tpds/system/model.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// The outputs for inputs of x.cols() columns each, side by side. Leaves the final state in x.
template <class S>
Matrix<S> simulate_slice(const StateSpace<S>& g, const Matrix<S>& inputs, Matrix<S>& x) {
  const Index h = x.cols(), batch = h * std::max<Index>(1, 256 / std::max<Index>(h, 1));
  Matrix<S> outputs = multiply(g.D, inputs);
  // Only A·x has to go step by step.
  for (Index first = 0; h > 0 && g.order() > 0 && first < inputs.cols(); first += batch) {
    const Index count = std::min(batch, inputs.cols() - first);
    Matrix<S> states = hcat(x, multiply(g.B, inputs.middleCols(first, count)));
    for (Index column = 0; column < count; column += h)
      add_product(states.middleCols(column + h, h), g.A, states.middleCols(column, h));
    add_product(outputs.middleCols(first, count), g.C, states.leftCols(count));
    x = states.rightCols(h);
  }
  return outputs;
}

template <class S>
Matrix<S> markov_blocks(const StateSpace<S>& g, Index count) {
  const Index m = g.B.cols();
  Matrix<S> blocks(g.C.rows(), m * count), x = g.B;
  for (Index k = 0; k < count; ++k, x = multiply(g.A, x)) assign_product(blocks.middleCols(k * m, m), g.C, x);
  return blocks;
}

template <class T>
double stepping_work(const TPDS<T>& system, Index columns) {
  return 8 * static_cast<double>(system.order() * (system.order() + system.outputs())) *
         static_cast<double>(columns);
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

template <Scalar T>
struct Simulation {
  std::vector<tensor3<T>> outputs;  ///< Y(0), Y(1), …: one for each input.
  tensor3<T> final_state;           ///< The state after the last input, from which to go on.
};

/// The Markov parameters C*Aᵏ*B for k below `count`; with a mass matrix, those of (E⁻¹*A, E⁻¹*B, C).
template <Scalar T>
std::vector<tensor3<T>> markov_parameters(const TPDS<T>& system, Index count) {
  return detail::build_sequence<T>(
      count, system.outputs(), system.inputs(), system.tubes(),
      detail::stepping_work(system, system.inputs()) * static_cast<double>(count), [&](auto slice) {
        return detail::markov_blocks(detail::standard_form(detail::model_of(slice, system)), count);
      });
}

/// Runs a discrete system from the n×h×s `initial_state` on m×h×s inputs, for any h. For a continuous one,
/// simulate to_discrete(system, step), which has the same states.
///
/// A short slice reads only its leading states. With a singular E, the part of a state that the algebraic
/// equations take from the input is neither read nor returned.
template <Scalar T>
Simulation<T> simulate(const TPDS<T>& system, const std::vector<tensor3<T>>& inputs,
                       const tensor3<T>& initial_state) {
  detail::require_discrete(system.time(), "a simulation");
  const Index n = system.order(), h = inputs.empty() ? initial_state.cols() : inputs[0].cols(),
              s = system.tubes();
  detail::require_shape("the initial state", initial_state, n, h, s, "to suit the system and the inputs");
  Simulation<T> result{{}, initial_state};
  if (inputs.empty()) return result;
  detail::require_uniform("inputs", inputs);
  detail::require_shape("inputs[0]", inputs[0], system.inputs(), h, s, "to suit the system");
  result.outputs = detail::build_sequence<T>(
      std::ssize(inputs), system.outputs(), h, s, detail::stepping_work(system, h * std::ssize(inputs)),
      [&](auto slice) {
        const auto model = detail::model_of(slice, system);
        const auto g = detail::standard_realisation(model, model.has_mass());
        const bool is_constrained = g.order() < model.order();
        auto x = slice.of(initial_state).topRows(model.order()).eval();
        if (is_constrained) x = detail::multiply(g.left.adjoint(), model.E, x);
        auto outputs = detail::simulate_slice(g.model, detail::side_by_side(slice, inputs), x);
        slice.store(result.final_state,
                    detail::padded(is_constrained ? detail::multiply(g.right, x) : x, n, h));
        return outputs;
      });
  return result;
}

/// The same from rest.
template <Scalar T>
Simulation<T> simulate(const TPDS<T>& system, const std::vector<tensor3<T>>& inputs) {
  return simulate(system, inputs,
                  tensor3<T>::zeros(system.order(), inputs.empty() ? 1 : inputs[0].cols(), system.tubes()));
}

/// The first `count` outputs of a discrete system after a unit pulse on each input: D, C*B, C*A*B, ….
template <Scalar T>
std::vector<tensor3<T>> impulse_response(const TPDS<T>& system, Index count) {
  detail::require_discrete(system.time(), "a response without a time step");
  detail::require_at_least("the number of terms", count, 0);
  if (count == 0) return {};
  auto response = markov_parameters(system, count - 1);
  const auto passed = [&](auto slice) { return detail::standard_form(detail::model_of(slice, system)).D; };
  response.insert(response.begin(),
                  detail::build_tensor<T>(system.outputs(), system.inputs(), system.tubes(), 0, passed));
  return response;
}

/// The first `count` outputs of a discrete system after a unit step on each input.
template <Scalar T>
std::vector<tensor3<T>> step_response(const TPDS<T>& system, Index count) {
  auto response = impulse_response(system, count);
  for (size_t k = 1; k < response.size(); ++k) response[k] += response[k - 1];
  return response;
}

}}  // namespace tpds
