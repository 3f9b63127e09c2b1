#pragma once

#include "tpds/core/abi.hpp"
#include "tpds/system/model.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// The system whose slices are join(first's, second's), where the second must have these sizes.
template <class T, class Join>
TPDS<T> connected(const TPDS<T>& first, const TPDS<T>& second, Index outputs, Index inputs,
                  const Join& join) {
  if (second.outputs() != outputs || second.inputs() != inputs || second.tubes() != first.tubes()) {
    throw InvalidArgument("the second system's transfer function is ", second.outputs(), "x", second.inputs(),
                          "x", second.tubes(), "; expected ", outputs, "x", inputs, "x", first.tubes());
  }
  return build_system<T>(first.tubes(), common_time(first.time(), second.time()), 0,
                         [&](auto slice) { return join(model_of(slice, first), model_of(slice, second)); });
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// The adjoint system (Aᵀ, Cᵀ, Bᵀ, Dᵀ, Eᵀ), whose impulse response gives T-BPOD its adjoint snapshots.
template <Scalar T>
TPDS<T> adjoint(const TPDS<T>& system) {
  return detail::build_system<T>(system.tubes(), system.time(), 0,
                                 [&](auto slice) { return detail::dual(detail::model_of(slice, system)); });
}

/// The output of `first` drives `second`: G₂*G₁.
template <Scalar T>
TPDS<T> series(const TPDS<T>& first, const TPDS<T>& second) {
  using detail::multiply;
  return detail::connected(first, second, second.outputs(), first.outputs(),
                           []<class S>(const StateSpace<S>& g, const StateSpace<S>& h) {
                             Matrix<S> a = detail::block_diagonal(g.A, h.A);
                             a.bottomLeftCorner(h.order(), g.order()) = multiply(h.B, g.C);
                             return StateSpace<S>{a, detail::vcat(g.B, multiply(h.B, g.D)),
                                                  detail::hcat(multiply(h.D, g.C), h.C), multiply(h.D, g.D),
                                                  detail::joint_mass(g, h)};
                           });
}

/// Both take the same input, and their outputs add: G₁ + G₂.
template <Scalar T>
TPDS<T> parallel(const TPDS<T>& first, const TPDS<T>& second) {
  return detail::connected(first, second, first.outputs(), first.inputs(),
                           [](const auto& g, const auto& h) { return detail::sum_of(g, h); });
}

/// The loop Y = G*(U + sign·K*Y): negative feedback by default.
///
/// @throws NumericalFailure if the two D terms make an algebraic loop with no solution.
template <Scalar T>
TPDS<T> feedback(const TPDS<T>& plant, const TPDS<T>& controller, int sign = -1) {
  using detail::multiply;
  if (sign != 1 && sign != -1) throw InvalidArgument("the sign is ", sign, "; expected -1 or 1");
  const auto gain = static_cast<real_t<T>>(sign);
  return detail::connected(
      plant, controller, plant.inputs(), plant.outputs(),
      [&]<class S>(const StateSpace<S>& g, const StateSpace<S>& k) {
        // The plant's input, its output and the state's change, each as a map of [plant state; controller
        // state; U].
        const Index n = g.order() + k.order(), m = g.B.cols();
        const auto loop =
            detail::invertible(detail::shifted<S>(-gain * multiply(k.D, g.D), 1),
                               "the feedback loop is not well posed: I - sign*Dk*D is singular");
        const Matrix<S> u = loop.solve(
            detail::hcat<S>(gain * detail::hcat(multiply(k.D, g.C), k.C), Matrix<S>::Identity(m, m)));
        const Matrix<S> y = detail::padded(g.C, g.C.rows(), n + m) + multiply(g.D, u);
        const Matrix<S> change = detail::padded(detail::block_diagonal(g.A, k.A), n, n + m) +
                                 detail::vcat(multiply(g.B, u), multiply(k.B, y));
        return StateSpace<S>{change.leftCols(n), change.rightCols(m), y.leftCols(n), y.rightCols(m),
                             detail::joint_mass(g, k)};
      });
}

}}  // namespace tpds
