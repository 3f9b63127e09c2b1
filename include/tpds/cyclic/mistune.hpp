#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <optional>
#include <string>
#include <vector>

#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/cyclic/detail/random_patterns.hpp"
#include "tpds/cyclic/detail/sector_reduction.hpp"
#include "tpds/cyclic/detail/wave_response.hpp"
#include "tpds/cyclic/mistuning_results.hpp"

namespace tpds::cyclic { inline namespace TPDS_CYCLIC_ABI {

struct MistuneOptions {
  /// A unit force acts at each of these dofs of a sector, all in phase.
  std::vector<Dof> force{};
  /// The dofs whose amplitudes count: the forced ones if there are none.
  std::vector<Dof> watch{};
  /// Of the mistuned wheel's own modes. By default assumed_damping(), with a warning.
  std::optional<Damping> damping{};
  /// The basis has the nominal modes up to this many times the band's top. Its static part grows with it.
  double reach = 2;
  Progress progress{};
};

/// Checks a pattern before the costly work, as MistunedWheel does after it.
///
/// @throws InvalidArgument unless it has a finite number above −1 for each sector.
inline void check_pattern(const std::vector<double>& pattern, Index sectors) {
  if (std::ssize(pattern) != sectors)
    throw InvalidArgument("the pattern has ", pattern.size(), " numbers; expected ", sectors,
                          ", one for each sector");
  for (size_t k = 0; k < pattern.size(); ++k) {
    if (pattern[k] > -1 && std::isfinite(pattern[k])) continue;
    throw InvalidArgument(
        "the pattern has ", pattern[k], " for sector ", k,
        ", so that blade's stiffness is not positive and finite; expected a part of it above -1, "
        "such as -0.02 for 2% softer");
  }
}

/// A wheel whose blades differ in stiffness, in one band. It is never assembled.
///
/// Making it costs about as much as reduce(), and serves any number of patterns and engine orders. Its const
/// members may be called from several threads.
class MistunedWheel {
 public:
  /// `K_blade` is the blade's part of the sector's K, with the same rows, whole or as one triangle.
  ///
  /// @throws InvalidArgument for a band without modes, an unknown dof, or a K_blade that is no part of K.
  MistunedWheel(const Sector& sector, const Sector::Sparse& K_blade, const Band& band,
                const MistuneOptions& options)
      : sectors_(sector.sectors()),
        reach_(options.reach),
        band_(band),
        damping_(options.damping.value_or(assumed_damping())) {
    if (!(reach_ >= 1 && std::isfinite(reach_)))
      throw InvalidArgument("reach is ", reach_, "; expected at least 1");
    constexpr double shape_tolerance = 1e-7;
    const detail::ModalTask task{
        band, damping_, detail::port_rows(sector, options.force, "forced"),
        detail::port_rows(sector, options.watch.empty() ? options.force : options.watch, "watched"),
        shape_tolerance};
    const Sector::Sparse blade = detail::part_of_stiffness(sector, "K_blade", K_blade);

    std::vector<std::vector<std::string>> doubts;
    warnings_ = detail::on_substructure(
        sector, options.progress, 3, [&](const detail::Substructure& parts, detail::Monitor& monitor) {
          detail::BladeBasis basis(parts, blade, task, reach_, monitor);
          doubts = basis.doubts();
          // A response of energy e that is left out moves a squared frequency by the part p²·e, and the
          // damping ratio is the part that moves it by a quarter of its resonance's width.
          const double least_energy =
              std::clamp(basis.least_damping(), 1e-6, 0.005) * std::pow(2 / reach_, 2);
          basis.grow(least_energy, 0);
          first_ = {basis.wheel(), task};
          basis.grow(least_energy / 30, 0.1);
          grown_ = {basis.wheel(), task};
        });
    detail::add_diameter_warnings(doubts, warnings_);
    if (!options.damping) warnings_.push_back("no damping was given, so " + damping_.text() + " was assumed");
  }

  Index sectors() const { return sectors_; }
  /// The real coordinates of the basis, before and after it grew.
  Index basis_size() const { return first_.size(); }
  Index grown_basis_size() const { return grown_.size(); }

