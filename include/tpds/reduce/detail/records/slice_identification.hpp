#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/bt.hpp"
#include "tpds/reduce/detail/records/diagnosis.hpp"
#include "tpds/reduce/detail/records/model_search.hpp"
#include "tpds/reduce/detail/records/offsets.hpp"
#include "tpds/reduce/detail/stabilize.hpp"
#include "tpds/reduce/record_fit.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// The ways in which a record can fall short. Each has at most one warning.
enum Doubt : size_t {
  poor_input,
  short_record,
  no_reference,
  biased_by_loop,
  instability,
  drift,
  doubt_count
};

/// One slice's model, in scaled channels.
struct IdentifiedSlice {
  using C = std::complex<double>;

  StateSpace<C> model;
  Matrix<C> offsets;    ///< [u₀; y₀].
  HankelValues hankel;  ///< Before any cut.
  /// ŷ on the held-out part, from the model that has not seen it.
  Matrix<C> outputs;
  /// For each output there: the mean square of y − ŷ, and the variance of y.
  Vector<double> error, variance;
  double whole_error = 0, whole_variance = 0;  ///< Over all outputs and samples, for the final model.
  double uncertainty = 0;                      ///< About the error that noise leaves in the model's output.
  bool by_prediction = false;
  RecordChoices choices;
  std::array<std::string, doubt_count> doubts;
};

/// A slice whose best model is found, and waits for the rule to say how many states it keeps.
struct PendingSlice {
  HankelValues hankel;
  std::function<IdentifiedSlice(Index order)> finish;
};

/// A chain of states before each input, which holds it back by so many samples.
template <class S>
StateSpace<S> with_delays(StateSpace<S> g, const std::vector<Index>& delays) {
  for (Index k = 0; k < g.B.cols(); ++k) {
    const Index n = g.order(), delay = delays[static_cast<size_t>(k)], l = g.C.rows();
    if (delay == 0) continue;
    g = {padded(g.A, n + delay, n + delay), padded(g.B, n + delay, g.B.cols()), padded(g.C, l, n + delay),
         g.D};
    for (Index i = 0; i < n; ++i) g.A(i, n) = std::exchange(g.B(i, k), 0);
    for (Index i = 0; i < l; ++i) g.C(i, n) = std::exchange(g.D(i, k), 0);
    for (Index i = n + 1; i < n + delay; ++i) g.A(i - 1, i) = 1;
    g.B(n + delay - 1, k) = 1;
  }
  return g;
}

/// A trial's plant with its delays, balanced.
template <class S>
class BalancedPlant {
 public:
  explicit BalancedPlant(const Trial<S>& trial)
      : balance_(staged_bt(with_delays(trial.model.plant(), trial.view->delays), job_)) {}

  const HankelValues& hankel() const { return balance_.hankel; }

  StateSpace<S> cut(Index order) const {
    const Index kept = std::clamp<Index>(order - hankel().unstable, 0, hankel().available);
    return convert<S>(truncate_slice(balance_, kept, kept, job_).reduced.model);
  }

  bool loses_states(Index order) const {
    return hankel().at(std::max<Index>(0, order - hankel().unstable)) >
           100 * signal_rounding * hankel().at(0);
  }

 private:
  Job job_{.method = {},
           .tubes = 1,
           .time = discrete,
           .guarantee = Guarantee::bound,
           .up_to = {},
           .keep_unstable = true};
  SliceBalance<std::complex<double>> balance_;
};

/// Finds one slice's model. It fits the simulation, unless the record shows a loop that would bias that fit,
/// or a plant that cannot be simulated.
template <class S>
class SliceIdentification {
 public:
  /// Without an order it chooses one. The monitor must outlive this.
  SliceIdentification(const Signals<S>& signals, std::optional<Index> order, const IdentifyOptions& options,
                      Monitor& monitor)
      : order_(order), monitor_(monitor) {
    add_views(signals);
    simulations_ = searches({});
    trial_ = order ? best_of_order(simulations_, *order) : best_of_any_order(simulations_, 0);
    const Feedback feedback = FeedbackTests<S>(trial_.view->windows).result(is_held(signals));
    if (feedback.fixes_input && signals.held > 0) {
      doubts_[no_reference] = input_from_output;
    } else if (options.closed_loop || feedback.is_shown() || seems_unstable()) {
      consider_prediction(feedback, options);
    }
  }

  HankelValues hankel() const { return BalancedPlant<S>(trial_).hankel(); }

