#pragma once

#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/projection.hpp"
#include "tpds/system/detail/split.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Follows the gain of a slice with a singular E beyond the poles that its entries suggest, for as long as
/// solves have digits. It throws if the gain is still growing there, and raises `fastest` if it grew and then
/// settled.
template <class C>
void require_proper(Pencil<C>& pencil) {
  constexpr double stride = 100, furthest = 1e18;
  Matrix<C> last;
  double last_change = infinity;
  bool grows = false;
  for (double z = stride * pencil.fastest, end = furthest * pencil.fastest; z < end && pencil.factor(z);
       z *= stride) {
    const Matrix<C> x = pencil.solve(pencil.g.B), y = pencil.solve(pencil.g.C.adjoint(), true);
    const Matrix<C> value = multiply(pencil.g.C, x) + pencil.correction(x, y);
    const double noise = stride * pencil.noise(x, y);
    if (!all_finite(value) || (last.size() > 0 && !(noise < norm(value)))) break;
    const double change = last.size() > 0 ? norm<C>(value - last) : norm(value) / stride;
    const bool grew = std::exchange(grows, last.size() > 0 && change > 10 * last_change + noise);
    if (grew && !grows) pencil.fastest = z / stride;
    last = value;
    last_change = change;
  }
  if (grows) throw NumericalFailure(improper_system);
}

/// Sorts the poles of a projected model into the stable ones and those that the full model has on or beyond
/// the boundary. A projection also has unstable poles of its own making, which are told by having no effect.
template <class S>
class ProjectedParts {
 public:
  using C = complex_t<S>;

  /// A part that changes G by at most `negligible` at every sample is left out.
  ProjectedParts(const Projection<S>& projection, double negligible)
      : projection_(projection), negligible_(negligible) {}

  StableSplit<S> split(const Job& job) const {
    const auto [finite, infinite] = projection_.model(job.projections).separated([&](C pole) {
      return std::abs(pole) > projection_.infinite_beyond();
    });
    auto [stable, rest] = finite.separated(
        [&](C pole) { return stability_margin(pole, job.time) <= 0 || projection_.is_marginal(pole); });
    Matrix<C> constant = infinite.at(dc_point<C>(job.time));
    // The poles of a search that was cut short mean nothing, and the check will show what they did.
    if (!projection_.is_finished()) rest = rest.separated([](C) { return true; }).first;
    rest = without_idle_poles(std::move(rest), constant);

    Realisation<S> g =
        well_scaled(job.time.is_discrete() ? stable.standard() : by_time_scale(stable), job.time);
    if (spectral_norm(constant) > negligible_) g.model.D += convert<S>(constant);
    // An idle pole is ill-determined, and may have crossed the boundary in this last change of form.
    const Schur<C> schur = complex_schur(g.model.A);
    std::vector<int> crossed;
    crossed.reserve(static_cast<size_t>(g.order()));
    for (Index i = 0; i < g.order(); ++i) crossed.push_back(stability_margin(schur.t(i, i), job.time) <= 0);
    return {split_marked(g, schur, std::move(crossed)).stable, rest.standard()};
  }

 private:
  /// The standard form, with time scales that lie far apart in blocks of their own, where the rounding of a
  /// fast pole cannot move a slow one.
  static Realisation<S> by_time_scale(const ShiftInverted<S>& g) {
    constexpr double wide = 1e4, clear_gap = 1.2;
    std::vector<double> rates;
    for (Index i = 0; i < g.order(); ++i) rates.push_back(std::abs(g.pole(i)));
    std::sort(rates.begin(), rates.end());
    if (rates.empty() || rates.back() < wide * rates[0]) return g.standard();
    double widest = clear_gap, edge = 0;
    for (size_t i = 1; i < rates.size(); ++i) {
      const bool is_inner = rates[i] > 10 * rates[0] && 10 * rates[i - 1] < rates.back();
      if (!is_inner || rates[i] < widest * rates[i - 1]) continue;
      widest = rates[i] / rates[i - 1];
      edge = std::sqrt(rates[i]) * std::sqrt(rates[i - 1]);
    }
    if (edge == 0) return g.standard();
    const auto [slow, fast] = g.separated([&](C pole) { return std::abs(pole) > edge; });
    return sum_of(by_time_scale(slow), by_time_scale(fast));
  }

  /// Whether a part is as good as constant. If so, that is added to `constant`.
  bool is_idle(const ShiftInverted<S>& part, Matrix<C>& constant) const {
    const auto& samples = projection_.samples();
    const auto by_frequency = [](const auto& a, const auto& b) { return std::abs(a.at) < std::abs(b.at); };
    const Matrix<C> level = part.at(std::max_element(samples.begin(), samples.end(), by_frequency)->z);
    for (const auto& sample : samples) {
      if (!(norm<C>(part.at(sample.z) - level) <= negligible_)) return false;
    }
    constant += level;
    return true;
  }

  ShiftInverted<S> without_idle_poles(ShiftInverted<S> g, Matrix<C>& constant) const {
    if (is_idle(g, constant)) return g.separated([](C) { return true; }).first;
    for (Index i = 0; i < g.order(); ++i) {
      if (projection_.is_marginal(g.pole(i))) continue;
      auto [others, one] = g.separated([&](C pole) { return pole == g.pole(i); });
      if (is_idle(one, constant)) return without_idle_poles(std::move(others), constant);
    }
    return g;
  }

  const Projection<S>& projection_;
  double negligible_;
};

}}  // namespace tpds::detail
