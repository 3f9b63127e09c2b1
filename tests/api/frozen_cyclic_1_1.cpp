// A program written against release 1.1.0, which uses the whole of tpds::cyclic. It must build and pass
// unchanged against every later release.

#include <iostream>
#include <tpds/cyclic.hpp>

// Its headers, by their paths.
#include <tpds/cyclic/damping.hpp>
#include <tpds/cyclic/mistune.hpp>
#include <tpds/cyclic/mistuning_results.hpp>
#include <tpds/cyclic/modes.hpp>
#include <tpds/cyclic/reduce.hpp>

namespace frozen_cyclic_1_1 {

using namespace tpds;
using cyclic::Damping;

int failures = 0;

void expect(bool holds, int line = __builtin_LINE()) {
  if (holds) return;
  std::cerr << "frozen_cyclic_1_1.cpp:" << line << ": failed\n";
  ++failures;
}

bool is_near(double a, double b, double part = 1e-6) { return std::abs(a - b) <= part * std::abs(b); }

/// A spring from node 1 to the ground, and one from it to node 2.
Sector::Sparse springs(double ground, double link) {
  return Matrix<double>{{ground + link, -link}, {-link, link}}.sparseView();
}

/// Four unit masses in a ring. Its nodal diameters have the frequencies 1, 5 and 7.
Sector ring() {
  return {springs(1, 12), springs(1, 0), {{1, 3}, {2, 3}}, {{1, {1, 0, 0}}, {2, {0, 1, 0}}}, {.sectors = 4}};
}

void damping() {
  const Damping modal = Damping::modal(0.01), rayleigh = Damping::rayleigh(2, 3);
  expect(modal.ratio() == 0.01 && rayleigh.alpha() == 2 && rayleigh.beta() == 3 && !modal.text().empty());
  expect(is_near(rayleigh.coefficient(10, 1), 32) && cyclic::assumed_damping().ratio() == 0.002);
}

void modes() {
  const cyclic::Modes lowest =
      cyclic::modes(ring(), cyclic::ModeOptions{.count = 1, .band = {}, .shapes = true, .progress = {}});
  const cyclic::DiameterModes& own = lowest.diameters.at(1);
  expect(own.diameter == 1 && is_near(own.hz.at(0), to_hz(5)) && own.below == 0 && lowest.warnings.empty());
  expect(is_near(std::abs(own.shapes(0, 0)), 1) && is_near((own.shapes(1, 0) / own.shapes(0, 0)).imag(), 1));
  expect(cyclic::modes(ring(), {.band = Band(4, 8)}).diameters.at(0).below == 1 &&
         cyclic::modes(ring()).diameters.size() == 3 && !cyclic::sparse_backend().empty());
}

void reduction() {
  const Band band(0.5, 8);
  const cyclic::ReduceOptions options{.force = {{1, 3}},
                                      .watch = {{1, 3}},
                                      .damping = Damping::modal(0.01),
                                      .rule = tolerance(1e-6),
                                      .progress = {}};
  const ReducedTPDS<double> rom = cyclic::reduce(ring(), band, options);
  expect(rom.system.states() == 8 && rom.band == band && rom.measured_error.value_or(1) < 1e-4 &&
         is_near(rom.band_gain.value_or(0), 1 / 0.02, 0.01));
}

void mistuning() {
  const Band band(4, 6);
  const cyclic::MistuneOptions options{
      .force = {{1, 3}}, .watch = {{1, 3}}, .damping = Damping::modal(0.01), .reach = 2, .progress = {}};
  const cyclic::MistunedWheel wheel(ring(), springs(1, 0), band, options);
  expect(wheel.sectors() == 4 && wheel.basis_size() > 0 && wheel.grown_basis_size() >= wheel.basis_size());

  // Blades that are all alike move the squared frequency from 25 to 25.25, and the peak in proportion.
  const std::vector<double> pattern(4, 0.25);
  cyclic::check_pattern(pattern, 4);
  const cyclic::MistunedResponse response = wheel.response(pattern, 1);
  expect(response.pattern == pattern && response.engine_order == 1 && response.warnings.empty() &&
         is_near(response.hz.at(0), to_hz(std::sqrt(25.25))) && response.basis_change < 1e-3);
  expect(is_near(response.tuned_peak, 2, 1e-3) && is_near(response.tuned_peak_frequency, 5, 1e-3) &&
         is_near(response.amplification, 25 / 25.25, 1e-3) &&
         is_near(response.peak_frequency, std::sqrt(25.25), 1e-3));
  expect(is_near(response.blade_peaks.at(static_cast<size_t>(response.peak_blade)), response.peak) &&
         response.amplitudes.rows() == std::ssize(response.frequencies) &&
         response.tuned_amplitudes.size() == response.frequencies.size());
  const ReducedTPDS<double> rom = wheel.model(pattern);
  expect(rom.system.tubes() == 1 && rom.system.inputs() == 4 && rom.band == band && rom.error_estimate);

  const cyclic::MonteCarloResult drawn = wheel.monte_carlo(
      1, cyclic::MonteCarloOptions{.sigma = 0.02, .samples = 1000, .seed = 1, .progress = {}});
  const cyclic::Percentile& median = drawn.percentiles.at(1);
  expect(median.percent == 50 && is_near(median.amplification, 1, 0.05) && median.error);
  expect(drawn.amplifications.size() == 1000 && drawn.whitehead_limit == 1.5 &&
         drawn.worst.pattern.size() == 4 && drawn.basis_change < 1e-3 && drawn.warnings.empty());
}

}  // namespace frozen_cyclic_1_1

int main() {
  frozen_cyclic_1_1::damping();
  frozen_cyclic_1_1::modes();
  frozen_cyclic_1_1::reduction();
  frozen_cyclic_1_1::mistuning();
  return frozen_cyclic_1_1::failures == 0 ? 0 : 1;
}
