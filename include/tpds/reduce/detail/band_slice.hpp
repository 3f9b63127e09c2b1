#pragma once

#include <algorithm>
#include <memory>
#include <numbers>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/projected_bt.hpp"
#include "tpds/reduce/detail/snapshots.hpp"
#include "tpds/system/detail/peak_search.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Ascending frequencies of a band, in radians per sample or per unit of time, between which no peak of a
/// model with these poles can hide. With `both_signs` the negative ones are there too.
inline std::vector<double> band_frequencies(const std::vector<std::complex<double>>& poles, const Band& band,
                                            TimeBase time, bool both_signs) {
  constexpr double closeness =
      0.3;  // Steps of this part of the distance to a pole miss its peak by about 1%.
  constexpr double fewest_steps = 40;
  const double unit = frequency_unit(time), low = band.low() * unit, high = band.high() * unit;
  std::vector<double> grid;
  for (const double sign : {1.0, -1.0}) {
    if (sign > 0 || (both_signs && low > 0)) grid.push_back(sign * low);
    for (double at = low; at < high && (sign > 0 || both_signs);) {
      double step = (high - low) / fewest_steps;
      for (const auto pole : poles)
        step = std::min(step,
                        closeness * std::abs(boundary_point<std::complex<double>>(sign * at, time) - pole));
      at = std::min(high, at + std::max(step, 16 * epsilon<double> * (at > 0 ? at : high)));
      grid.push_back(sign * at);
    }
  }
  std::sort(grid.begin(), grid.end());
  return grid;
}

/// One slice in a band: its projection, balanced by the Gramians' integrals over the band alone. Those need
/// neither stability nor a gain that settles.
template <class S>
class BandSlice {
 public:
  using C = complex_t<S>;

  BandSlice(SparseStateSpace<C> g, const ProjectionTask& task, Monitor& monitor)
      : band_(task.band.value()), time_(task.time), d_(convert<C>(g.D)) {
    hankel.tuples = g.order();
    hankel.complete = false;
    balanced_ = {Matrix<S>(), Matrix<S>(0, d_.cols()), Matrix<S>(d_.rows(), 0), convert<S>(d_)};
    hankel.gain = spectral_norm(d_);
    if (g.order() == 0) return;
    Pencil<C> pencil(std::move(g), time_, task.rounding);
    const double low = band_.low() == 0 ? nearest_to_rest(pencil, time_) : 0;
    if (low > 0) leave_out_rest(pencil, low);
    const Projection<S> projection(pencil, task, low, monitor);
    solves_.assign(projection.samples().begin(), projection.samples().end());
    hankel.tail = projection.error() / 2;
    hankel.is_settled = projection.is_finished();

    const ShiftInverted<S>& small = small_.emplace(projection.model(false));
    for (Index i = 0; i < small.order(); ++i) {
      const C pole = small.pole(i);
      const double frequency = (time_.is_discrete() ? std::arg(pole) : pole.imag()) / frequency_unit(time_);
      if (projection.is_finished() && projection.is_marginal(pole) && band_.contains(std::abs(frequency)))
        throw_pole_in_band(frequency);
      if (std::isfinite(pole.real())) poles_.push_back(pole);
    }
    grid_ = band_frequencies(poles_, band_, time_, is_complex<S>);
    hankel.gain = 0;
    for (const double frequency : grid_) {
      values_.push_back(small.at(point(frequency)) + d_);
      hankel.gain = std::max(hankel.gain, spectral_norm(values_.back()));
    }
    balance(with_finite_poles(small, std::max(task.accuracy, std::sqrt(epsilon<S>))));
  }

  /// A model of the slice, and its largest errors in the band: against the projection, and by direct solves.
  struct Cut {
    StateSpace<S> model;
    double error = infinity, measured_error = 0;
    bool is_stable = false;
  };

  /// The first `order` balanced states: made stable if that stays within `budget`, or costs next to nothing.
  Cut cut(Index order, double budget) const {
    const StateSpace<S> g = leading_states(realisation_of(balanced_, false), order).model;
    Cut best = judged(g);
    if (!small_) return best;
    const auto offer = [&](const std::function<StateSpace<S>()>& other) {
      try {
        const Cut next = judged(refitted(other()));
        const double allowed = std::max(budget, 2 * std::min(best.error, next.error));
        const bool stability_decides =
            next.is_stable != best.is_stable && std::max(best.error, next.error) <= allowed;
        if (stability_decides ? next.is_stable : next.error < best.error) best = next;
      } catch (const NumericalFailure&) {  // NOLINT(bugprone-empty-catch): the best so far stands.
      }
    };
    offer([&] { return with_fitted_poles(g); });
    if (best.error > budget || !best.is_stable) offer([&] { return StateSpace<S>(g); });
    if (!best.is_stable) offer([&] { return mirrored(best.model); });
    return best;
  }