  /// The response to the force cos(ωt − 2πKk/s) in sector k, whose blade has the stiffness
  /// (1 + pattern[k])·K_blade. Peaks are climbed, and not read from a grid.
  ///
  /// @throws InvalidArgument as check_pattern() does, or if the force does not move the watched dofs.
  MistunedResponse response(const std::vector<double>& pattern, Index engine_order) const {
    const auto modes = modes_on_both(pattern);
    MistunedResponse result{
        .pattern = pattern, .engine_order = engine_order, .warnings = warnings_for(pattern)};
    std::optional<detail::Peak> missed;
    detail::on_one_thread([&] {
      describe(modes, result);
      missed = peak_beside_band(modes[1], pattern, detail::force_wave(engine_order, sectors_));
    });
    warn_of_basis(result.basis_change, "the peak", result.warnings);
    if (is_at_an_end(result.tuned_peak_frequency)) {
      result.warnings.push_back(
          detail::message("the tuned wheel's largest amplitude is at an end of the band, and at no resonance "
                          "of engine order ",
                          engine_order, ", so the amplification depends on the band"));
    } else if (missed) {
      result.warnings.push_back(detail::message("mistuning has moved a peak of ", missed->value,
                                                " out of the band, to ", to_hz(missed->frequency),
                                                " Hz; widen the band"));
    } else if (is_at_an_end(result.peak_frequency)) {
      result.warnings.emplace_back(
          "the peak is at an end of the band, so a higher one lies outside; widen the band");
    }
    return result;
  }

  /// The mistuned wheel as an ordinary continuous system for the band. Input k is the force on sector k, and
  /// the outputs are the watched dofs, sector by sector. `error_estimate` is how far it moved as the basis
  /// grew.
  ReducedTPDS<double> model(const std::vector<double>& pattern) const {
    auto modes = modes_on_both(pattern);
    ReducedTPDS<double> rom;
    double gain = 0, change = 0;
    detail::on_one_thread([&] {
      for (detail::WheelModes& own : modes)
        own = detail::with_stand_ins(own, std::max(reach_, 2.0) * band_.high(), std::pow(band_.high(), 2));
      for (const double frequency : detail::band_grid(modes[1].poles(damping_), band_)) {
        const auto value = modes[1].at(frequency, damping_);
        gain = std::max(gain, detail::spectral_norm(value));
        change = std::max(
            change, detail::spectral_norm<std::complex<double>>(value - modes[0].at(frequency, damping_)));
      }
    });
    rom.system = TPDS<double>::from_slices({modes[1].state_space(damping_, band_)}, 1, continuous);
    rom.method = "modal";
    rom.hankel_values = balance(rom.system, detail::sector_balancing(), order(0)).hankel_values();
    rom.unstable_ranks = {modes[1].rigid_states()};
    rom.band = band_;
    rom.band_gain = gain;
    rom.error_estimate = change;
    rom.warnings = warnings_for(pattern);
    warn_of_basis(gain > 0 ? change / gain : 0, "the model's response", rom.warnings);
    return rom;
  }

