#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/core/progress.hpp"
#include "tpds/reduce/detail/krylov_space.hpp"
#include "tpds/reduce/detail/probe_plan.hpp"
#include "tpds/reduce/detail/slice_balance.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

struct ProjectionTask {
  TimeBase time;
  double accuracy;  ///< Relative to the slice's largest gain.
  double rounding;  ///< The epsilon of the data.
  Index max_steps;  ///< The most sparse factorisations.
  std::optional<Band> band{};
};

/// Projects a sparse slice on a rational Krylov space that grows until direct solves agree with it.
///
/// Each solve is first a check. One that fails goes into the space, and calls for checks on both its sides.
/// It ends when there is one that passes in every gap, at every resonance of the small model, and beyond the
/// fastest pole of both models.
template <class S>
class Projection {
 public:
  using C = complex_t<S>;

  struct Sample : DirectSolve<C> {
    double at = 0;
    int builds = 0;
    Matrix<C> u{}, v{};  ///< uᴴ·G·v was matched.
  };

  /// The pencil and the monitor must outlive it. No probe comes nearer to 0 than `low`.
  Projection(Pencil<C>& pencil, const ProjectionTask& task, double low, Monitor& monitor)
      : pencil_(pencil),
        task_(task),
        axis_{task.time},
        space_(pencil),
        monitor_(monitor),
        low_(task.band ? std::max(low, axis_.place(task.band->low())) : low),
        high_(task.band                 ? axis_.place(task.band->high())
              : task.time.is_discrete() ? 30
                                        : pencil.fastest),
        shift_(task.time.is_discrete() ? outside_circle : std::min(high_, pencil.fastest) * outside_circle) {
    grow();
    constexpr Index affordable_whole = 400;
    const Index n = pencil.g.order();
    if (n > affordable_whole || steps_ >= task.max_steps ||
        (is_finished_ && error() <= task.accuracy * gain_))
      return;
    space_.take_everything();
    is_whole_ = true;
    grow();
  }

  ShiftInverted<S> model(bool with_bases) const { return space_.model(shift_, with_bases); }
  const std::vector<Sample>& samples() const { return samples_; }
  bool is_finished() const { return is_finished_; }
  /// The largest ‖G − D‖ that was found away from poles on the boundary.
  double gain() const { return gain_; }
  /// The largest error of the small model at a sample.
  double error() const {
    double largest = 0;
    for (const Sample& sample : samples_) {
      if (!is_swamped(sample)) largest = std::max(largest, miss(sample));
    }
    return largest;
  }

  /// Poles beyond this modulus stand for a constant.
  double infinite_beyond() const { return 10 * reach * pencil_.fastest; }

  /// Whether rounding cannot tell a pole from one on the boundary.
  bool is_marginal(C pole) const {
    const C image = axis_.image(pole);
    constexpr double least_damping = 1e-10;
    const double frequency = task_.time.is_discrete() ? std::arg(pole) : pole.imag();
    return std::abs(stability_margin(pole, task_.time)) <=
               std::max(least_damping * std::abs(frequency), 64 * epsilon<S> * shift_) ||
           (!task_.band && std::abs(image) < low_ / 10);
  }

  /// Whether the gain at a sample is that of such a pole, and so says nothing of the others.
  bool is_swamped(const Sample& sample) const {
    double to_marginal = infinity, to_regular = infinity;
    for (const C pole : poles_) {
      double& distance = is_marginal(pole) ? to_marginal : to_regular;
      distance = std::min(distance, std::abs(sample.z - pole));
    }
    return to_marginal < to_regular / 2;
  }

 private:
  static constexpr double outside_circle = 1.1371;  // Not a number that anyone would give a pole.
  static constexpr double reach = 1e4;              // How far past the fastest pole a probe may go.
  static constexpr Index most_restarts = 8;
  static constexpr Index most_states = 1000;  // Beyond this the dense work takes minutes.

  double miss(const Sample& sample) const {
    const Matrix<C> gap = sample.value - small_->at(sample.z);
    return all_finite(gap) ? spectral_norm(gap) : infinity;
  }

