#pragma once

#include <algorithm>
#include <numbers>
#include <optional>
#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/core/band.hpp"
#include "tpds/core/progress.hpp"
#include "tpds/system/detail/band_grid.hpp"
#include "tpds/system/detail/peak_search.hpp"
#include "tpds/system/detail/system_response.hpp"
#include "tpds/system/frequency.hpp"

namespace tpds { inline namespace TPDS_ABI {

struct ResponseOptions {
  /// The force cos(ωt − 2πKk/s) in sector k, for any whole K. By default each K from 0 to s − 1.
  std::optional<Index> engine_order{};
  Progress progress{};
};

/// The steady amplitudes under one engine order, which are the same in every sector.
struct EngineOrderResponse {
  Index engine_order = 0;
  /// A row for each frequency. Column i + l·k is output i under a unit force at input k.
  Matrix<double> amplitudes{};
  /// The largest of them, and its frequency.
  double peak = 0, peak_frequency = 0;
};

struct BandResponse {
  /// Ascending, in radians per unit of time.
  std::vector<double> frequencies{};
  /// The system's l, by which the columns of the amplitudes are numbered.
  Index outputs = 0;
  std::vector<EngineOrderResponse> engine_orders{};
  std::vector<std::string> warnings{};
};

/// The Fourier slice that an engine order drives at positive frequencies.
inline Index engine_order_slice(Index engine_order, Index sectors) {
  detail::require_at_least("the number of sectors", sectors, 1);
  return (sectors - engine_order % sectors) % sectors;
}

}}  // namespace tpds

namespace tpds::detail { inline namespace TPDS_ABI {

/// Samples the amplitudes of some slices over a band.
template <class T>
class BandSweep {
 public:
  BandSweep(const TPDS<T>& system, const Band& band)
      : system_(system), band_(band), response_(system), unit_(frequency_unit(system.time())) {}

  /// Frequencies that follow the poles of these slices, and keep clear of those without damping.
  std::vector<double> grid(const std::vector<Index>& slices, std::vector<std::string>& warnings) {
    // Rounding scatters a double pole, such as a rigid-body mode, by about the root of epsilon.
    const double scatter = 64 * std::sqrt(static_cast<double>(epsilon<T>)) * band_.high();
    std::vector<std::complex<double>> poles;
    std::vector<double> undamped;
    double growth = 0;
    for (const Index j : slices) {
      const auto own = response_.poles(j);
      const auto marks = unstable_poles(
          response_.stored(Spectrum<T>{system_.tubes()}.stored_index(j)).triangle(), system_.time());
      for (size_t i = 0; i < own.size(); ++i) {
        if (system_.time().is_discrete() && own[i] == 0.0) continue;
        const auto pole =
            poles.emplace_back(system_.time().is_discrete() ? std::log(own[i]) / unit_ : own[i]);
        if (marks[i] == 0) continue;
        const double nearest = std::clamp(pole.imag(), band_.low(), band_.high());
        if (std::abs(pole - std::complex(0.0, nearest)) <= scatter) undamped.push_back(nearest);
        growth = std::max(growth, pole.real());
      }
    }
    if (growth > scatter) {
      warnings.push_back(message("the model is unstable, with a motion that grows at the rate ", growth,
                                 ", so it never settles to these amplitudes"));
    }
    std::vector<double> points = band_grid(poles, band_);
    if (undamped.empty()) return points;
    warnings.push_back(
        message("the amplitude has no limit at ", undamped[0], " rad/s (", to_hz(undamped[0]),
                " Hz), where a pole has no damping; the frequencies next to such poles are left out"));
    const double clearance =
        std::min(scatter, (band_.high() - band_.low()) / static_cast<double>(4 * undamped.size()));
    std::erase_if(points, [&](double point) {
      return std::any_of(undamped.begin(), undamped.end(),
                         [&](double pole) { return std::abs(point - pole) < clearance; });
    });
    gaps_ = undamped;
    return points;
  }

  /// Slice j's amplitudes, a row for each frequency.
  Matrix<double> amplitudes(Index j, const std::vector<double>& frequencies) const {
    Matrix<double> table(std::ssize(frequencies), system_.inputs() * system_.outputs());
    for (Index k = 0; k < table.rows(); ++k) {
      const auto z =
          boundary_point<complex_t<T>>(frequencies[static_cast<size_t>(k)] * unit_, system_.time());
      const auto value = response_.at(j, z);
      for (Index i = 0; i < table.cols(); ++i) table(k, i) = std::abs(value(i));
    }
    return table;
  }

