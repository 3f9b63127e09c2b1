#pragma once

#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/svd.hpp"
#include "tpds/system/simulation.hpp"
#include "tpds/tensor/circulant.hpp"
#include "tpds/tensor/properties.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// Measured or simulated samples: inputs[t] is m×h×s and outputs[t] is l×h×s. Each of the h columns is one
/// experiment, from any initial state.
template <Scalar T>
struct Records {
  std::vector<tensor3<T>> inputs, outputs;
};

}}  // namespace tpds

namespace tpds::detail { inline namespace TPDS_ABI {

template <class T>
void require_valid(const Records<T>& records) {
  require_uniform("inputs", records.inputs);
  require_uniform("outputs", records.outputs);
  const tensor3<T>&u = records.inputs[0], &y = records.outputs[0];
  require_shape("outputs[0]", y, y.rows(), u.cols(), u.tubes(), "as inputs[0] is " + u.shape());
  if (records.inputs.size() == records.outputs.size()) return;
  throw InvalidArgument("there are ", records.inputs.size(), " inputs and ", records.outputs.size(),
                        " outputs; expected as many of each");
}

/// Terms of h columns that stand side by side, stacked down the rows.
template <class S>
Matrix<S> stacked(const Matrix<S>& terms, Index h, Index count) {
  Matrix<S> result(terms.rows() * count, h);
  for (Index k = 0; k < count; ++k)
    result.middleRows(k * terms.rows(), terms.rows()) = terms.middleCols(k * h, h);
  return result;
}

/// One slice's outputs from the initial state that fits the start of y best. y may end before u.
template <class S>
Matrix<S> predicted_slice(const StateSpace<S>& g, const Matrix<S>& u, const Matrix<S>& y, Index h,
                          Index spare_samples = 100) {
  const Index n = g.order(),
              telling_samples = 4 * n + spare_samples;  // n would fix the state, and more average out noise.
  const Index count = std::min(h > 0 ? y.cols() / h : 0, telling_samples);
  Matrix<S> x = Matrix<S>::Zero(n, h);
  if (n == 0) return multiply(g.D, u);
  const Matrix<S> miss = y.leftCols(count * h) - simulate_slice<S>(g, u.leftCols(count * h), x);
  require_no_overflow(miss, "the model's response");
  x = least_squares<S>(krylov_sequence<S>(g.A.adjoint(), g.C.adjoint(), count).adjoint(),
                       stacked(miss, h, count));
  return simulate_slice(g, u, x);
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// The record as the unfolded system sees it: each sample's frontal slices stacked down the rows.
template <Scalar T>
Records<T> unfold(const Records<T>& records) {
  Records<T> result;
  for (const auto& input : records.inputs) result.inputs.emplace_back(unfold(input));
  for (const auto& output : records.outputs) result.outputs.emplace_back(unfold(output));
  return result;
}

/// A discrete model's outputs for a record's inputs, from the initial state that fits the record's start
/// best.
template <Scalar T>
std::vector<tensor3<T>> predict(const TPDS<T>& system, const Records<T>& records) {
  detail::require_discrete(system.time(), "a prediction");
  detail::require_valid(records);
  const Index h = records.inputs[0].cols(), count = std::ssize(records.inputs), s = system.tubes();
  detail::require_shape("inputs[0]", records.inputs[0], system.inputs(), h, s, "to suit the system");
  detail::require_shape("outputs[0]", records.outputs[0], system.outputs(), h, s, "to suit the system");
  return detail::build_sequence<T>(
      count, system.outputs(), h, s, detail::stepping_work(system, h * count), [&](auto slice) {
        return detail::predicted_slice(detail::standard_form(detail::model_of(slice, system)),
                                       detail::side_by_side(slice, records.inputs),
                                       detail::side_by_side(slice, records.outputs), h);
      });
}

/// ‖fitted − measured‖/‖measured‖ in the Frobenius norm, over two sequences of the same length.
template <Scalar T>
double sequence_error(const std::vector<tensor3<T>>& measured, const std::vector<tensor3<T>>& fitted) {
  if (measured.size() != fitted.size()) {
    throw InvalidArgument("the sequences have ", measured.size(), " and ", fitted.size(),
                          " terms; expected as many in each");
  }
  double gap = 0, size = 0;
  for (size_t k = 0; k < measured.size(); ++k) {
    gap = std::hypot(gap, frobenius_norm(measured[k] - fitted[k]));
    size = std::hypot(size, frobenius_norm(measured[k]));
  }
  return gap == 0 ? 0 : gap / size;
}

/// sequence_error() of predict() against the record's outputs: 0 for a perfect fit, and infinite where an
/// unstable model's response overflows.
template <Scalar T>
double prediction_error(const TPDS<T>& system, const Records<T>& records) {
  try {
    return sequence_error(records.outputs, predict(system, records));
  } catch (const NumericalFailure&) {
    return detail::infinity;
  }
}

}}  // namespace tpds
