#pragma once

#include <algorithm>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/core/progress.hpp"
#include "tpds/reduce/detail/records/modal_fit.hpp"
#include "tpds/reduce/detail/records/subspace.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// The fitted samples of each experiment that give a RecordView its least depth.
inline Index fewest_samples(Index channels, Index h) { return (3 * channels + h - 1) / h + 2; }

/// A record with its inputs delayed by a guess, which may be 0.
template <class S>
struct RecordView {
  RecordView(Signals<S> shifted, std::vector<Index> by, Index wanted_order)
      : signals(std::move(shifted)), delays(std::move(by)), windows(signals, depth_for(wanted_order)) {}

  /// The states that the delays take. No more than one chain for each output can be seen.
  Index delay_states() const {
    std::vector<Index> sorted = delays;
    std::sort(sorted.rbegin(), sorted.rend());
    return std::accumulate(sorted.begin(), sorted.begin() + std::min(signals.m, signals.l), Index{0});
  }

  /// Two future samples and a past one.
  static constexpr Index least_depth = 3;

  Signals<S> signals;
  std::vector<Index> delays;
  Windows<S> windows;

 private:
  Index depth_for(Index order) const {
    constexpr Index usual = 72, most_columns = 1000;  // The factor costs their square for each sample.
    const Index affordable = std::min(usual, most_columns / (signals.m + signals.l));
    const Index needed = least_depth * (1 + std::max<Index>(0, order - delay_states()) / signals.l);
    // Only an order that could not be had otherwise gets windows that the samples barely determine.
    return std::max(std::min(std::max(affordable, needed), Windows<S>::deepest(signals, 2)),
                    std::min(needed / 2 + 2, Windows<S>::deepest(signals, 1)));
  }
};

/// One model of a view, and how it did.
template <class S>
struct Trial {
  std::shared_ptr<const RecordView<S>> view{};
  Focus focus{};
  Innovations<S> model{};
  Misfit misfit{};
  Index horizon = 0, refinements = 0;

  bool exists() const { return misfit.whole < infinity; }
  Index order() const { return model.g.order() + view->delay_states(); }
  double parameters() const {
    const Index m = view->signals.m, l = view->signals.l;
    return static_cast<double>(model.g.order() * (m + l + (focus.predicts ? l : 0)) + l * (m + 1));
  }
  /// The whole record's misfit, with Schwarz's penalty for each parameter.
  double penalised() const {
    if (!exists()) return infinity;
    const double equations = view->signals.equations();
    return misfit.whole * std::pow(equations, parameters() / equations);
  }
  void keep_better(Trial other) {
    if (other.penalised() < penalised()) *this = std::move(other);
  }
};

/// Takes up to `most_steps` from a start, and returns the last point that the held-out part does not refute.
/// With `uses_all`, that part is fitted too.
template <class S>
Trial<S> refined(Trial<S> trial, const ModalFit<S>& fit, const Modes<S>& start, Index most_steps,
                 bool uses_all) {
  const Signals<S>& signals = trial.view->signals;
  trial.model = fit.model(start);
  trial.misfit = misfit_of(trial.model, signals);
  if (most_steps == 0) return trial;
  // Differences below this are within the held-out part's own scatter.
  const double slack = 1 + 4 / static_cast<double>(std::max<Index>(1, signals.held * signals.h));
  constexpr double settled = 1e-4, most_damping = 1e4;
  constexpr Index patience = 4;
  double damping = 1e-4, best = trial.misfit.held;
  auto point = fit.at(start);
  for (Index tries = 0, steps = 0; tries < most_steps && damping < most_damping; ++tries) {
    const auto modes = fit.stepped(point, damping);
    auto next = modes ? fit.at(*modes) : decltype(point){};
    if (!(next.cost < point.cost)) {
      if (next.cost <= (1 + settled / 100) * point.cost) break;
      damping *= 30;
      continue;
    }
    const bool has_settled = next.cost > (1 - settled) * point.cost && damping < 1;
    point = std::move(next);
    damping /= 10;
    ++steps;
    Innovations<S> model = fit.model(point.modes);
    const Misfit misfit = misfit_of(model, signals);
    best = std::min(best, misfit.held);
    if (uses_all || signals.held == 0 ? misfit.whole <= trial.misfit.whole : misfit.held <= slack * best)
      trial = {trial.view, trial.focus, std::move(model), misfit, trial.horizon, steps};
    if (has_settled || steps >= trial.refinements + patience) break;
  }
  return trial;
}

