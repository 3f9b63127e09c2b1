#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/system/records.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// In scaled channels, whose size is 1, anything below this is rounding.
inline constexpr double signal_rounding = 1e-11;

/// One slice of a record, in scaled channels.
template <class S>
struct Signals {
  /// The rows are the inputs, a constant 1 and the outputs. Column t·h + e is sample t of experiment e.
  Matrix<S> w;
  Index m = 0, l = 0, h = 1;
  Index held = 0;  ///< The last samples of each experiment, to which nothing is fitted.

  Index samples() const { return w.cols() / h; }
  Index fitted() const { return samples() - held; }
  Index first_output() const { return m + 1; }
  /// The numbers to which a model is fitted.
  double equations() const { return static_cast<double>(fitted() * h * l); }

  /// With input k arriving delays[k] samples later. The samples before all have arrived are left out.
  Signals delayed(const std::vector<Index>& delays) const {
    const Index longest = *std::max_element(delays.begin(), delays.end()), kept = w.cols() - longest * h;
    Signals result{w.rightCols(kept), m, l, h, held};
    for (Index k = 0; k < m; ++k) {
      const Index start = (longest - delays[static_cast<size_t>(k)]) * h;
      for (Index i = 0; i < kept; ++i) result.w(k, i) = w(k, start + i);
    }
    return result;
  }
};

/// The mean square of a row over `count` columns from `first`: about its mean there, or about 0.
template <class S>
double mean_square(const Matrix<S>& a, Index row, Index first, Index count, bool about_mean) {
  S mean = 0;
  for (Index i = first; about_mean && i < first + count; ++i) mean += a(row, i) / static_cast<double>(count);
  double sum = 0;
  for (Index i = first; i < first + count; ++i) sum += std::norm(a(row, i) - mean);
  return sum / static_cast<double>(std::max<Index>(count, 1));
}

/// The mean square error that is no more than the outputs' last digits, or 0 if those are fine or very
/// coarse.
template <class S>
double quantisation_error(const Signals<S>& signals) {
  constexpr double coarsest = 0.4;  // Wider steps are more likely the levels of a test signal.
  double sum = 0;
  std::vector<double> values(static_cast<size_t>(signals.w.cols()));
  for (Index i = signals.first_output(); !is_complex<S> && i < signals.w.rows(); ++i) {
    for (size_t t = 0; t < values.size(); ++t) values[t] = std::real(signals.w(i, static_cast<Index>(t)));
    std::sort(values.begin(), values.end());
    double step = infinity;
    for (size_t t = 1; t < values.size(); ++t) {
      if (values[t] - values[t - 1] > signal_rounding) step = std::min(step, values[t] - values[t - 1]);
    }
    if (step <= coarsest) sum += step * step / 4;
  }
  return sum / static_cast<double>(signals.l);
}

/// The mean of each channel in each sector, and its deviation over all sectors. A unit must be the same in
/// all sectors, or the scaled system would not be block circulant.
template <class T>
class ChannelScale {
 public:
  using C = std::complex<double>;

  explicit ChannelScale(const std::vector<tensor3<T>>& samples)
      : mean(Matrix<C>::Zero(samples[0].rows(), samples[0].stored_slices())),
        unit(Vector<double>::Zero(mean.rows())),
        is_constant(static_cast<size_t>(mean.rows())) {
    const auto count = static_cast<double>(std::ssize(samples) * samples[0].cols());
    const Spectrum<T> spectrum{samples[0].tubes()};
    // The second pass finds the first one's rounding, which would pass for a signal beside a large offset.
    for (int pass = 0; pass < 2; ++pass) {
      Matrix<C> rest = Matrix<C>::Zero(mean.rows(), mean.cols());
      for_deviations(samples, [&](Index i, Index j, C value) { rest(i, j) += value / count; });
      mean += rest;
    }
    Vector<double> largest = unit;
    for_deviations(samples,
                   [&](Index i, Index, C value) { largest[i] = std::max(largest[i], magnitude(value)); });
    for_deviations(samples, [&](Index i, Index j, C value) {
      if (largest[i] > 0) unit[i] += static_cast<double>(spectrum.weight(j)) * std::norm(value / largest[i]);
    });
    for (Index i = 0; i < unit.size(); ++i) {
      const bool is_flat = largest[i] <= 4 * epsilon<T> * max_abs<C>(mean.middleRows(i, 1));
      is_constant[static_cast<size_t>(i)] = is_flat;
      unit[i] = is_flat ? 1 : largest[i] * std::sqrt(unit[i] / count / static_cast<double>(spectrum.tubes));
    }
  }

