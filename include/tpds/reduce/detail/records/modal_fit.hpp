#pragma once

#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/records/error_filter.hpp"
#include "tpds/reduce/detail/records/modes.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Which error is made small.
struct Focus {
  bool predicts = false;  ///< The past outputs drive the states too.
  bool is_direct = true;  ///< There is a D.
};

/// Fits a model in modal form to a record by least squares on its output.
///
/// C, D, the constant and the initial states enter linearly, and are eliminated (variable projection). The
/// poles and B take Levenberg–Marquardt steps. Each derivative of the output is one filtered signal times a
/// column of C, so one pass over the record serves all outputs.
template <class S>
class ModalFit {
 public:
  using Complex = std::complex<double>;

  /// Fits the first `samples` of each experiment. The signals must outlive this.
  ModalFit(const Signals<S>& signals, Focus focus, Index samples) : signals_(signals), samples_(samples) {
    for (Index row = 0; row < signals.w.rows(); ++row) {
      if (row < signals.m || (focus.predicts && row > signals.m)) driving_.push_back(row);
      if (row == signals.m || (focus.is_direct && row < signals.m)) direct_.push_back(row);
    }
  }

  /// A model with its sum of squares, and with the normal equations for a step from it.
  struct Point {
    Modes<S> modes;
    double cost = infinity;
    Matrix<S> hessian{}, gradient{};
  };

  /// The best B for the poles and the C of `dynamics`, and then the best C and D for that.
  std::optional<Point> start(const StateSpace<S>& dynamics) const {
    std::optional<Modes<S>> modes = modes_of(dynamics, largest_radius());
    if (!modes) return std::nullopt;
    const Factor r = factor(*modes, false);
    modes->b = Matrix<Complex>::Zero(modes->count(), std::ssize(driving_));
    Point point{std::move(*modes)};
    linearise(point, r.direct, r);
    constexpr double least_damping = 1e-12;
    const std::optional<Modes<S>> driven = stepped(point, least_damping);
    if (!driven) return std::nullopt;
    return fit_outputs(*driven, r, false);
  }

  /// These poles and this B, with the best C and D, and ready for a step.
  Point at(const Modes<S>& modes) const { return fit_outputs(modes, factor(modes, true), true); }

  /// Nothing where the damping is too weak for the equations.
  std::optional<Modes<S>> stepped(const Point& point, double damping) const {
    const Index size = point.hessian.rows(), n = point.modes.order();
    const double least = std::max(1e-200, std::pow(signal_rounding, 2) * max_abs(point.hessian));
    Vector<double> scale(size);
    for (Index i = 0; i < size; ++i) scale[i] = 1 / std::sqrt(std::abs(point.hessian(i, i)) + least);
    const auto root = backend::cholesky(shifted(scaled(scale, point.hessian, scale), damping));
    if (!root) return std::nullopt;
    const Vector<double> one = Vector<double>::Ones(1);
    const Matrix<S> half = backend::solve_upper<S>(*root, scaled(scale, point.gradient, one), true);
    const Matrix<S> step = scaled(scale, backend::solve_upper<S>(*root, half, false), one);
    if (!all_finite(step)) return std::nullopt;

    Modes<S> modes = point.modes;
    for (Index i = 0; i < modes.count(); ++i) {
      for (Index k = 0; k < modes.b.cols(); ++k) modes.b(i, k) += modes.of_states(step, k * n, i);
      if (size == n * modes.b.cols()) continue;
      const Complex pole = modes.poles[i] + modes.of_states(step, size - n, i);
      const double limit = std::min(largest_radius(), (3 + std::abs(modes.poles[i])) / 4);
      modes.poles[i] = std::abs(pole) > limit ? pole * (limit / std::abs(pole)) : pole;
    }
    return modes;
  }

  Innovations<S> model(const Modes<S>& modes) const {
    const Index rows = signals_.w.rows();
    const auto spread = [&](const Matrix<S>& columns, const std::vector<Index>& places) {
      Matrix<S> all = Matrix<S>::Zero(columns.rows(), rows);
      for (Index k = 0; k < columns.cols(); ++k)
        all.middleCols(places[static_cast<size_t>(k)], 1) = columns.middleCols(k, 1);
      return all;
    };
    return Innovations<S>::of_predictor({modes.multiplier(modes.poles),
                                         spread(modes.to_states(modes.b), driving_), modes.C,
                                         spread(modes.D, direct_)});
  }

 private:
  /// Signals as columns of their joint triangular factor, after the free responses are projected out.
  struct Factor {
    Matrix<S> direct, y;
    Matrix<S> responses;  ///< The states' response to each driving signal, and then to themselves.
  };

  /// A slower pole cannot be told from an integrator.
  double largest_radius() const { return 1 - 1e-3 / static_cast<double>(samples_); }

  /// Replaces a signal by a mode's response to it.
  static void respond(Complex pole, Complex& state, Vector<Complex>& signal) {
    Complex z = state;
    for (Index t = 0; t < signal.size(); ++t) z = times(pole, z) + std::exchange(signal[t], z);
    state = magnitude(z) < 1e-30 ? 0 : z;  // It would go on as a slow subnormal number.
  }