/// The trial again from all samples, and refined if that helped before.
template <class S>
Trial<S> fitted_to_all(Trial<S> trial) {
  const Signals<S>& signals = trial.view->signals;
  if (signals.held == 0 || trial.model.g.order() == 0) return trial;
  const ModalFit<S> fit(signals, trial.focus, signals.samples());
  if (const auto start = fit.start(trial.model.error_filter())) {
    Trial<S> fresh = trial;
    fresh.refinements = 0;
    fresh = refined(fresh, fit, start->modes, 2 * trial.refinements, true);
    fresh.refinements = trial.refinements;
    trial.keep_better(std::move(fresh));
  }
  return trial;
}

/// The best model of a view at each order: from two subspace methods at several horizons, then refined.
template <class S>
class ModelSearch {
 public:
  ModelSearch(std::shared_ptr<const RecordView<S>> view, Focus focus, Monitor& monitor)
      : view_(std::move(view)), focus_(focus), monitor_(monitor) {
    const Index depth = view_->windows.depth(), longest = 2 * depth / 3;
    for (Index horizon = 2;; horizon *= 2) {
      monitor.poll();
      const Index future = 4 * horizon > 3 * longest ? longest : horizon,
                  past = std::min(future, depth - future);
      if (!focus.predicts) moesp_.emplace_back(future, Moesp<S>(view_->windows, past, future));
      if (pbsid_.empty() || past > pbsid_.back().first)
        pbsid_.emplace_back(past, Pbsid<S>(view_->windows, past, focus.is_direct));
      if (future == longest) break;
    }
  }

  const RecordView<S>& view() const { return *view_; }
  Focus focus() const { return focus_; }

  /// The most states that the record shows above rounding, and has the samples for.
  Index most_states() const {
    Index most = 0;
    for (const auto& method : moesp_) most = std::max(most, method.second.rank());
    for (const auto& method : pbsid_) most = std::max(most, method.second.rank());
    return most;
  }

  /// A model from the longest horizon, neither refitted nor made stable.
  Innovations<S> rough(Index n) const {
    const Pbsid<S>& method = pbsid_.back().second;
    return method.model(std::min(n, method.rank()));
  }

  /// The best of n states, beside those of the delays. `hint` is one more A and C to start from.
  Trial<S> best(Index n, bool is_thorough, const StateSpace<S>* hint = nullptr) const {
    const ModalFit<S> fit(view_->signals, focus_, view_->signals.fitted());
    std::vector<std::pair<Index, typename ModalFit<S>::Point>> starts;
    const auto add_start = [&](Index horizon, const StateSpace<S>& dynamics) {
      monitor_.poll();
      if (auto point = n > 0 ? fit.start(dynamics) : std::nullopt)
        starts.emplace_back(horizon, std::move(*point));
    };
    // A delay or a repeated pole has no modal form, so each whole model competes as it is.
    Trial<S> result;
    for (const auto& [horizon, method] : pbsid_) {
      if (method.rank() < n) continue;
      Innovations<S> model = with_focus(method.model(n));
      const Misfit misfit = misfit_of(model, view_->signals);
      if (is_modest(n)) add_start(horizon, model.error_filter());
      result.keep_better({view_, focus_, std::move(model), misfit, horizon});
      if (n == 0 || result.misfit.whole <= exact) return result;
    }
    for (const auto& [horizon, method] : moesp_) {
      if (method.rank() >= n) add_start(horizon, method.dynamics(n));
    }
    if (hint != nullptr) add_start(result.horizon, *hint);

    std::stable_sort(starts.begin(), starts.end(),
                     [](const auto& a, const auto& b) { return a.second.cost < b.second.cost; });
    for (size_t k = 0; k < std::min<size_t>(starts.size(), is_thorough ? 2 : 1); ++k) {
      monitor_.poll();
      result.keep_better(refined<S>({view_, focus_, {}, {}, starts[k].first}, fit, starts[k].second.modes,
                                    is_thorough ? 24 : 8, false));
    }
    return result;
  }