  IdentifiedSlice finish(Index order) {
    const BalancedPlant<S> uncut(trial_);
    // Under feedback a fit of lower order would be biased, so there the cut stands as it is.
    const bool searches_again = uncut.loses_states(order) && !trial_.focus.predicts;
    if (searches_again) {
      const StateSpace<S> cut = uncut.cut(order);
      trial_ = best_of_order(simulations_, order);
      trial_.keep_better(simulations_.back().best(cut.order(), true, &cut));
    }
    IdentifiedSlice result;
    score((searches_again ? BalancedPlant<S>(trial_) : uncut).cut(order), result);

    Trial<S> last = fitted_to_all(trial_);
    if (grows(last.model.g.A) != grows(trial_.model.g.A)) last = trial_;
    const BalancedPlant<S> balanced(last);
    settle(balanced.cut(order), result);
    result.hankel = searches_again ? uncut.hankel() : balanced.hankel();
    result.hankel.unstable = balanced.hankel().unstable;
    result.uncertainty = std::sqrt(last.misfit.whole * last.parameters() / signals().equations());
    result.choices = {last.horizon, last.view->delays, last.refinements, last.focus.predicts};
    doubt_the_record(last);
    constexpr double far_from_the_mean = 5;  // In deviations of the input.
    if (max_abs<IdentifiedSlice::C>(result.offsets.topRows(signals().m)) > far_from_the_mean) {
      doubts_[drift] =
          "the output drifts, which the model explains by a slow pole and a u_offset far outside the "
          "input's range; unless the plant integrates, remove the trend from the record";
    }
    result.doubts = doubts_;
    return result;
  }

 private:
  /// The samples from which a final model's initial state is fitted. A slow mode needs many.
  static constexpr Index settling = 2000;

  const Signals<S>& signals() const { return views_.back()->signals; }

  /// The delays that were found, some shorter ones in case noise hid the start, and last none.
  void add_views(const Signals<S>& signals) {
    const std::vector<Index> found = input_delays(signals);
    for (const Index sooner : {0, 3, 11}) {
      std::vector<Index> delays = found;
      for (Index& delay : delays) delay = std::max<Index>(0, delay - sooner);
      const Index longest = *std::max_element(delays.begin(), delays.end());
      if (longest < 2) break;
      if (order_ && longest > *order_) {
        skipped_delay_ = std::max(skipped_delay_, longest);
        continue;
      }
      Signals<S> shifted = signals.delayed(delays);
      if (Windows<S>::deepest(shifted, 2) >= RecordView<S>::least_depth)
        views_.push_back(std::make_shared<RecordView<S>>(std::move(shifted), delays, order_.value_or(0)));
    }
    views_.push_back(
        std::make_shared<RecordView<S>>(signals, std::vector<Index>(found.size()), order_.value_or(0)));
  }

  std::vector<ModelSearch<S>> searches(Focus focus) const {
    std::vector<ModelSearch<S>> all;
    all.reserve(views_.size());
    for (const auto& view : views_) all.emplace_back(view, focus, monitor_);
    return all;
  }

  bool seems_unstable() const {
    constexpr Index spare_states = 8;
    return trial_.misfit.whole > ModelSearch<S>::exact &&
           std::any_of(simulations_.begin(), simulations_.end(), [&](const ModelSearch<S>& search) {
             const StateSpace<S> g = search.rough(std::max(trial_.model.g.order(), spare_states)).plant();
             return grows(g.A) && bounded_misfit(g, search.view().signals) < trial_.misfit.whole;
           });
  }

  /// The trial with its poles reflected, unless the record is far less likely then.
  static Trial<S> stable_if_possible(Trial<S> trial) {
    if (!trial.exists() || !grows(trial.model.g.A)) return trial;
    Trial<S> stable = trial;
    stable.model.g.A = reflected(trial.model.g.A);
    stable.misfit = misfit_of(stable.model, trial.view->signals);
    constexpr double four_deviations = 64;  // Squared, and twice as far as the circle.
    const double evidence =
        trial.view->signals.equations() * std::log(stable.misfit.whole / trial.misfit.whole);
    return evidence > four_deviations ? trial : stable;
  }

  /// A predictor needs states for the noise too, so its order is its own, and the rule cuts its plant after.
  void consider_prediction(const Feedback& feedback, const IdentifyOptions& options) {
    const Focus focus{.predicts = true, .is_direct = feedback.is_instant && !options.closed_loop};
    const Trial<S> rival = stable_if_possible(best_of_any_order(searches(focus), order_.value_or(0)));
    if (!rival.exists()) return;
    const double radius = spectral_radius(rival.model.g.A);
    const bool is_unstable = grows(rival.model.g.A);
    const StateSpace<S> plant = BalancedPlant<S>(rival).cut(order_.value_or(rival.order()));
    const double ratio = std::sqrt(bounded_misfit(plant, signals()) / trial_.misfit.whole);
    // Feedback lets a wrong model follow some of the disturbance, so the right one may simulate worse: a
    // little, or much where the loop is strong and the disturbance is most of the output.
    const bool is_disturbed = (feedback.strength > 0.08 || feedback.is_simple) && trial_.misfit.whole > 0.25;
    const double allowed = is_disturbed ? 3 : is_unstable ? 0.9 : feedback.is_shown() ? 1.15 : 1;
    if (!options.closed_loop && !(ratio <= allowed)) {
      if (feedback.strength > 0.02 || feedback.is_simple) {
        doubts_[biased_by_loop] =
            "the output acts back on the input: the model simulates this loop's record, but may be far from "
            "the "
            "plant alone, which closed_loop estimates";
      }
    } else if (is_unstable && options.stabilize) {
      doubts_[instability] = message("the record shows a pole of modulus ", radius,
                                     "; stabilize gave the best stable model, which is not the plant");
    } else {
      trial_ = rival;
      if (is_unstable)
        doubts_[instability] = message("the model is unstable, with a pole of modulus ", radius);
      if (focus.is_direct && feedback.is_shown()) {
        doubts_[biased_by_loop] =
            "the output acts back on the input, and the two move within one sample, which was taken for the "
            "plant's D; if it is the controller's, set closed_loop";
      }
    }
  }