  /// About the lowest order within `budget`, or a few states more if that makes it stable.
  Cut cut_within(double budget) const {
    constexpr Index for_stability = 4;
    Index enough = hankel.available;
    for (Index too_few = -1; enough - too_few > 1;) {
      const Index middle = (too_few + enough) / 2;
      (cut(middle, budget).error <= budget ? enough : too_few) = middle;
    }
    Cut least = cut(enough, budget);
    for (Index order = enough + 1;
         !least.is_stable && order <= std::min(enough + for_stability, hankel.available); ++order) {
      if (Cut more = cut(order, budget); more.is_stable && more.error <= budget) return more;
    }
    return least;
  }

  Cut judged(const StateSpace<S>& g) const {
    Cut result{g, 0, 0, !unstable_pole(g.A, time_)};
    if (!small_) return result;
    const StateSpace<C> wide = convert<C>(g);
    const SliceResponse<C> response(Slice<S>{0}, wide, time_);
    std::vector<C> poles = poles_;
    for (Index i = 0; i < g.order(); ++i) poles.push_back(response.triangle()(i, i));
    try {
      for (const double frequency : band_frequencies(poles, band_, time_, is_complex<S>)) {
        const C z = point(frequency);
        result.error = std::max(result.error, spectral_norm<C>(small_->at(z) + d_ - response.at(z)));
      }
      for (const auto& solve : solves_)
        result.measured_error =
            std::max(result.measured_error, spectral_norm<C>(solve.value + d_ - response.at(solve.z)));
    } catch (const NumericalFailure&) {
      result.error = result.measured_error = infinity;  // The cut has a pole in the band.
    }
    return result;
  }

  HankelValues hankel;

 private:
  [[noreturn]] static void throw_pole_in_band(double frequency) {
    throw NumericalFailure(
        "an undamped pole lies in the band, at ", std::abs(frequency),
        " rad/s, so the gain there has no limit; add damping, or leave it out of the band");
  }

  /// Starts the band just above a pole at rest, which the outputs must not see.
  void leave_out_rest(Pencil<C>& pencil, double low) {
    const auto gain = [&](double at) {
      return pencil.factor(FrequencyAxis{time_}.point(at))
                 ? norm(multiply(pencil.g.C, pencil.solve(pencil.g.B)))
                 : infinity;
    };
    const double start = time_.is_discrete() ? 2 * low / frequency_unit(time_) : low;
    if (!(gain(low) <= 2 * gain(10 * low)) || start > band_.high() / 10) throw_pole_in_band(0);
    band_ = Band(start, band_.high());
  }

  C point(double frequency) const { return boundary_point<C>(frequency, time_); }

  /// A gain that grows has poles at infinity. This brings them in along the negative axis, as far as changes
  /// their part in the band by about `change`.
  ShiftInverted<S> with_finite_poles(const ShiftInverted<S>& small, double change) const {
    if (time_.is_discrete()) return small;
    const auto [near, far] =
        small.separated([&](C pole) { return std::abs(pole) * change > band_.high() / 10; });
    Realisation<S> moved = far.realisation();
    moved.model.A = shifted<S>(moved.model.A, change / band_.high());
    return {sum_of(near.realisation(), moved), small.shift()};
  }

  /// Algorithm 1 with the trapezoid rule for steps 2 and 3. T stands for E, and shift·T − I for A.
  void balance(const ShiftInverted<S>& small) {
    SnapshotFactor<S> forward, adjoint;
    for (size_t k = 0; k < grid_.size(); ++k) {
      const auto half_step = [&](size_t other) {
        return grid_[other] * grid_[k] < 0 ? 0 : std::abs(grid_[other] - grid_[k]) / 2;
      };
      const double width = half_step(k > 0 ? k - 1 : k) + half_step(std::min(k + 1, grid_.size() - 1));
      const double weight = std::sqrt(width / (is_complex<S> ? 2 * std::numbers::pi : std::numbers::pi));
      forward.add(as_columns_of<S>(small.states(point(grid_[k])) * weight));
      adjoint.add(as_columns_of<S>(small.costates(point(grid_[k])) * weight));
    }
    const StateSpace<S>& t = small.realisation().model;
    const GramianFactors<S> Z{forward.factor(), adjoint.factor()};
    const auto bases = balancing_bases(multiply(Z.Zo.adjoint(), t.A, Z.Zc), Z, small.order());
    balanced_ =
        projected(StateSpace<S>{shifted<S>(t.A * small.shift(), -1), t.B, t.C, t.D}, bases.P, bases.Q);
    const Matrix<C> reading = convert<C>(multiply(bases.Q.adjoint(), t.A));
    const Matrix<C> one = Matrix<C>::Identity(t.B.cols(), t.B.cols());
    SnapshotFactor<S> motions;
    for (const double frequency : grid_) {
      const Matrix<C> x = multiply(reading, small.states(point(frequency)));
      motions.add(as_columns_of<S>(vcat<C>(vcat(one, x), point(frequency) * x)));
    }
    motions_ = motions.factor();
    hankel.values.assign(bases.sigma.begin(), bases.sigma.end());
    hankel.available = balanced_.order();
  }

