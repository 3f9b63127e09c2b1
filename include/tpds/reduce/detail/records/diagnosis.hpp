#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/records/windows.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

// What a record shows of its delays, its input and its feedback, before any model is fitted.

/// Columns of unit norm with what each channel's own `past` does not predict, or 0 if it predicts all.
template <class S>
Matrix<S> whitened(const Signals<S>& signals, Index first_row, Index channels, Index past) {
  const Index h = signals.h, count = (signals.fitted() - past) * h;
  Matrix<S> result = Matrix<S>::Zero(count, channels);
  for (Index i = 0; i < channels; ++i) {
    const Signals<S> own{signals.w.middleRows(first_row + i, 1), 1, 0, h, signals.held};
    const Windows<S> windows(own, past + 1);
    const Matrix<S> weights =
        regression(hcat(windows.inputs(0, past), windows.constant()), windows.inputs(past)).adjoint();
    S* const rest = &result(0, i);
    for (Index t = 0; t < count; ++t) rest[t] = own.w(past * h + t) - weights(past);
    for (Index k = 0; k < past; ++k) add_multiple(rest, own.w.data() + k * h, count, -weights(k));
    const double size = euclidean_norm<double>(parts(rest, count));
    const bool is_predictable = size <= std::sqrt(signal_rounding * static_cast<double>(count));
    for (Index t = 0; t < count; ++t) rest[t] *= is_predictable ? 0 : 1 / size;
  }
  return result;
}

/// The samples by which each input's first effect comes later than one step, from the correlation of the
/// whitened channels (Haugh, 1976). Noise can hide a slow start, so these may be too long.
template <class S>
std::vector<Index> input_delays(const Signals<S>& signals) {
  constexpr Index longest = 256, longest_past = 16, fewest_samples = 64;
  std::vector<Index> delays(static_cast<size_t>(signals.m));
  if (signals.fitted() < fewest_samples) return delays;
  const Index lags = std::min(longest + 1, signals.fitted() / 4),
              past = std::min(longest_past, signals.fitted() / 32);
  const Matrix<S> u = whitened(signals, 0, signals.m, past),
                  y = whitened(signals, signals.first_output(), signals.l, past);
  Matrix<double> strongest = Matrix<double>::Zero(lags + 1, signals.m);
  // Lag 0 is left out, as feedback shows there too.
  for (Index lag = 1; lag <= lags; ++lag) {
    const Index count = u.rows() - lag * signals.h;
    const Matrix<S> correlation = multiply(y.bottomRows(count).adjoint(), u.topRows(count));
    for (Index k = 0; k < signals.m; ++k) strongest(lag, k) = max_abs<S>(correlation.middleCols(k, 1));
  }
  const double by_chance = 5 / std::sqrt(static_cast<double>(u.rows()));
  for (Index k = 0; k < signals.m; ++k) {
    const double level = std::max(by_chance, max_abs<double>(strongest.middleCols(k, 1)) / 4);
    for (Index lag = lags; lag > 0; --lag) {
      if (strongest(lag, k) > level) delays[static_cast<size_t>(k)] = lag - 1;
    }
  }
  return delays;
}

/// What the order of events in a record says of a loop around the plant.
struct Feedback {
  /// How much later inputs lower the error of predicting the output, as a part of it, if that is beyond
  /// chance (Sims, 1972). In an open loop they know nothing of its noise.
  double strength = 0;
  /// A controller of low order explains the input with far fewer parameters than its own past does.
  bool is_simple = false;
  /// The output determines the input, which its own past does not. Then the loop has no reference.
  bool fixes_input = false;
  /// The present input tells most of what is new in the output, as a D would.
  bool is_instant = false;

  bool is_shown() const { return strength > 0 || is_simple; }
};

/// Whether every input moves and then stays for a while, as a test signal of steps does.
template <class S>
bool is_held(const Signals<S>& signals) {
  for (Index k = 0; k < signals.m; ++k) {
    Index repeats = 0;
    for (Index i = signals.h; i < signals.w.cols(); ++i)
      repeats += signals.w(k, i) == signals.w(k, i - signals.h) ? 1 : 0;
    if (2 * repeats < signals.w.cols()) return false;
  }
  return true;
}

/// Regressions among the past, the present and the future of short windows.
template <class S>
class FeedbackTests {
 public:
  explicit FeedbackTests(const Windows<S>& all)
      : past_(std::min({Index{16}, std::max<Index>(2, 200 / all.channels()), (2 * all.depth() - 2) / 3})),
        windows_(all.shortened(past_ + 1 + (past_ + 1) / 2)),
        z_(windows_.both(0, past_)),
        u_(windows_.inputs(past_)),
        y_(windows_.outputs(past_)) {}

  /// An input that is_held() comes from no linear controller, however well the output explains it.
  Feedback result(bool input_is_held) const {
    Feedback found;
    if (windows_.count() < 2 * windows_.depth() * windows_.channels()) return found;
    const Matrix<S> later = windows_.inputs(past_ + 1, (past_ + 1) / 2);
    const Vector<double> by_past = left(z_, y_), by_present = left(hcat(z_, u_), y_),
                         by_future = left(hcat(hcat(z_, u_), later), y_);
    bool is_noisy = true;
    for (Index i = 0; i < y_.cols(); ++i) {
      if (is_beyond_chance(by_present[i], by_future[i], later.cols()))
        found.strength = std::max(found.strength, 1 - by_future[i] / by_present[i]);
      found.is_instant = found.is_instant || (by_past[i] > rounding && by_present[i] < by_past[i] / 9);
      is_noisy = is_noisy && by_present[i] > rounding;
    }
    found.fixes_input = !input_is_held && fixes_input();
    found.is_simple = !input_is_held && is_noisy && has_simple_controller();
    return found;
  }