  bool passes(const Sample& sample) const {
    return miss(sample) <=
           target_ * std::max(gain_, spectral_norm(sample.value)) + std::max(sample.noise, floor_);
  }

  void grow() {
    for (is_finished_ = false; steps_ < task_.max_steps && space_.size() < most_states;) {
      refresh();
      const double worth_a_restart = steps_ == 0 ? 4 : 1e3;
      if (restarts_ < most_restarts && pencil_.rescales_for(shift_, worth_a_restart)) restart();
      const std::vector<double> places = next_places();
      if ((is_finished_ = places.empty())) return;
      // The dense work is cubic, so a large space grows by a tenth between two looks at it.
      const Index size = space_.size();
      for (const double at : places) {
        if (10 * space_.size() > 11 * size || space_.size() < size || steps_ >= task_.max_steps) break;
        probe(at);
      }
    }
    refresh();
  }

  /// Makes the small model, and from it what a check is held to.
  void refresh() {
    if (small_ && small_size_ == space_.size()) return measure();
    small_size_ = space_.size();
    if (task_.time.is_continuous() && slowest_ < infinity) {
      // Rounding is least in the middle of the poles that matter.
      const double top = std::min(task_.band ? high_ : fastest_, pencil_.fastest);
      shift_ = outside_circle * std::sqrt(std::min(std::max(slowest_, low_), top)) * std::sqrt(top);
    }
    small_.emplace(model(false));
    poles_.clear();
    slowest_ = infinity;
    fastest_ = 0;
    for (Index i = 0; i < small_->order(); ++i) {
      const C pole = small_->pole(i);
      if (std::abs(pole) > infinite_beyond()) continue;
      poles_.push_back(pole);
      if (is_marginal(pole)) continue;
      slowest_ = std::min(slowest_, std::max(std::abs(axis_.image(pole)), epsilon<S> * pencil_.fastest));
      fastest_ = std::max(fastest_, std::abs(axis_.image(pole)));
    }
    measure();
  }

  void measure() {
    double least = infinity;
    gain_ = floor_ = 0;
    for (const Sample& sample : samples_) {
      const double size = spectral_norm(sample.value);
      least = std::min(least, size);
      if (is_swamped(sample)) continue;
      gain_ = std::max(gain_, size);
      // What is left where the model should be exact is its own rounding, which no new state removes.
      if (sample.u.size() > 0)
        floor_ =
            std::max(floor_, 10 * norm(multiply(sample.u.adjoint(),
                                                Matrix<C>(sample.value - small_->at(sample.z)), sample.v)));
    }
    if (gain_ == 0 && !samples_.empty()) gain_ = least;
    floor_ = std::clamp(floor_, 256 * epsilon<S> * gain_, std::sqrt(epsilon<S>) * gain_);

    // A resonance that the model lacks shows from afar by only its damping ratio times its peak.
    resonances_ = find_resonances();
    double damping = 1;
    for (const C image : resonances_)
      damping = std::min(damping, 20 * std::abs(image.real()) / std::abs(image));
    target_ = task_.accuracy * std::max(damping, 1e-3);
  }

  /// The small model's resonances that stand out from their surroundings by more than the accuracy.
  std::vector<C> find_resonances() const {
    constexpr double resonant_damping = 0.3;
    std::vector<C> found;
    for (const C pole : poles_) {
      const C image = axis_.image(pole);
      const double at = image.imag(), width = std::abs(image.real());
      const bool is_outside = task_.band && (std::abs(at) < low_ || std::abs(at) > high_);
      if (is_marginal(pole) || is_outside ||
          !(width < resonant_damping * (is_complex<S> ? std::abs(at) : at)))
        continue;
      const auto value = [&](double offset) { return small_->at(axis_.point(at + offset * width)); };
      if (!(norm<C>(value(0) - 0.5 * (value(-3) + value(3))) <= task_.accuracy * gain_))
        found.push_back(image);
    }
    return found;
  }