  /// A mean square that nothing improves on.
  static constexpr double exact = 1e4 * signal_rounding * signal_rounding;

 private:
  /// A predictor has a signal for each state and channel, and each pass costs the square of their number.
  bool is_modest(Index n) const { return !focus_.predicts || n * view_->windows.channels() <= 300; }

  Innovations<S> with_focus(Innovations<S> model) const {
    if (!focus_.predicts) return Innovations<S>::simulating(std::move(model.g));
    // Clean data says nothing of K.
    const Matrix<S> a = model.error_filter().A;
    if (grows(a)) model.K += stabilising_gain(a, model.g.C);
    return model;
  }

  std::shared_ptr<const RecordView<S>> view_;
  Focus focus_;
  Monitor& monitor_;
  std::vector<std::pair<Index, Moesp<S>>> moesp_;  ///< By horizon.
  std::vector<std::pair<Index, Pbsid<S>>> pbsid_;
};

/// The best model of this order over all views, or of the highest that the record has.
template <class S>
Trial<S> best_of_order(const std::vector<ModelSearch<S>>& searches, Index order) {
  Trial<S> best;
  for (const ModelSearch<S>& search : searches) {
    Trial<S> own;
    for (Index n = std::min(order - search.view().delay_states(), search.most_states());
         n >= 0 && !own.exists(); --n)
      own = search.best(n, true);
    best.keep_better(std::move(own));
    if (best.misfit.whole <= ModelSearch<S>::exact) break;
  }
  return best;
}

/// The model of the lowest order, from `least` up, that does about as well as any on the held-out part.
/// The penalised misfit takes its place if there is none, and for a predictor, which needs every state of the
/// noise that the record shows.
template <class S>
Trial<S> best_of_any_order(const std::vector<ModelSearch<S>>& searches, Index least) {
  const Signals<S>& signals = searches.back().view().signals;
  const bool by_held = signals.held > 0 && !searches.back().focus().predicts;
  const auto merit = [&](const Trial<S>& trial) { return by_held ? trial.misfit.held : trial.penalised(); };
  const double slack = by_held ? 1.01 + 8 / static_cast<double>(signals.held * signals.h) : 1.001;
  constexpr Index patience = 4, most_states = 64;
  std::vector<std::pair<const ModelSearch<S>*, Trial<S>>> tried;
  double best = infinity;
  for (const ModelSearch<S>& search : searches) {
    const Index first = std::clamp<Index>(least - search.view().delay_states(), 0, search.most_states());
    const Index last = std::min(search.most_states(), std::max(most_states, 2 * first));
    double own = infinity, own_whole = infinity;
    for (Index n = first, in_vain = 0; in_vain < patience && best > ModelSearch<S>::exact;
         n = std::min(last, n + 1 + n / 8)) {
      const Trial<S>& trial = tried.emplace_back(&search, search.best(n, false)).second;
      // Until the order is near the plant's, a step may help on the fitted part alone.
      in_vain = merit(trial) * slack < own || 1.1 * trial.penalised() < own_whole ? 0 : in_vain + 1;
      own = std::min(own, merit(trial));
      own_whole = std::min(own_whole, trial.penalised());
      best = std::min(best, own);
      if (n == last) break;
    }
  }
  // Without noise a sensor's rounding repeats in the held-out part, and would pass for dynamics.
  // A model that does far better shows that the steps are the plant's own.
  if (const double floor = quantisation_error(signals); best > 1e-4 * floor) best = std::max(best, floor);
  const auto rank = [&](const Trial<S>& trial) {
    const bool is_good = trial.exists() && merit(trial) <= slack * best;
    return std::pair{!is_good, is_good ? static_cast<double>(trial.order()) + trial.parameters() : 0};
  };
  auto [search, trial] = *std::min_element(tried.begin(), tried.end(), [&](const auto& a, const auto& b) {
    return rank(a.second) < rank(b.second);
  });
  if (trial.exists() && trial.misfit.whole > ModelSearch<S>::exact)
    trial.keep_better(search->best(trial.model.g.order(), true));
  return trial;
}

}}  // namespace tpds::detail