 private:
  static constexpr double rounding = 1e4 * signal_rounding * signal_rounding;

  static Vector<double> left(const Matrix<S>& regressors, const Matrix<S>& targets) {
    const Matrix<S> rest = residual(Windows<S>::varying(regressors), Windows<S>::varying(targets));
    Vector<double> squares(rest.cols());
    for (Index i = 0; i < rest.cols(); ++i) squares[i] = std::pow(norm<S>(rest.middleCols(i, 1)), 2);
    return squares;
  }

  /// Whether the fall from one mean square to another is six deviations more than so many regressors give.
  bool is_beyond_chance(double before, double after, Index regressors) const {
    const auto freedom = static_cast<double>(regressors),
               spare = static_cast<double>(windows_.count() - z_.cols());
    return before > rounding && spare * (1 - after / before) > freedom + 6 * std::sqrt(2 * freedom) + 8;
  }

  /// A plant with a D can be inverted too, and with spare outputs it nearly always can. So the present output
  /// counts only if the input is not white, and beside spare outputs only for a controller without memory.
  bool fixes_input() const {
    // A controller without memory is plain even through a coarse log or a saturating actuator.
    constexpr double next_to_nothing = 1e-3, little = 0.1;
    const Vector<double> size = left(windows_.constant(), u_),
                         by_itself = left(windows_.inputs(0, past_), u_), by_earlier = left(z_, u_),
                         at_once = left(y_, u_),
                         by_output = left(y_.cols() > u_.cols() ? y_ : hcat(z_, y_), u_);
    for (Index k = 0; k < u_.cols(); ++k) {
      const bool is_coloured = is_beyond_chance(size[k], by_itself[k], past_ * u_.cols());
      const double unknown = std::min(by_earlier[k], is_coloured ? by_output[k] : size[k]);
      const bool is_fixed =
          unknown < next_to_nothing * by_itself[k] || (is_coloured && at_once[k] < little * by_itself[k]);
      if (by_itself[k] > 1e-4 * size[k] && is_fixed) return true;
    }
    return false;
  }

  /// Schwarz's criterion for a regression: lower is likelier.
  double criterion(const Matrix<S>& regressors, const Matrix<S>& targets) const {
    const auto count = static_cast<double>(windows_.count());
    double sum = static_cast<double>(regressors.cols() * targets.cols()) * std::log(count);
    const Vector<double> sizes =
        singular_values(residual(Windows<S>::varying(regressors), Windows<S>::varying(targets)));
    for (Index i = 0; i < sizes.size(); ++i) sum += 2 * count * std::log(std::max(sizes[i], signal_rounding));
    return sum;
  }

  /// White noise that is fed back looks just like a D, but then the input's spectrum happens to fit the
  /// plant.
  bool has_simple_controller() const {
    constexpr Index most_memory = 3;
    constexpr double decisive = 10;
    double open = infinity, closed = infinity, without_d = infinity, with_d = infinity;
    for (Index lags = 0; lags <= past_; ++lags) {
      open = std::min(open, criterion(windows_.inputs(past_ - lags, lags), u_));
      if (lags > most_memory && lags < past_) continue;
      const Matrix<S> recent = windows_.both(past_ - lags, lags);
      without_d = std::min(without_d, criterion(recent, y_));
      with_d = std::min(with_d, criterion(hcat(recent, u_), y_));
      if (lags <= most_memory) closed = std::min(closed, criterion(hcat(recent, y_), u_));
    }
    return closed + without_d + decisive < open + std::min(without_d, with_d);
  }

  Index past_;
  Windows<S> windows_;
  Matrix<S> z_, u_, y_;  ///< The past of both, and the present of each.
};

inline constexpr const char* input_from_output =
    "the input is a function of the output; if a controller made it without a reference, the model is that "
    "controller's inverse and not the plant";

/// The directions above `level` that the delays of the poorest input span. A sine spans 2. It is 0 if some
/// inputs move as one.
template <class S>
Index excitation(const Windows<S>& windows, double level) {
  const auto rank = [&](const Matrix<S>& a) { return count_above(singular_values(a), level); };
  const Matrix<S> present = Windows<S>::varying(windows.inputs(0));
  Index fewest = rank(present) < present.cols() ? 0 : windows.depth();
  for (Index k = 0; k < present.cols(); ++k)
    fewest = std::min(fewest, rank(Windows<S>::varying(windows.input(k))));
  return fewest;
}

/// The size of the part of a plant's pulse response that lies in the directions below `level`, where the
/// record cannot show it.
template <class S>
double unexcited_gain(const StateSpace<S>& plant, const Windows<S>& windows, double level) {
  const Index depth = windows.depth();
  double largest = 0;
  for (Index k = 0; k < plant.B.cols(); ++k) {
    // A window ends with its latest sample, and holds conjugates.
    Matrix<S> response(plant.C.rows(), depth), x = plant.B.middleCols(k, 1);
    response.rightCols(1) = plant.D.middleCols(k, 1);
    for (Index t = depth - 2; t >= 0; --t, x = multiply(plant.A, x))
      response.middleCols(t, 1) = multiply(plant.C, x);
    const Svd<S> f = svd(Windows<S>::varying(windows.input(k)));
    const Matrix<S> unseen = multiply(response, f.v.rightCols(f.v.cols() - count_above(f.values, level)));
    largest = std::max<double>(largest, norm(unseen) / std::sqrt(static_cast<double>(plant.C.rows())));
  }
  return largest;
}

}}  // namespace tpds::detail