  std::vector<double> next_places() {
    std::vector<double> places;
    for (const Sample& sample : samples_) {
      if (!is_whole_ && sample.builds < 2 && !passes(sample)) places.push_back(sample.at);
    }
    if (!places.empty()) return places;
    for (const C image : resonances_) {
      const auto is_on_it = [&](const Sample& sample) {
        return std::abs(sample.at - image.imag()) <= std::abs(image.real());
      };
      if (std::none_of(samples_.begin(), samples_.end(), is_on_it)) places.push_back(image.imag());
    }
    if (!task_.band && high_ < fastest_) high_ = std::min(3 * fastest_, reach * pencil_.fastest);
    for (const double sign : {1.0, -1.0}) {
      std::vector<Probe> probes;
      for (const Sample& sample : samples_) probes.push_back({sign * sample.at, sample.u.size() > 0});
      for (const double at : unchecked_places(probes, low_, high_, std::min(slowest_, high_) / 2))
        places.push_back(sign * at);
      if (!is_complex<S>) break;
    }
    return places;
  }

  /// Solves at a place, and extends the space if the small model is wrong there.
  void probe(double at) {
    monitor_.poll();
    ++steps_;
    auto known =
        std::find_if(samples_.begin(), samples_.end(), [&](const Sample& old) { return old.at == at; });
    Sample& sample = known != samples_.end() ? *known : samples_.emplace_back();
    sample.at = at;
    const Matrix<C> x = solve_near(sample);
    sample.value = multiply(pencil_.g.C, x);
    if (x.size() == 0 || passes(sample)) return;

    const Matrix<C> y = pencil_.solve(pencil_.g.C.adjoint(), true);
    if (restarts_ < most_restarts && pencil_.rescales_for(x, y)) {
      std::erase_if(samples_, [&](const Sample& old) { return old.at == at; });
      restart();
      return probe(at);
    }
    sample.value += pencil_.correction(x, y);
    sample.noise = pencil_.noise(x, y);
    require_no_overflow(sample.value, "the transfer function");
    if (is_whole_ || (space_.size() > 0 && passes(sample))) return;

    // With many ports, only the directions in which the error is worth a state.
    const Matrix<C> gap = sample.value - small_->at(sample.z);
    const Svd<C> f = svd(all_finite(gap) ? gap : sample.value);
    const Index count =
        std::max<Index>(1, count_above(f.values, std::min(target_ * gain_, f.values[0]) / 100));
    const Index size = space_.size();
    constexpr Index solves_worth_a_factorisation = 6;
    space_.extend(multiply(x, f.v.leftCols(count)), multiply(y, f.u.leftCols(count)),
                  static_cast<int>(std::clamp<Index>(solves_worth_a_factorisation / count, 1, 4)));
    ++sample.builds;
    if (space_.size() == size) return;
    sample.u = f.u.leftCols(1);
    sample.v = f.v.leftCols(1);
  }

  /// After a change of units. The samples hold, and build the space again as they fail.
  void restart() {
    ++restarts_;
    for (Sample& sample : samples_) sample = {static_cast<const DirectSolve<C>&>(sample), sample.at};
    is_whole_ ? space_.take_everything() : space_.clear();
    small_.reset();
    refresh();
  }

  /// (z·E − A)⁻¹·B at a sample's place or, if that is a pole, just beside it.
  Matrix<C> solve_near(Sample& sample) {
    for (const double offset : {0.0, 1e-6, 1e-3}) {
      sample.z = axis_.point(sample.at + offset * (sample.at != 0 ? sample.at : high_));
      if (!pencil_.factor(sample.z)) continue;
      Matrix<C> x = pencil_.solve(pencil_.g.B);
      if (all_finite(x)) return x;
    }
    throw NumericalFailure(singular_pencil);
  }

  Pencil<C>& pencil_;
  ProjectionTask task_;
  FrequencyAxis axis_;
  KrylovSpace<S> space_;
  Monitor& monitor_;
  double low_, high_, shift_;

  std::vector<Sample> samples_;
  std::optional<ShiftInverted<S>> small_;
  std::vector<C> poles_, resonances_;
  Index steps_ = 0, restarts_ = 0, small_size_ = 0;
  double slowest_ = infinity, fastest_ = 0, gain_ = 0, floor_ = 0, target_ = 0;
  bool is_finished_ = false, is_whole_ = false;
};

}}  // namespace tpds::detail
