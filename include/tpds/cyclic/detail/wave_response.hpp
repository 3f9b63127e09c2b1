#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <vector>

#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/cyclic/detail/projected_wheel.hpp"
#include "tpds/system/band_response.hpp"

namespace tpds::detail { inline namespace TPDS_CYCLIC_ABI {

/// The real and imaginary parts of exp(−2πiKk/s), the force of engine order K on sector k.
inline Matrix<double> force_wave(Index engine_order, Index sectors) {
  Matrix<std::complex<double>> wave(sectors, 1);
  for (Index k = 0; k < sectors; ++k)
    wave(k) = std::conj(root_of_unity(engine_order_slice(engine_order, sectors) * k, sectors));
  return as_columns_of<double>(wave);
}

/// The steady amplitudes of a wheel under one force wave.
class WaveResponse {
 public:
  using Complex = std::complex<double>;

  /// The modes must outlive it.
  WaveResponse(const WheelModes& modes, const cyclic::Damping& damping, const Matrix<double>& wave)
      : modes_(modes),
        poles_(modes.poles(damping)),
        damping_(modes.size()),
        forces_(multiply(modes.at_force.adjoint(), wave)),
        watched_(modes.at_watch.rows() / wave.rows()) {
    for (Index k = 0; k < modes.size(); ++k)
      damping_[k] = damping.coefficient(modes.stiffness[k], modes.mass[k]);
  }

  std::vector<double> grid(const Band& band) const { return band_grid(poles_, band); }

  /// The largest watched amplitude of each sector, a row for each frequency.
  Matrix<double> amplitudes(const std::vector<double>& frequencies) const {
    Matrix<double> result(std::ssize(frequencies), modes_.at_force.rows());
    sweep(frequencies, [&](Index point, const double* squares) {
      for (Index k = 0; k < result.cols(); ++k, squares += watched_)
        result(point, k) = std::sqrt(*std::max_element(squares, squares + watched_));
    });
    return result;
  }

  /// The highest peak of each sector in the band.
  std::vector<Peak> sector_peaks(const Band& band) const { return peaks(band, watched_); }

  /// The highest of those.
  Peak peak(const Band& band) const { return peaks(band, modes_.at_watch.rows())[0]; }

 private:
  Complex coordinate(Index k, double frequency) const {
    return quotient(
        Complex(forces_(k, 0), forces_(k, 1)),
        Complex(modes_.stiffness[k] - frequency * frequency * modes_.mass[k], frequency * damping_[k]));
  }

  double amplitude(Index output, double frequency) const {
    Complex sum = 0;
    for (Index k = 0; k < modes_.size(); ++k) sum += modes_.at_watch(output, k) * coordinate(k, frequency);
    return std::abs(sum);
  }

  /// Calls visit(point, squares) with the squared amplitudes of all outputs at each frequency in turn.
  template <class Visit>
  void sweep(const std::vector<double>& frequencies, const Visit& visit) const {
    constexpr Index batch = 64;
    Matrix<double> coordinates(modes_.size(), 2 * batch), outputs(modes_.at_watch.rows(), 2 * batch);
    for (Index first = 0; first < std::ssize(frequencies); first += batch) {
      const Index count = std::min(batch, std::ssize(frequencies) - first);
      for (Index i = 0; i < count; ++i) {
        for (Index k = 0; k < modes_.size(); ++k) {
          const Complex value = coordinate(k, frequencies[static_cast<size_t>(first + i)]);
          coordinates(k, 2 * i) = value.real();
          coordinates(k, 2 * i + 1) = value.imag();
        }
      }
      assign_product(outputs.leftCols(2 * count), modes_.at_watch, coordinates.leftCols(2 * count));
      for (Index i = 0; i < count; ++i) {
        outputs.col(2 * i) = outputs.col(2 * i).cwiseAbs2() + outputs.col(2 * i + 1).cwiseAbs2();
        visit(first + i, outputs.col(2 * i).data());
      }
    }
  }

  /// The highest peak among each `group` outputs in turn. Every local maximum of a grid that could be it is
  /// climbed.
  std::vector<Peak> peaks(const Band& band, Index group) const {
    constexpr double hopeless = 0.9;  // The grid misses a peak's height by about 1%.
    constexpr int sections = 20;
    const std::vector<double> points = grid(band);
    const Index outputs = modes_.at_watch.rows(), last = std::ssize(points) - 1;
    require_memory(static_cast<double>(outputs * last) * sizeof(double) * threads(),
                   "the amplitudes of so many dofs", "watch fewer");
    Matrix<double> squares(outputs, last + 1);
    sweep(points,
          [&](Index point, const double* values) { std::copy_n(values, outputs, &squares(0, point)); });
    require_no_overflow(squares, "the amplitude");

    const Vector<double> tops = squares.rowwise().maxCoeff();
    const auto at = [&](Index point) { return points[static_cast<size_t>(point)]; };
    std::vector<Peak> best(static_cast<size_t>(outputs / group), {0, band.low()});
    for (Index i = 0; i < outputs; ++i) {
      Peak& own = best[static_cast<size_t>(i / group)];
      const double least = hopeless * hopeless * tops.segment(i - i % group, group).maxCoeff();
      for (Index k = 0; tops[i] > least && k <= last; ++k) {
        const Index before = std::max<Index>(k - 1, 0), after = std::min(k + 1, last);
        if (squares(i, k) < std::max({least, squares(i, before), squares(i, after)})) continue;
        const Peak found = golden_section_peak([&](double frequency) { return amplitude(i, frequency); },
                                               {amplitude(i, at(k)), at(k)}, at(before), at(after), sections);
        if (found.value > own.value) own = found;
      }
    }
    return best;
  }

  const WheelModes& modes_;
  std::vector<Complex> poles_;
  Vector<double> damping_;
  Matrix<double> forces_;  ///< On each mode: the real and the imaginary part.
  Index watched_;
};

}}  // namespace tpds::detail