  /// Where slice j's amplitudes peak between the points of a grid.
  std::vector<double> peaks(Index j, const std::vector<double>& grid) const {
    constexpr Index most_curves =
        16;  // Beyond this only their envelope is followed, to keep the table short.
    constexpr int golden_sections = 20;
    const auto curves = [&](const std::vector<double>& frequencies) {
      const Matrix<double> table = amplitudes(j, frequencies);
      return table.cols() <= most_curves ? table : Matrix<double>(table.rowwise().maxCoeff());
    };
    const Matrix<double> values = curves(grid);
    std::vector<double> found;
    for (Index c = 0; c < values.cols(); ++c) {
      for (Index k = 0; k < values.rows(); ++k) {
        const Index before = std::max<Index>(k - 1, 0), after = std::min(k + 1, values.rows() - 1);
        const double low = grid[static_cast<size_t>(before)], high = grid[static_cast<size_t>(after)];
        const auto [lower, higher] = std::minmax(values(before, c), values(after, c));
        const bool is_flat = values(k, c) <= lower * (1 + 64 * epsilon<T>);
        if (values(k, c) < higher || is_flat || spans_gap(low, high)) continue;
        const Gain gain = [&](double frequency) { return curves({frequency})(0, c); };
        found.push_back(golden_section_peak(gain, {values(k, c), grid[static_cast<size_t>(k)]}, low, high,
                                            golden_sections)
                            .frequency);
      }
    }
    return found;
  }

 private:
  bool spans_gap(double low, double high) const {
    return std::any_of(gaps_.begin(), gaps_.end(), [&](double pole) { return low <= pole && pole <= high; });
  }

  const TPDS<T>& system_;
  Band band_;
  SystemResponse<T> response_;
  double unit_;
  std::vector<double> gaps_;
};

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// The amplitude of each output over a band, for a unit force of one engine order or of each.
///
/// The frequencies follow the poles and hold the top of every resonance, however narrow.
///
/// @throws InvalidArgument if the band of a discrete system goes past half its sampling rate.
template <Scalar T>
BandResponse band_response(const TPDS<T>& system, const Band& band, const ResponseOptions& options = {}) {
  detail::require_below_nyquist(band, system.time());
  detail::require_at_least("the number of inputs and of outputs", std::min(system.inputs(), system.outputs()),
                           1);

  BandResponse result{.outputs = system.outputs()};
  std::vector<Index> slices;
  for (Index k = 0; k < (options.engine_order ? 1 : system.tubes()); ++k) {
    result.engine_orders.push_back({options.engine_order.value_or(k)});
    slices.push_back(engine_order_slice(result.engine_orders.back().engine_order, system.tubes()));
  }
  detail::Monitor monitor(options.progress, 2 * std::ssize(slices));
  monitor.poll();
  detail::BandSweep<T> sweep(system, band);
  std::vector<double>& grid = result.frequencies = sweep.grid(slices, result.warnings);
  const auto entries = static_cast<double>(std::ssize(grid) * system.inputs() * system.outputs());
  detail::require_memory(4 * entries * static_cast<double>(slices.size()) * sizeof(double),
                         "the table of amplitudes", "choose one engine order, or a narrower band");
  const auto for_each_order = [&](const std::function<void(size_t)>& body) {
    const double work = entries * static_cast<double>(system.order() * system.order());
    detail::run_slices(std::ssize(slices), work, [&](Index k) {
      body(static_cast<size_t>(k));
      monitor.advance();
    });
  };

  std::vector<std::vector<double>> peaks(slices.size());
  for_each_order([&](size_t k) { peaks[k] = sweep.peaks(slices[k], grid); });
  for (const auto& own : peaks) grid.insert(grid.end(), own.begin(), own.end());
  std::sort(grid.begin(), grid.end());
  // Repeated poles give frequencies that differ by rounding alone.
  const auto is_same = [](double a, double b) { return b - a <= 64 * detail::epsilon<double> * b; };
  grid.erase(std::unique(grid.begin(), grid.end(), is_same), grid.end());

  for_each_order([&](size_t k) {
    EngineOrderResponse& order = result.engine_orders[k];
    order.amplitudes = sweep.amplitudes(slices[k], grid);
    Index row = 0, column = 0;
    order.peak = order.amplitudes.maxCoeff(&row, &column);
    order.peak_frequency = grid[static_cast<size_t>(row)];
  });
  return result;
}

}}  // namespace tpds
