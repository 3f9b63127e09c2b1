#pragma once

#include <algorithm>
#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/records/windows.hpp"
#include "tpds/system/detail/split.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// x(t + 1) = A·x + B·[u; 1] + K·e and y = C·x + D·[u; 1] + e. With K = 0, e is the error of a simulation,
/// and otherwise that of a prediction.
template <class S>
struct Innovations {
  StateSpace<S> g;
  Matrix<S> K;

  static Innovations simulating(StateSpace<S> g) {
    Matrix<S> none = Matrix<S>::Zero(g.order(), g.C.rows());
    return {std::move(g), std::move(none)};
  }

  /// From the system that takes [u; 1; y] to the predicted y.
  static Innovations of_predictor(const StateSpace<S>& p) {
    const Index l = p.C.rows(), drives = p.B.cols() - l;
    Innovations result{{p.A, p.B.leftCols(drives), p.C, p.D.leftCols(drives)}, p.B.rightCols(l)};
    add_product(result.g.A, result.K, p.C);
    add_product(result.g.B, result.K, result.g.D);
    return result;
  }

  /// The system that takes [u; 1; y] to e.
  StateSpace<S> error_filter() const {
    const Index l = g.C.rows();
    return {g.A - multiply(K, g.C), hcat<S>(g.B - multiply(K, g.D), K), -g.C,
            hcat<S>(-g.D, Matrix<S>::Identity(l, l))};
  }

  /// The system from u to y.
  StateSpace<S> plant() const {
    return {g.A, g.B.leftCols(g.B.cols() - 1), g.C, g.D.leftCols(g.B.cols() - 1)};
  }
};

template <class S>
double spectral_radius(const Matrix<S>& a) {
  double radius = 0;
  const auto poles = eigenvalues(a);
  for (Index i = 0; i < poles.size(); ++i) radius = std::max<double>(radius, std::abs(poles[i]));
  return radius;
}

/// Whether a pole is outside the unit circle by more than an exact integrator's is after rounding.
template <class S>
bool grows(const Matrix<S>& a) {
  return spectral_radius(a) > 1 + 100 * signal_rounding;
}

/// The Kalman gain for a little noise in every state. It moves the unstable poles inside the circle, and the
/// others hardly at all.
template <class S>
Matrix<S> stabilising_gain(const Matrix<S>& a, const Matrix<S>& c) {
  constexpr double state_noise = 1e-4, settled = 1e-6;
  constexpr int most_steps = 2000;
  const Matrix<S> unit_c = unit_sized(c);
  Matrix<S> p = Matrix<S>::Identity(a.rows(), a.rows()), gain = Matrix<S>::Zero(a.rows(), c.rows());
  for (int step = 0; step < most_steps; ++step) {
    const Matrix<S> seen = multiply(p, unit_c.adjoint());
    const Matrix<S> last =
        std::exchange(gain, right_least_squares(shifted(multiply(unit_c, seen), 1), multiply(a, seen)));
    if (norm<S>(gain - last) <= settled * norm(gain)) break;
    const Matrix<S> closed = a - multiply(gain, unit_c);
    p = shifted(multiply(closed, p, closed.adjoint()), state_noise);
    add_product(p, gain, gain.adjoint());
  }
  return gain * (1 / unit_scale(c));
}

/// e over the whole record, each experiment from the initial state that suits its start.
template <class S>
Matrix<S> errors_of(const Innovations<S>& model, const Signals<S>& signals, Index spare_samples = 100) {
  const Matrix<S> none = Matrix<S>::Zero(signals.l, signals.fitted() * signals.h);
  return predicted_slice(model.error_filter(), signals.w, none, signals.h, spare_samples);
}

/// Mean squares of e.
struct Misfit {
  double whole = infinity, held = infinity;
};

/// Infinite where the model cannot be run.
template <class S>
Misfit misfit_of(const Innovations<S>& model, const Signals<S>& signals) try {
  if (grows(model.error_filter().A)) return {};
  const Matrix<S> e = errors_of(model, signals);
  require_no_overflow(e, "the model's response");
  const auto size = [&](Index count) {
    double sum = 0;
    for (Index i = 0; i < e.rows(); ++i) sum += mean_square(e, i, e.cols() - count, count, false);
    return std::max(sum / static_cast<double>(e.rows()), signal_rounding * signal_rounding);
  };
  return {size(e.cols()), size(signals.held * signals.h)};
} catch (const NumericalFailure&) {
  return {};
}

/// The mean square that the one bounded response of a plant leaves of y. Its unstable part runs backwards in
/// time, so that this compares with the error of a stable plant's simulation.
template <class S>
double bounded_misfit(const StateSpace<S>& plant, const Signals<S>& signals) try {
  const auto [stable, rest] = split_stable(realisation_of(plant, false), discrete);
  const Matrix<S> u = signals.w.topRows(signals.m), y = signals.w.bottomRows(signals.l);
  const auto backwards = [](const Matrix<S>& a) -> Matrix<S> { return a.rowwise().reverse(); };
  Matrix<S> forward = Matrix<S>::Zero(y.rows(), y.cols()), backward = forward;
  // Each part's first state is fitted to what the other part leaves.
  for (int pass = 0; pass < (rest.order() > 0 ? 2 : 1); ++pass) {
    if (rest.order() > 0)
      backward =
          backwards(predicted_slice(reciprocal(rest.model), backwards(u), backwards(y - forward), signals.h));
    forward = predicted_slice<S>(stable.model, u, y - backward, signals.h);
  }
  const Matrix<S> e = y - forward - backward;
  double sum = 0;
  for (Index i = 0; i < e.rows(); ++i) sum += mean_square(e, i, 0, e.cols(), true);
  return sum / static_cast<double>(e.rows());
} catch (const NumericalFailure&) {
  return infinity;
}

}}  // namespace tpds::detail