  /// The amplifications of patterns whose numbers are independent and normal, in parallel.
  ///
  /// @throws InvalidArgument if sigma is so large that a blade is drawn without stiffness.
  MonteCarloResult monte_carlo(Index engine_order, const MonteCarloOptions& options) const {
    detail::require_non_negative("sigma", options.sigma);
    detail::require_at_least("the number of samples", options.samples, 1);
    detail::require_memory(static_cast<double>(options.samples) * static_cast<double>(8 * sectors_ + 64),
                           "the patterns", "draw fewer");
    detail::Monitor monitor(options.progress, options.samples);
    monitor.poll();
    const auto patterns = detail::random_patterns(options, sectors_);
    const Matrix<double> wave = detail::force_wave(engine_order, sectors_);
    const Pilots pilots = run_pilots(patterns, wave);
    const Index near = pilots.near;
    double tuned = 0;
    detail::on_one_thread([&] {
      tuned = peak_of(first_.condensed_modes(std::vector<double>(patterns[0].size()), near, wave), wave);
      require_motion(tuned, engine_order);
    });

    MonteCarloResult result{std::vector<double>(patterns.size())};
    detail::run_slices(options.samples, detail::across_threads, [&](Index i) {
      const auto k = static_cast<size_t>(i);
      result.amplifications[k] = peak_of(first_.condensed_modes(patterns[k], near, wave), wave) / tuned;
      monitor.advance();
    });
    result.whitehead_limit = (1 + std::sqrt(static_cast<double>(sectors_))) / 2;
    const size_t worst = detail::largest_places(result.amplifications, 1)[0];
    result.worst = response(patterns[worst], engine_order);
    result.warnings = result.worst.warnings;
    const double drawn = std::exchange(result.amplifications[worst], result.worst.amplification);
    result.basis_change =
        std::max(result.worst.basis_change, std::abs(drawn / result.worst.amplification - 1));
    if (result.worst.basis_change <= most_change)
      warn_of_basis(result.basis_change, "the peak", result.warnings);

    if (pilots.clipped > 1) {
      result.warnings.push_back(detail::message(
          "mistuning moves the highest peak of ", pilots.clipped, " of the ", pilots.count,
          " roughest patterns out of the band, so the percentiles may be too low; widen the band"));
    }
    result.percentiles = detail::percentiles_of(result.amplifications);
    if (!result.percentiles.back().error) {
      result.warnings.emplace_back(
          "the samples are too few for the percentiles that have no sampling error; draw 500 or more");
    }
    return result;
  }

 private:
  static constexpr double most_change = 0.01;

  /// On the first basis and on the grown one.
  std::array<detail::WheelModes, 2> modes_on_both(const std::vector<double>& pattern) const {
    check_pattern(pattern, sectors_);
    std::array<detail::WheelModes, 2> modes;
    detail::run_slices(2, detail::across_threads, [&](Index k) {
      modes[static_cast<size_t>(k)] = (k == 0 ? first_ : grown_).modes(pattern);
    });
    return modes;
  }

  double peak_of(const detail::WheelModes& modes, const Matrix<double>& wave) const {
    return detail::WaveResponse(modes, damping_, wave).peak(band_).value;
  }

  void describe(const std::array<detail::WheelModes, 2>& modes, MistunedResponse& result) const {
    const Matrix<double> wave = detail::force_wave(result.engine_order, sectors_);
    const detail::WaveResponse mistuned(modes[1], damping_, wave), tuned(grown_.tuned(), damping_, wave);
    const detail::Peak tuned_peak = tuned.peak(band_);
    require_motion(tuned_peak.value, result.engine_order);
    result.tuned_peak = tuned_peak.value;
    result.tuned_peak_frequency = tuned_peak.frequency;

    std::vector<double>& points = result.frequencies = mistuned.grid(band_);
    for (const double frequency : tuned.grid(band_)) points.push_back(frequency);
    points.push_back(tuned_peak.frequency);
    for (const detail::Peak& peak : mistuned.sector_peaks(band_)) {
      if (peak.value > result.peak) {
        result.peak = peak.value;
        result.peak_frequency = peak.frequency;
        result.peak_blade = std::ssize(result.blade_peaks);
      }
      result.blade_peaks.push_back(peak.value);
      points.push_back(peak.frequency);
    }
    std::sort(points.begin(), points.end());
    points.erase(std::unique(points.begin(), points.end()), points.end());
    result.amplitudes = mistuned.amplitudes(points);
    const Vector<double> alike = tuned.amplitudes(points).col(0);
    result.tuned_amplitudes.assign(alike.begin(), alike.end());

    result.amplification = result.peak / result.tuned_peak;
    result.basis_change = std::max(std::abs(peak_of(modes[0], wave) / result.peak - 1),
                                   std::abs(peak_of(first_.tuned(), wave) / result.tuned_peak - 1));
    for (Index k = modes[1].size() - 1; k >= 0; --k) {
      const double frequency = std::sqrt(modes[1].stiffness[k] / modes[1].mass[k]);
      if (band_.contains(frequency)) result.hz.push_back(to_hz(frequency));
    }
  }