  /// Writes slice j of the scaled samples to the rows of w from `first`.
  template <class S>
  void write(const std::vector<tensor3<T>>& samples, Index j, Matrix<S>& w, Index first) const {
    Index column = 0;
    for (const auto& sample : samples) {
      const auto values = sample.fourier_slice(j);
      for (Index e = 0; e < values.cols(); ++e, ++column) {
        for (Index i = 0; i < values.rows(); ++i) {
          const C value = (C(values(i, e)) - mean(i, j)) / unit[i];
          w(first + i, column) = value.real();
          if constexpr (is_complex<S>) w(first + i, column) = value;
        }
      }
    }
    const double rounding = std::max<double>(signal_rounding, 16 * epsilon<T>);
    for (Index i = 0; i < unit.size(); ++i) {
      const bool is_still = mean_square(w, first + i, 0, w.cols(), false) <= rounding * rounding;
      if (is_still || is_constant[static_cast<size_t>(i)]) w.middleRows(first + i, 1).setZero();
    }
  }

  /// The variance of each scaled channel over so many columns. It is 1 over all of them.
  Vector<double> variances(const std::vector<tensor3<T>>& samples, Index first, Index count) const {
    const Spectrum<T> spectrum{samples[0].tubes()};
    Matrix<C> w(unit.size(), std::ssize(samples) * samples[0].cols());
    Vector<double> sums = Vector<double>::Zero(unit.size());
    for (Index j = 0; j < mean.cols(); ++j) {
      write(samples, j, w, 0);
      const double share = static_cast<double>(spectrum.weight(j)) / static_cast<double>(spectrum.tubes);
      for (Index i = 0; i < sums.size(); ++i) sums[i] += share * mean_square(w, i, first, count, true);
    }
    return sums;
  }

  Matrix<C> mean;  ///< A column for each stored slice.
  Vector<double> unit;
  std::vector<bool> is_constant;

 private:
  template <class Body>
  void for_deviations(const std::vector<tensor3<T>>& samples, const Body& body) const {
    for (const auto& sample : samples) {
      for (Index j = 0; j < mean.cols(); ++j) {
        const auto values = sample.fourier_slice(j);
        for (Index k = 0; k < values.size(); ++k)
          body(k % mean.rows(), j, C(values(k)) - mean(k % mean.rows(), j));
      }
    }
  }
};

/// A record without its means and its units. The record must outlive this.
template <class T>
struct ScaledRecords {
  explicit ScaledRecords(const Records<T>& given)
      : records(given), input(given.inputs), output(given.outputs) {}

  template <class S>
  Signals<wide_t<S>> of(Slice<S> slice, Index held) const {
    const Index m = input.unit.size(), l = output.unit.size(), h = records.inputs[0].cols();
    Signals<wide_t<S>> signals{Matrix<wide_t<S>>::Ones(m + 1 + l, std::ssize(records.inputs) * h), m, l, h,
                               held};
    input.write(records.inputs, slice.index, signals.w, 0);
    output.write(records.outputs, slice.index, signals.w, signals.first_output());
    return signals;
  }

  /// The last quarter, unless that is too short to tell anything, or the record is still in one of the parts.
  Index samples_to_hold_out() const {
    const Index samples = std::ssize(records.inputs), held = samples / 4, h = records.inputs[0].cols();
    constexpr Index fewest = 16;
    if (held * h < fewest) return 0;
    constexpr double still = 0.01;  // A tenth of a channel's deviation.
    const Index split = (samples - held) * h;
    const Vector<double> before = input.variances(records.inputs, 0, split);
    for (Index k = 0; k < before.size(); ++k) {
      if (before[k] < still && !input.is_constant[static_cast<size_t>(k)]) return 0;
    }
    const bool moves_after = max_abs<double>(input.variances(records.inputs, split, held * h)) >= still &&
                             max_abs<double>(output.variances(records.outputs, split, held * h)) >= still;
    return moves_after ? held : 0;
  }

  const Records<T>& records;
  ChannelScale<T> input, output;
};

}}  // namespace tpds::detail
