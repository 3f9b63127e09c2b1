#pragma once

#include <complex>
#include <memory>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/accurate_sum.hpp"
#include "tpds/system/detail/measurement.hpp"
#include "tpds/system/detail/pole_verdict.hpp"
#include "tpds/system/model.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// The time between samples that turns a user's frequency into radians per sample; 1 where there is none.
inline double frequency_unit(TimeBase time) { return time.sample_time() > 0 ? time.sample_time() : 1; }

/// Evaluates one slice's transfer function in O(n²) a point, from one Schur form. The slice must outlive it.
template <class C>
class SliceResponse {
 public:
  SliceResponse() = default;

  template <class S>
  SliceResponse(Slice<S> /*scalar*/, const StateSpace<C>& model, TimeBase time)
      : SliceResponse(model, time, static_cast<SchurCache<S>*>(nullptr)) {}

  /// The same with a verdict() and a drift(), and from the slice's sharp form where its poles are sensitive.
  template <class S>
  SliceResponse(Slice<S> /*scalar*/, const StateSpace<C>& model, TimeBase time, const FftRounding& fft,
                SchurCache<S>* cache = nullptr)
      : SliceResponse(model, time, cache) {
    const double rounding = relative_rounding(*model_, fft, units_, mass_.condition());
    const double resolvent = largest_resolvent(triangle(), time);
    const double sensitivity = rounding * norm(triangle()) * resolvent;
    const auto plain = plain_verdict(triangle(), rounding, resolvent, time);
    if (plain && sensitivity <= sharpened_above<C>) {
      verdict_ = *plain;
      drift_ = (sensitivity + rounding) * resolvent * norm(form_.model.B) * norm(form_.model.C) +
               epsilon<C> * norm(model_->D);
      return;
    }
    const auto blocks = triangular(sharp_blocks(convert<S>(*model_), time));
    form_ = sum_of(blocks);
    band_ = upper_bandwidth(triangle());
    mass_ = {};
    verdict_ = PoleJudge<C>(blocks, *model_, fft, time).verdict();
  }

  const Matrix<C>& triangle() const { return form_.model.A; }
  /// D, with what algebraic equations pass on.
  const Matrix<C>& feedthrough() const { return model_->D; }
  bool is_proper() const { return !parts_ || parts_->growth.empty(); }
  const PoleVerdict& verdict() const { return verdict_; }
  /// More than rounding can have moved at() on the boundary.
  double drift() const { return drift_; }

  std::vector<std::complex<double>> poles() const { return poles_of(triangle()); }

  Matrix<C> at(C z) const { return checked(multiply(form_.model.C, solve(z, form_.model.B)) + model_->D, z); }

  Evaluation<C> evaluate(C z, bool refined) const { return refined ? refined_at(z) : Evaluation<C>{at(z)}; }

  /// How far the FFT's rounding can have moved the transfer function at these frequencies.
  double effect_of(const FftRounding& fft, const std::vector<double>& frequencies) const {
    return fft_effect(form_, fft, time_, frequencies, mass_);
  }

 private:
  template <class S>
  SliceResponse(const StateSpace<C>& model, TimeBase time, SchurCache<S>* cache)
      : model_(&model), time_(time), mass_(model.E) {
    if (mass_.singular()) {
      parts_ = std::make_shared<const DescriptorParts<C>>(descriptor_parts(model));
      model_ = &parts_->regular;
      mass_ = {};
    }
    Realisation<S> g = realisation_of(convert<S>(standard_form(*model_, mass_)), false);
    units_ = state_units(g.model, time);
    if (units_.size() == 0) units_ = Vector<real_t<C>>::Ones(g.order());
    g = rescaled(std::move(g), units_);
    auto [t, q] = complex_schur(g.model.A, true, cache);
    band_ = upper_bandwidth(t);
    const Vector<real_t<C>> inverse = units_.cwiseInverse();
    form_ = {{std::move(t), multiply(q.adjoint(), convert<C>(std::move(g.model.B))),
              multiply(convert<C>(std::move(g.model.C)), q), model_->D},
             units_.asDiagonal() * q,
             inverse.asDiagonal() * q};
  }

  Matrix<C> solve(C z, const Matrix<C>& b) const { return solve_shifted(triangle(), z, b, C(1), band_); }

  /// Free of the Schur form's rounding: by refinement against the original matrices, in twice the precision.
  Evaluation<C> refined_at(C z) const {
    const StateSpace<C>& g = *model_;
    const Matrix<C> minus_z = shifted<C>(Matrix<C>::Zero(g.B.cols(), g.B.cols()), -z);
    AccurateSum<C> residual(g.B), value(g.D);
    Matrix<C> step = solve(z, form_.model.B);
    constexpr int most_steps = 8;
    for (int count = 1;; ++count) {
      const Matrix<C> x = multiply(form_.right, step);
      const AccurateSum<C> ex = g.has_mass() ? AccurateSum<C>(g.E, x) : AccurateSum<C>(x);
      value.add(g.C, x);
      residual.add(g.A, x);
      residual.add(ex.high, minus_z);
      add_product(residual.low, ex.low, minus_z);
      const double last = norm(step);
      step = solve(z, multiply(form_.left.adjoint(), mass_.solve(residual.rounded())));
      const Matrix<C> change = multiply(form_.model.C, step);
      const double rate = last > 0 ? norm(step) / last : 0, error = rate * norm(change);
      if (error <= epsilon<C> * norm(value.high) || count == most_steps || (count > 2 && !(rate < 1))) {
        value.low += change;
        return {checked(value.rounded(), z), error};
      }
    }
  }

  /// Adds what grows with z.
  Matrix<C> checked(Matrix<C> value, C z) const {
    C power = 1;
    for (size_t j = 0; !is_proper() && j < parts_->growth.size(); ++j)
      value += (power *= z) * parts_->growth[j];
    if (!all_finite(value))
      throw NumericalFailure("the transfer function has a pole at ", complex_text(z), ", or overflows there");
    return value;
  }

  const StateSpace<C>* model_ = nullptr;
  TimeBase time_;
  LinearSolver<C> mass_;                             ///< What form_'s left basis leaves to be solved.
  std::shared_ptr<const DescriptorParts<C>> parts_;  ///< Where E is singular.
  Vector<real_t<C>> units_;
  Realisation<C> form_;
  Index band_ = 0;
  PoleVerdict verdict_;
  double drift_ = infinity;
};

}}  // namespace tpds::detail
