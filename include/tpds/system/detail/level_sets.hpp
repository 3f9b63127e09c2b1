#pragma once

#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/svd.hpp"
#include "tpds/system/detail/peak_search.hpp"
#include "tpds/system/detail/system_response.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

template <class C>
Gain gain_of(const SliceResponse<C>& response, TimeBase time) {
  return [&response, time](double frequency) {
    return static_cast<double>(spectral_norm(response.at(boundary_point<C>(frequency, time))));
  };
}

/// The highest gain of each stored slice that a search along its poles finds: a lower bound of its norm.
template <class T>
std::vector<Peak> searched_peaks(const TPDS<T>& system, const SystemResponse<T>& response) {
  const TimeBase time = system.time();
  std::vector<Peak> peaks(static_cast<size_t>(system.stored_slices()));
  for_each_slice_index<T>(system.tubes(), 10 * cubic(system.order()), [&](Index j) {
    const PoleMap map{response.poles(j), time, Spectrum<T>{system.tubes()}.is_real(j)};
    Peak peak = highest_on(map.grid(), gain_of(response.stored(j), time), fine_sections);
    const auto at_infinity = static_cast<double>(spectral_norm(response.stored(j).feedthrough()));
    if (time.is_continuous() && at_infinity > peak.value) peak = {at_infinity, infinity};
    peaks[static_cast<size_t>(j)] = peak;
  });
  return peaks;
}

/// The eigenvalues of a continuous system's Hamiltonian matrix. Those on the imaginary axis are where a
/// singular value of G equals `level`.
template <class S>
Vector<complex_t<S>> hamiltonian_eigenvalues(const StateSpace<S>& g, real_t<S> level) {
  const auto share = std::sqrt(unit_scale(g.C)) / std::sqrt(unit_scale(g.B)), root = std::sqrt(level);
  const Matrix<S> b = g.B * (share / root), c = g.C * (1 / share / root), d = g.D / level;
  const LinearSolver<S> slack(shifted<S>(-multiply(d.adjoint(), d), 1));
  if (slack.singular()) return {};
  const Matrix<S> dc = multiply(d.adjoint(), c), f = multiply(b, slack.solve(dc)) + g.A;
  const Matrix<S> output_weight = multiply(c.adjoint(), c) + multiply(dc.adjoint(), slack.solve(dc));
  return eigenvalues(
      vcat<S>(hcat(f, multiply(b, slack.solve(b.adjoint()))), -hcat<S>(output_weight, f.adjoint())));
}

/// Raises `peak` to the slice's norm if that is above `level`, by Bruinsma and Steinbuch's level sets.
///
/// Every eigenvalue's frequency is a candidate crossing, so no threshold decides which are imaginary, and
/// only an evaluated gain raises the level.
template <class S>
Peak level_set_peak(StateSpace<S> g, const SliceResponse<complex_t<S>>& response, TimeBase time, Peak peak,
                    double level) {
  if (g.order() == 0 || level == 0) return peak;
  const double margin = 1 + std::sqrt(static_cast<double>(epsilon<S>)) / 4;
  bool half_turn = false;
  if (time.is_discrete()) {
    // The bilinear map sends −1 to infinity, so turn the circle if a pole is nearer to that than to 1.
    const Vector<complex_t<S>> poles = response.triangle().diagonal();
    const auto clearance = [&](real_t<S> point) { return (poles.array() - point).abs().minCoeff(); };
    half_turn = clearance(-1) < clearance(1);
    if (half_turn) g = {-g.A, -g.B, g.C, g.D};
    if (LinearSolver<S>(shifted(g.A, 1)).singular()) return peak;
    g = bilinear_continuous(g, 1);
  }
  constexpr int most_levels = 20;  // They converge quadratically, in two or three.
  const Gain gain = gain_of(response, time);
  for (int iteration = 0; iteration < most_levels; ++iteration) {
    std::vector<double> crossings;
    for (const auto value : hamiltonian_eigenvalues(g, static_cast<real_t<S>>(level * margin))) {
      const auto height = static_cast<double>(value.imag());
      crossings.push_back(time.is_continuous() ? height
                                               : 2 * std::atan(height) + (half_turn ? std::numbers::pi : 0));
    }
    std::sort(crossings.begin(), crossings.end());
    if (time.is_discrete() && !crossings.empty()) crossings.push_back(crossings[0] + 2 * std::numbers::pi);
    for (size_t i = 1; i < crossings.size(); ++i) {
      const double middle = (crossings[i - 1] + crossings[i]) / 2, value = gain(middle);
      if (value > std::max(level, peak.value))
        peak = golden_section_peak(gain, {value, middle}, crossings[i - 1], crossings[i], fine_sections);
    }
    if (peak.value <= level * margin) break;
    level = peak.value;
  }
  if (time.is_discrete()) peak.frequency = std::remainder(peak.frequency, 2 * std::numbers::pi);
  if (!is_complex<S>) peak.frequency = std::abs(peak.frequency);
  return peak;
}

/// Below this order a slice's own level sets cost no more than truncating it would.
inline constexpr Index worth_truncating = 48;

/// A slice without E whose gain is that of this one, to far less than the margin between level sets: its
/// balanced truncation, where that can be trusted. It has no states if the bound shows the gain to be below
/// `level`.
template <class S, class T>
StateSpace<S> level_set_model(Slice<S> slice, SharedWork<T>& work, bool is_sensitive, double level) {
  const auto whole = [&] { return prepared(model_of(slice, work.system()), work.system().time()); };
  if (is_sensitive || work.system().slice(slice.index).order() < worth_truncating) return whole();
  try {
    const auto own = work.factors(slice);
    if (own->is_sharp) return whole();
    const GramianFactors<S>& z = own->factors;
    const StateSpace<S>& g = own->g.model;
    const Svd<S> f = rank_revealing_svd(multiply(z.Zo.adjoint(), z.Zc), g.order());
    Index kept = f.values.size();
    double bound = 0;
    while (kept > 0 && (bound += 2 * f.values[kept - 1]) <= std::sqrt(epsilon<S>) / 8 * level) --kept;
    for (Index i = 0; i + 1 < kept; ++i) bound += 2 * f.values[i];
    if (1.01 * (bound + spectral_norm(g.D)) < level) kept = 0;
    const auto root = inverse_root(f.values, kept);
    return projected<S>(g, multiply(z.Zc, f.v.leftCols(kept)) * root.asDiagonal(),
                        multiply(z.Zo, f.u.leftCols(kept)) * root.asDiagonal());
  } catch (const NumericalFailure&) {
    return whole();  // A Gramian can overflow where the gain does not.
  }
}

template <class Peaks>
auto highest(const Peaks& peaks) {
  return std::max_element(peaks.begin(), peaks.end(),
                          [](const Peak& a, const Peak& b) { return a.value < b.value; });
}

/// That of the highest of these peaks, which another one may really exceed.
inline double uncertainty_of(const std::vector<MeasuredPeak>& peaks) {
  const double top = highest(peaks)->value;
  double uncertainty = 0;
  for (const auto& peak : peaks) uncertainty = std::max(uncertainty, peak.value - top + peak.uncertainty);
  return uncertainty;
}

}}  // namespace tpds::detail
