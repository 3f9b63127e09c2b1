#pragma once

#include "tpds/core/abi.hpp"
#include "tpds/linalg/exponential.hpp"

#include "tpds/system/model.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Applies `function` to [A B; 0 corner·I] and reads A and B back. B is shrunk so that it does not set the
/// error.
template <class S, class Function>
StateSpace<S> through_augmented(const StateSpace<S>& g, real_t<S> corner, const Function& function) {
  const Index n = g.order(), m = g.B.cols();
  if (n == 0) return g;
  const real_t<S> unit = unit_scale(g.B), size = unit_scale(g.A);
  Matrix<S> augmented = shifted<S>(Matrix<S>::Zero(n + m, n + m), corner);
  augmented.topLeftCorner(n, n) = g.A;
  augmented.topRightCorner(n, m) = g.B / unit * size;
  const Matrix<S> result = function(augmented);
  return {result.topLeftCorner(n, n), result.topRightCorner(n, m) / size * unit, g.C, g.D};
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// How a continuous and a discrete system correspond.
enum class Conversion {
  zero_order_hold,  ///< Exact for inputs that are constant between samples.
  bilinear,  ///< Tustin's map s = (2/Ts)·(z − 1)/(z + 1). It keeps the H∞ norm and the Hankel values.
};

/// Samples a continuous system every `sample_time`.
template <Scalar T>
TPDS<T> to_discrete(const TPDS<T>& system, double sample_time,
                    Conversion method = Conversion::zero_order_hold) {
  if (system.time().is_discrete())
    throw InvalidArgument("the system is discrete already; expected a continuous one");
  if (!(sample_time > 0))
    throw InvalidArgument("the sample time is ", sample_time, "; expected a positive number");
  const auto step = static_cast<real_t<T>>(sample_time);
  return detail::build_system<T>(
      system.tubes(), TimeBase(sample_time), detail::cubic(system.order()), [&](auto slice) {
        const auto g = detail::standard_form(detail::model_of(slice, system));
        if (method == Conversion::bilinear) return detail::bilinear_discrete(g, 2 / step);
        return detail::through_augmented(
            g, 0, [&]<class S>(const Matrix<S>& a) { return detail::exponential<S>(a * step); });
      });
}

/// The inverse of to_discrete(). An unstated sample time counts as 1.
///
/// @throws NumericalFailure for a pole that has no continuous counterpart.
template <Scalar T>
TPDS<T> to_continuous(const TPDS<T>& system, Conversion method = Conversion::zero_order_hold) {
  if (system.time().is_continuous())
    throw InvalidArgument("the system is continuous already; expected a discrete one");
  const auto step = static_cast<real_t<T>>(std::abs(system.time().sample_time()));
  return detail::build_system<T>(system.tubes(), continuous, detail::cubic(system.order()), [&](auto slice) {
    const auto g = detail::standard_form(detail::model_of(slice, system));
    if (method == Conversion::bilinear) return detail::bilinear_continuous(g, 2 / step);
    return detail::through_augmented(g, 1, [&](const auto& a) {
      const auto log = detail::logarithm(a);
      if (!log)
        throw NumericalFailure(
            "a pole is zero or negative, which no continuous system gives under a zero-order hold; use "
            "Conversion::bilinear");
      return (*log / step).eval();
    });
  });
}

}}  // namespace tpds