  /// Some samples of one experiment, in the columns [free responses, direct, y, responses].
  Matrix<S> rows_at(const Modes<S>& modes, Index first, Index experiment, Matrix<Complex>& states) const {
    const Index n = modes.order(), count = std::min(samples_at_once, samples_ - first),
                drives = std::ssize(driving_), before = n + std::ssize(direct_) + signals_.l;
    Matrix<S> rows(count, before + n * (states.cols() - 1));
    const auto read = [&](Index row, auto* target) {
      for (Index t = 0; t < count; ++t) target[t] = signals_.w(row, (first + t) * signals_.h + experiment);
    };
    Index column = n;
    for (const Index row : direct_) read(row, &rows(0, column++));
    for (Index i = 0; i < signals_.l; ++i) read(signals_.first_output() + i, &rows(0, column++));

    Vector<Complex> signal(count), own(count);
    for (Index i = 0; i < modes.count(); ++i) {
      const auto write = [&](Index group, Index place, Vector<Complex>& z) {
        respond(modes.poles[i], states(i, group), z);
        for (Index t = 0; t < count; ++t) {
          if constexpr (is_complex<S>) {
            rows(t, place + i) = z[t];
          } else {
            rows(t, place + modes.partner(i)) = z[t].imag();
            rows(t, place + i) = z[t].real();
          }
        }
      };
      write(0, 0, signal.setZero());
      const bool with_poles = states.cols() > 1 + drives;
      own.setZero();
      for (Index k = 0; k < drives; ++k) {
        read(driving_[static_cast<size_t>(k)], signal.data());
        write(1 + k, before + k * n, signal);
        if (with_poles) add_multiple(own.data(), signal.data(), count, modes.b(i, k));
      }
      if (with_poles) write(1 + drives, before + drives * n, own);
    }
    return rows;
  }

  Factor factor(const Modes<S>& modes, bool with_poles) const {
    const Index n = modes.order(), groups = std::ssize(driving_) + (with_poles ? 1 : 0),
                direct = std::ssize(direct_), size = direct + signals_.l + n * groups;
    Matrix<S> all;
    for (Index experiment = 0; experiment < signals_.h; ++experiment) {
      Matrix<Complex> states =
          padded<Complex>(Matrix<Complex>::Ones(modes.count(), 1), modes.count(), 1 + groups);
      Matrix<S> r = Matrix<S>::Zero(n + size, n + size);
      for (Index first = 0; first < samples_; first += samples_at_once)
        r = merged_triangle(std::move(r), rows_at(modes, first, experiment, states));
      Matrix<S> forced = r.bottomRightCorner(size, size);
      all = experiment == 0 ? std::move(forced) : merged_triangle(std::move(all), std::move(forced));
    }
    return {all.leftCols(direct), all.middleCols(direct, signals_.l), all.rightCols(n * groups)};
  }

  /// regression(), for columns of any size.
  static Matrix<S> coefficients(const Matrix<S>& a, const Matrix<S>& b) {
    Vector<double> scale(a.cols());
    for (Index i = 0; i < a.cols(); ++i) scale[i] = 1 / power_of_two_near(norm<S>(a.middleCols(i, 1)));
    return scaled(scale, regression<S>(a * scale.asDiagonal(), b), Vector<double>::Ones(b.cols()));
  }

  Point fit_outputs(const Modes<S>& modes, const Factor& r, bool with_step) const {
    const Index n = modes.order();
    Matrix<S> x = Matrix<S>::Zero(r.y.rows(), n);
    for (Index k = 0; k < modes.b.cols(); ++k)
      add_product(x, r.responses.middleCols(k * n, n),
                  Matrix<S>(modes.multiplier(modes.b.col(k)).transpose()));
    const Matrix<S> known = hcat(x, r.direct), weights = coefficients(known, r.y), cd = weights.transpose();
    Point point{modes, std::pow(norm<S>(r.y - multiply(known, weights)), 2)};
    point.modes.C = cd.leftCols(n);
    point.modes.D = cd.rightCols(r.direct.cols());
    if (with_step) linearise(point, known, r);
    return point;
  }

  /// Kaufman's normal equations, with the columns `known` eliminated.
  static void linearise(Point& point, const Matrix<S>& known, const Factor& r) {
    const Modes<S>& modes = point.modes;
    const Index n = modes.order(), size = r.responses.cols();
    Matrix<S> left = hcat(r.responses, r.y);
    add_product(left, known, coefficients(known, left), -1);
    const Matrix<S> signals = multiply(left.leftCols(size).adjoint(), left);

    // A parameter moves the output along one direction by its own signal, and another by its partner's.
    Matrix<S> directions = padded(modes.C, modes.C.rows(), 2 * n);
    for (Index i = 0; i < modes.pairs; ++i) {
      const Index other = modes.partner(i);
      for (Index k = 0; k < modes.C.rows(); ++k) {
        directions(k, other) = -modes.C(k, i);
        directions(k, n + i) = directions(k, n + other) = modes.C(k, other);
      }
    }
    const Matrix<S> angles = multiply(directions.adjoint(), directions);
    const auto term = [&](Index p, Index part) {
      return std::pair{p % n + part * n, part == 0 ? p : p - p % n + modes.partner(p % n)};
    };
    const Index parts = modes.pairs > 0 ? 2 : 1;
    point.hessian = Matrix<S>::Zero(size, size);
    point.gradient = Matrix<S>::Zero(size, 1);
    for (Index p = 0; p < parts * size; ++p) {
      const auto [direction, signal] = term(p / parts, p % parts);
      for (Index k = 0; k < modes.C.rows(); ++k)
        point.gradient(p / parts) += conjugate(directions(k, direction)) * signals(signal, size + k);
      for (Index q = 0; q < parts * size; ++q) {
        const auto [other_direction, other_signal] = term(q / parts, q % parts);
        point.hessian(p / parts, q / parts) +=
            times(angles(direction, other_direction), signals(signal, other_signal));
      }
    }
  }

  const Signals<S>& signals_;
  Index samples_;
  std::vector<Index> driving_, direct_;  ///< The rows of w that reach the states, and the outputs at once.
};

}}  // namespace tpds::detail