  static Matrix<S> regression(const Matrix<S>& given, const Matrix<S>& wanted) {
    const Vector<double> scales = powers_of_two<double>(row_sizes(given)).cwiseInverse();
    return right_least_squares<S>(scales.asDiagonal() * given, wanted) * scales.asDiagonal();
  }

  /// g with the A and B that best give z·x = A·x + B in the band, for its states x. Unlike a projection, that
  /// spends no pole on a constant.
  StateSpace<S> with_fitted_poles(StateSpace<S> g) const {
    const Index n = g.order(), m = g.B.cols();
    if (n == 0) return g;
    const Matrix<S> fit = regression(motions_.topRows(m + n), motions_.middleRows(m + hankel.available, n));
    g.A = fit.rightCols(n);
    g.B = fit.leftCols(m);
    return g;
  }

  /// g with the C and D that fit the band best. D takes up what lies beyond the band, which saves states.
  StateSpace<S> refitted(StateSpace<S> g) const {
    const Index n = g.order(), m = g.B.cols(), l = g.C.rows();
    const Schur<C> schur = complex_schur(g.A);
    const Matrix<C> b = multiply(schur.q.adjoint(), convert<C>(g.B)), one = Matrix<C>::Identity(m, m);
    SnapshotFactor<S> samples;
    for (size_t k = 0; k < grid_.size(); ++k) {
      const Matrix<C> x = multiply(schur.q, solve_shifted(schur.t, point(grid_[k]), b));
      samples.add(as_columns_of<S>(vcat(vcat(x, one), values_[k])));
    }
    const Matrix<S> all = samples.factor(), fit = regression(all.topRows(n + m), all.bottomRows(l));
    g.C = fit.leftCols(n);
    g.D = fit.rightCols(m);
    return g;
  }

  /// g with its unstable poles at their mirror images.
  StateSpace<S> mirrored(const StateSpace<S>& g) const {
    StableSplit<S> parts = split_stable(realisation_of(g, false), time_);
    Matrix<S>& a = parts.rest.model.A;
    // The real part's sign alone: for real poles and conjugate pairs −A does that, and −Aᴴ does for any.
    a = time_.is_continuous() ? Matrix<S>(-a.adjoint())
                              : LinearSolver<S>(a).solve_adjoint(Matrix<S>::Identity(a.rows(), a.rows()));
    return sum_of(parts.stable.model, parts.rest.model);
  }

  Band band_;
  TimeBase time_;
  Matrix<C> d_;
  std::optional<ShiftInverted<S>> small_;
  std::vector<DirectSolve<C>> solves_;
  std::vector<C> poles_;
  std::vector<double> grid_;
  std::vector<Matrix<C>> values_;  ///< G on the grid.
  StateSpace<S> balanced_;
  Matrix<S> motions_;  ///< A factor of [I; x; z·x] over the grid, for the balanced states x.
};

/// A BandSlice of either scalar.
struct BandBalance {
  using Model = StateSpace<std::complex<double>>;

  HankelValues hankel;
  /// Of this order or, without one, within the budget.
  std::function<Model(std::optional<Index> order, double budget)> cut;
  /// The largest errors in the band: against the projection, and by direct solves.
  std::function<std::pair<double, double>(const Model&)> errors;
};

template <class S>
BandBalance balance_in_band(SparseStateSpace<complex_t<S>> g, const ProjectionTask& task, Monitor& monitor) {
  const auto slice = std::make_shared<const BandSlice<S>>(std::move(g), task, monitor);
  return {
      slice->hankel,
      [slice](std::optional<Index> order, double budget) {
        return convert<complex_t<S>>((order ? slice->cut(*order, budget) : slice->cut_within(budget)).model);
      },
      [slice](const BandBalance::Model& model) {
        const auto cut = slice->judged(convert<S>(model));
        return std::pair(cut.error, cut.measured_error);
      }};
}

}}  // namespace tpds::detail