  /// Runs a model that was fitted without the held-out part.
  void score(const StateSpace<S>& plant, IdentifiedSlice& result) const {
    const Signals<S>& w = signals();
    const Matrix<S> K = running_gain(plant);
    const Matrix<S> e = errors_of(with_offsets(plant, K, fitted_offsets(plant, K, w)), w, settling);
    const Index count = (w.held > 0 ? w.held : w.samples()) * w.h, first = e.cols() - count;
    result.by_prediction = grows(plant.A);
    result.outputs =
        convert<IdentifiedSlice::C>(Matrix<S>(w.w.bottomRightCorner(w.l, count) - e.rightCols(count)));
    result.error = result.variance = Vector<double>(w.l);
    for (Index i = 0; i < w.l; ++i) {
      result.error[i] = mean_square(e, i, first, count, false);
      result.variance[i] = mean_square(w.w, w.first_output() + i, first, count, true);
    }
  }

  /// Takes the final model, with offsets from all samples.
  void settle(const StateSpace<S>& plant, IdentifiedSlice& result) const {
    Signals<S> w = signals();
    w.held = 0;
    const Matrix<S> K = running_gain(plant), offsets = fitted_offsets(plant, K, w);
    result.model = convert<IdentifiedSlice::C>(plant);
    result.offsets = convert<IdentifiedSlice::C>(offsets);
    result.whole_error = std::pow(norm(errors_of(with_offsets(plant, K, offsets), w, settling)), 2);
    result.whole_variance = std::pow(norm<S>(w.w.bottomRows(w.l)), 2);
  }

  void doubt_the_record(const Trial<S>& trial) {
    const Signals<S>& w = signals();
    const Windows<S>& windows = trial.view->windows;
    const Index n = trial.model.g.order(), needed = std::min(windows.depth(), 2 * ((n + w.l - 1) / w.l) + 1);
    // A direction must stand out of what the noise averages down to.
    const double level = std::clamp(3 * std::sqrt(trial.misfit.whole / static_cast<double>(windows.count())),
                                    1e3 * signal_rounding, 0.1);
    if (const Index found = excitation(windows, level); found == 0) {
      doubts_[poor_input] =
          "an input is still, or moves as the others do, so the model says nothing of its effect";
    } else if (found < needed) {
      doubts_[poor_input] =
          message("the input is too poor for ", n, " states: its delays span ", found, " of the ", needed,
                  " directions needed, so other inputs may give other outputs");
    } else if (constexpr double wild = 2;
               !grows(trial.model.g.A) && unexcited_gain(trial.model.plant(), windows, level) > wild) {
      doubts_[poor_input] =
          "the input is too poor for this model: most of its gain lies at frequencies that the input lacks, "
          "and may be "
          "false; a delay that a smooth input hides has that effect";
    }
    constexpr double equations_each = 5;
    const bool is_capped = order_ && trial.order() < *order_ && trial.misfit.whole > ModelSearch<S>::exact;
    if (skipped_delay_ > 0 && trial.view == views_.back() && trial.misfit.whole > 0.1) {
      doubts_[short_record] = message("an input seems delayed by ", skipped_delay_,
                                      " samples, which takes as many states; ask for a higher order");
    } else if (w.equations() < equations_each * trial.parameters() ||
               (is_capped && doubts_[poor_input].empty())) {
      doubts_[short_record] = message("the record is too short for order ", order_.value_or(trial.order()),
                                      ": it has ", w.samples() * w.h, " samples");
    }
  }

  std::optional<Index> order_;
  Monitor& monitor_;
  std::vector<std::shared_ptr<const RecordView<S>>> views_;
  std::vector<ModelSearch<S>> simulations_;
  Index skipped_delay_ = 0;  ///< One that the order has no room for.
  Trial<S> trial_;
  std::array<std::string, doubt_count> doubts_;
};

template <class S>
PendingSlice identify_slice(const Signals<S>& signals, std::optional<Index> order,
                            const IdentifyOptions& options, Monitor& monitor) {
  auto slice = std::make_shared<SliceIdentification<S>>(signals, order, options, monitor);
  return {slice->hankel(), [slice](Index kept) { return slice->finish(kept); }};
}

}}  // namespace tpds::detail
