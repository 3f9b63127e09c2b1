#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tpds/core/progress.hpp"
#include "tpds/linalg/matrix.hpp"

namespace tpds::cyclic {

/// The steady response of one mistuned wheel to a unit force of one engine order.
///
/// A blade's amplitude is the largest among its watched dofs. Frequencies are in radians per unit of time.
struct MistunedResponse {
  /// The blade of sector k has the stiffness (1 + pattern[k])·K_blade.
  std::vector<double> pattern{};
  Index engine_order = 0;
  /// The mistuned wheel's natural frequencies in the band, ascending, in cycles per unit of time.
  std::vector<double> hz{};
  /// Ascending over the band. They hold the peak of each blade, and the tuned one.
  std::vector<double> frequencies{};
  /// A row for each of those, and a column for each blade.
  Matrix<double> amplitudes{};
  /// The same for the tuned wheel, whose blades all move alike.
  std::vector<double> tuned_amplitudes{};
  /// The largest amplitude of each blade in the band.
  std::vector<double> blade_peaks{};
  double peak = 0, peak_frequency = 0;
  Index peak_blade = 0;
  double tuned_peak = 0, tuned_peak_frequency = 0;
  /// peak/tuned_peak.
  double amplification = 0;
  /// The part of itself by which either peak moved as the basis grew. All figures are from the grown one.
  double basis_change = 0;
  std::vector<std::string> warnings{};
};

struct MonteCarloOptions {
  /// The standard deviation of each blade's stiffness, as a part of it: 0.02 for 2%.
  double sigma = 0;
  Index samples = 1000;
  /// It gives the same result on any number of threads.
  std::uint64_t seed = 0;
  Progress progress{};
};

struct Percentile {
  double percent = 0;
  double amplification = 0;
  /// One standard error of sampling. Nothing where under five samples lie beyond it.
  std::optional<double> error{};
};

struct MonteCarloResult {
  /// Of each pattern in turn.
  std::vector<double> amplifications{};
  /// 5, 50, 90, 95 and 99, and from 5,000 samples 99.9.
  std::vector<Percentile> percentiles{};
  /// (1 + √s)/2, the most that one isolated family of modes can be amplified.
  double whitehead_limit = 0;
  MistunedResponse worst{};
  /// The largest part by which an amplification moved on the grown basis, among the patterns checked.
  double basis_change = 0;
  /// They include the worst pattern's.
  std::vector<std::string> warnings{};
};

}  // namespace tpds::cyclic