  /// Rounding alone moves the watched dofs if symmetry parts them from the force.
  void require_motion(double tuned_peak, Index engine_order) const {
    const detail::WheelModes& tuned = first_.tuned();
    constexpr double negligible = 1e-9;
    if (tuned_peak > negligible * detail::norm(tuned.at_force) * detail::norm(tuned.at_watch)) return;
    throw InvalidArgument(
        "engine order ", engine_order,
        " does not move the watched dofs of the tuned wheel, so there is nothing to amplify");
  }

  /// A higher peak within the pattern's reach of the band, unless the tuned wheel has one there too.
  std::optional<detail::Peak> peak_beside_band(const detail::WheelModes& modes,
                                               const std::vector<double>& pattern,
                                               const Matrix<double>& wave) const {
    const auto [softest, stiffest] = std::minmax_element(pattern.begin(), pattern.end());
    const Band wide(band_.low() * std::sqrt(1 + std::min(0.0, *softest)),
                    band_.high() * std::sqrt(1 + std::max(0.0, *stiffest)));
    const detail::WaveResponse mistuned(modes, damping_, wave), tuned(first_.tuned(), damping_, wave);
    const detail::Peak found = mistuned.peak(wide);
    if (band_.contains(found.frequency) || found.value <= (1 + most_change) * mistuned.peak(band_).value ||
        !band_.contains(tuned.peak(wide).frequency))
      return std::nullopt;
    return found;
  }

  /// What the roughest patterns show, when solved without condensing.
  struct Pilots {
    Index count;
    Index clipped;  ///< Those whose highest peak has left the band.
    Index near;     ///< The fewest coordinates around the band with which they keep their peaks.
  };

  Pilots run_pilots(const std::vector<std::vector<double>>& patterns, const Matrix<double>& wave) const {
    constexpr size_t most = 8;
    constexpr double allowed = 2e-3;  // About the sampling error of 1,000 patterns.
    std::vector<double> sizes;
    sizes.reserve(patterns.size());
    for (const auto& pattern : patterns) sizes.push_back(detail::largest_magnitude<double>(pattern));
    const std::vector<size_t> roughest = detail::largest_places(sizes, most);
    const auto pilot = [&](Index k) -> const std::vector<double>& {
      return patterns[roughest[static_cast<size_t>(k)]];
    };
    const Index count = std::ssize(roughest);
    Vector<double> whole(count), condensed(count);
    Vector<Index> is_clipped(count);
    detail::run_slices(count, detail::across_threads, [&](Index k) {
      const detail::WheelModes modes = first_.modes(pilot(k));
      whole[k] = peak_of(modes, wave);
      is_clipped[k] = peak_beside_band(modes, pilot(k), wave) ? 1 : 0;
    });
    for (const double half_widths : {1.5, 2.5, 4.0, 8.0, 16.0, 32.0}) {
      const Index near = first_.count_within(half_widths);
      detail::run_slices(count, detail::across_threads, [&](Index k) {
        condensed[k] = peak_of(first_.condensed_modes(pilot(k), near, wave), wave);
      });
      if (((condensed - whole).array().abs() <= allowed * whole.array()).all())
        return {count, is_clipped.sum(), near};
    }
    return {count, is_clipped.sum(), first_.size()};
  }

  bool is_at_an_end(double frequency) const { return frequency == band_.low() || frequency == band_.high(); }

  std::vector<std::string> warnings_for(const std::vector<double>& pattern) const {
    std::vector<std::string> warnings = warnings_;
    if (*std::min_element(pattern.begin(), pattern.end()) > 0.5)
      warnings.emplace_back(
          "every blade is over half as stiff again; a pattern holds deviations, so 0 is nominal and not 1");
    return warnings;
  }

  static void warn_of_basis(double change, const char* what, std::vector<std::string>& warnings) {
    if (change > most_change)
      warnings.push_back(
          detail::message(what, " moved by ", 100 * change,
                          "% as the basis grew, and may be as far off; raise MistuneOptions::reach"));
  }

  Index sectors_;
  double reach_;
  Band band_;
  Damping damping_;
  detail::ProjectedWheel first_, grown_;
  std::vector<std::string> warnings_;
};

}}  // namespace tpds::cyclic
