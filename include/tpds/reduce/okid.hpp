#pragma once

#include <optional>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/snapshots.hpp"
#include "tpds/reduce/era.hpp"
#include "tpds/system/records.hpp"

namespace tpds { inline namespace TPDS_ABI {

struct OkidOptions {
  /// The past samples p from which each output is predicted. It needs p·l ≥ the system's order, and noise
  /// needs several times that. By default it grows with the cube root of the record's length.
  std::optional<Index> observer_order{};
  /// The Markov parameters to return; 2·p + 2 by default.
  std::optional<Index> count{};
};

template <Scalar T>
struct MarkovEstimate {
  std::vector<tensor3<T>> markov;  ///< C*Aᵏ*B, from k = 0.
  tensor3<T> D;
  Index observer_order = 0;
};

}}  // namespace tpds

namespace tpds::detail { inline namespace TPDS_ABI {

/// The observer order for a record, of at least `wanted` where the record is long enough for that.
template <class T>
Index observer_order(const Records<T>& records, std::optional<Index> chosen, Index wanted) {
  const Index m = records.inputs[0].rows(), l = records.outputs[0].rows(), h = records.inputs[0].cols(),
              samples = std::ssize(records.inputs);
  require_at_least("the number of inputs, outputs and experiments", std::min({m, l, h}), 1);
  // The regression has h·(samples − p) equations for m + p·(m + l) unknowns.
  const auto most = [&](Index excess) { return (h * samples - excess * m) / (excess * (m + l) + h); };
  const auto by_length = static_cast<Index>(3 * std::cbrt(static_cast<double>(h * samples)));
  constexpr Index most_unknowns = 1000;  // The regression's cost is their cube.
  const Index p = chosen.value_or(std::max<Index>(
      {1, std::min({by_length, most(3), most_unknowns / (m + l)}), std::min(wanted, most(1))}));
  require_at_least("observer_order", p, 1);
  if (p <= most(1)) return p;
  throw InvalidArgument("the record has ", samples, " samples; expected at least ",
                        static_cast<double>(p) * (1 + static_cast<double>(m + l) / static_cast<double>(h)) +
                            static_cast<double>(m) / static_cast<double>(h),
                        " for an observer of order ", p);
}

/// The largest magnitude of each channel over all slices, as a power of two. Channels are measured in these
/// units.
template <class T>
Vector<real_t<T>> channel_units(const std::vector<tensor3<T>>& samples) {
  Vector<real_t<T>> units = Vector<real_t<T>>::Zero(samples[0].rows());
  for (const auto& sample : samples) {
    for (Index j = 0; j < sample.stored_slices(); ++j) {
      const auto values = sample.fourier_slice(j);
      for (Index i = 0; i < values.size(); ++i)
        units[i % units.size()] = std::max(units[i % units.size()], std::abs(values(i)));
    }
  }
  for (auto& unit : units) unit = power_of_two_near(unit);
  return units;
}

/// [D, C·B, C·A·B, …] for one slice, by Juang, Phan, Horta and Longman's observer: regress y(t) on u(t) and
/// the p samples of u and y before it, then run that recurrence on a pulse.
template <class S>
Matrix<S> okid_slice(const Matrix<S>& u, const Matrix<S>& y, Index j, Index h, Index p, Index count) {
  const Index m = u.rows(), l = y.rows(), equations = u.cols() - p * h, inputs = (p + 1) * m,
              unknowns = inputs + p * l;
  // One triangular factor of [past and present u, past y, present y] serves the test and the solve.
  SnapshotFactor<S> regression;
  for (Index first = 0; first < equations; first += 4 * unknowns) {
    const Index width = std::min(4 * unknowns, equations - first);
    Matrix<S> samples(unknowns + l, width);
    for (Index k = 0; k <= p; ++k) {
      samples.middleRows(k * m, m) = u.middleCols(first + (p - k) * h, width);
      samples.middleRows(k == 0 ? unknowns : inputs + (k - 1) * l, l) =
          y.middleCols(first + (p - k) * h, width);
    }
    regression.add(samples);
  }
  const Matrix<S> factor = regression.factor();
  // A direction this weak keeps fewer than half of the digits. The channels are of size 1.
  const double threshold =
      std::pow(static_cast<double>(epsilon<S>), 0.6) * std::sqrt(static_cast<double>(equations));
  if (const Index rank = count_above(singular_values<S>(factor.topRows(inputs)), threshold); rank < inputs) {
    throw InvalidArgument("the input does not excite slice ", j, " enough: its delays span ", rank,
                          " of the ", inputs, " directions that an observer of order ", p,
                          " needs; use a richer input or a lower observer_order");
  }
  const Matrix<S> observer = right_least_squares<S>(factor.topRows(unknowns), factor.bottomRows(l));

  Matrix<S> response = padded<S>(observer.leftCols(std::min(p, count) * m + m), l, (count + 1) * m);
  for (Index k = 1; k <= count; ++k) {
    for (Index i = 1; i <= std::min(k, p); ++i) {
      add_product(response.middleCols(k * m, m), observer.middleCols(inputs + (i - 1) * l, l),
                  response.middleCols((k - i) * m, m));
    }
  }
  return response;
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// Estimates Markov parameters from input and output records, by OKID on each slice.
///
/// @throws InvalidArgument naming a slice that the input does not excite enough.
template <Scalar T>
MarkovEstimate<T> okid(const Records<T>& records, const OkidOptions& options = {}) {
  detail::require_valid(records);
  const tensor3<T>& first = records.inputs[0];
  const Index m = first.rows(), l = records.outputs[0].rows(),
              p = detail::observer_order(records, options.observer_order, 0);
  const Index count = options.count.value_or(2 * p + 2);
  detail::require_at_least("count", count, 1);
  detail::require_memory(40 * std::pow(static_cast<double>((p + 1) * (m + l)), 2) * sizeof(complex_t<T>),
                         "OKID", "lower observer_order");
  const Vector<real_t<T>> per_input = detail::channel_units(records.inputs).cwiseInverse(),
                          output_units = detail::channel_units(records.outputs);
  auto terms =
      detail::build_sequence<T>(count + 1, l, m, first.tubes(), detail::cubic(p * (m + l)), [&](auto slice) {
        using S = detail::scalar_of<decltype(slice)>;
        const Matrix<S> u = per_input.asDiagonal() * detail::side_by_side(slice, records.inputs);
        const Matrix<S> y =
            output_units.cwiseInverse().asDiagonal() * detail::side_by_side(slice, records.outputs);
        return Matrix<S>(output_units.asDiagonal() *
                         detail::okid_slice(u, y, slice.index, first.cols(), p, count) *
                         per_input.replicate(count + 1, 1).asDiagonal());
      });
  return {{terms.begin() + 1, terms.end()}, terms[0], p};
}

}}  // namespace tpds

namespace tpds::detail { inline namespace TPDS_ABI {

/// OKID with the observer and the length that suit this rule and horizon.
template <class T>
MarkovEstimate<T> okid_for(const Records<T>& records, const Truncation& rule, Horizon horizon,
                           OkidOptions options) {
  require_valid(records);
  const Index channels = std::max<Index>(1, std::min(records.inputs[0].rows(), records.outputs[0].rows()));
  const Index order =
      rule.kind() == Truncation::Kind::order ? std::min(rule.count(), std::ssize(records.inputs)) : 0;
  options.observer_order =
      observer_order(records, options.observer_order, (2 * order + channels - 1) / channels);
  if (!options.count && !horizon.is_automatic()) options.count = horizon.T() + horizon.L() + 2;
  return okid(records, options);
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// Identifies a system from input and output records: okid(), then T-ERA. The result has its record_error.
template <Scalar T>
ReducedTPDS<T> tera(const Records<T>& records, const Truncation& rule, const EraOptions& options = {},
                    const OkidOptions& okid_options = {}) {
  const MarkovEstimate<T> estimate = detail::okid_for(records, rule, options.horizon, okid_options);
  ReducedTPDS<T> rom = tera(estimate.markov, estimate.D, rule, options);
  rom.record_error = prediction_error(rom.system, records);
  return rom;
}

}}  // namespace tpds
