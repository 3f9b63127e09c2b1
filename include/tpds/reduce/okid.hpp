#pragma once

#include <optional>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/records/survey.hpp"
#include "tpds/reduce/detail/snapshots.hpp"
#include "tpds/reduce/era.hpp"
#include "tpds/system/records.hpp"

namespace tpds { inline namespace TPDS_ABI {

struct OkidOptions {
  /// The past samples p from which each output is predicted. It needs p·l ≥ the system's order, and noise
  /// needs several times that. By default it grows with the cube root of the record's length and with an
  /// input's delay, and shrinks where the input is too poor for it.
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

/// The input does not determine an observer of the order that was tried.
class PoorInput : public InvalidArgument {
 public:
  using InvalidArgument::InvalidArgument;
};

/// The observer order for a record, of at least `wanted` where the record is long enough for that.
template <class T>
Index observer_order(const Records<T>& records, std::optional<Index> chosen, Index wanted, Index delay) {
  const Index m = records.inputs[0].rows(), l = records.outputs[0].rows(), h = records.inputs[0].cols(),
              samples = std::ssize(records.inputs);
  // The regression has h·(samples − p) equations for m + p·(m + l) unknowns.
  const auto most = [&](Index excess) { return (h * samples - excess * m) / (excess * (m + l) + h); };
  const auto by_length = static_cast<Index>(3 * std::cbrt(static_cast<double>(h * samples)));
  constexpr Index most_unknowns = 1000;  // The regression's cost is their cube.
  const Index usual = std::max<Index>(1, std::min({by_length, most(3), most_unknowns / (m + l)}));
  if (2 * delay > usual) wanted = std::max(wanted, std::min(usual + delay, most(2)));
  const Index p = chosen.value_or(std::max(usual, std::min(wanted, most(1))));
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
    throw PoorInput("the input does not excite slice ", j, " enough: its delays span ", rank, " of the ",
                    inputs, " directions that an observer of order ", p,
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

/// OKID with an observer of order p.
template <class T>
MarkovEstimate<T> okid_of_order(const Records<T>& records, Index p, Index count) {
  const tensor3<T>& first = records.inputs[0];
  const Index m = first.rows(), l = records.outputs[0].rows();
  require_memory(40 * std::pow(static_cast<double>((p + 1) * (m + l)), 2) * sizeof(complex_t<T>), "OKID",
                 "lower observer_order");
  const Vector<real_t<T>> per_input = channel_units(records.inputs).cwiseInverse(),
                          output_units = channel_units(records.outputs);
  auto terms = build_sequence<T>(count + 1, l, m, first.tubes(), cubic(p * (m + l)), [&](auto slice) {
    using S = scalar_of<decltype(slice)>;
    const Matrix<S> u = per_input.asDiagonal() * side_by_side(slice, records.inputs);
    const Matrix<S> y = output_units.cwiseInverse().asDiagonal() * side_by_side(slice, records.outputs);
    return Matrix<S>(output_units.asDiagonal() * okid_slice(u, y, slice.index, first.cols(), p, count) *
                     per_input.replicate(count + 1, 1).asDiagonal());
  });
  return {{terms.begin() + 1, terms.end()}, terms[0], p};
}

/// An estimate, and what the record showed on the way to it.
template <class T>
struct OkidResult {
  MarkovEstimate<T> estimate;
  RecordSurvey survey;
  bool has_backed_off = false;
};

/// OKID with an observer that suits the record, and a model of this order if that is not 0.
template <class T>
OkidResult<T> okid_for(const Records<T>& records, Index order, const OkidOptions& options) {
  require_valid(records);
  const Index m = records.inputs[0].rows(), l = records.outputs[0].rows(), channels = std::min(m, l);
  require_at_least("the number of inputs, outputs and experiments",
                   std::min(channels, records.inputs[0].cols()), 1);
  require_at_least("count", options.count.value_or(1), 1);
  const RecordSurvey found = survey(ScaledRecords<T>(records));
  const Index first =
      observer_order(records, options.observer_order, (2 * order + channels - 1) / channels, found.delay);
  const Index last = options.observer_order.value_or(std::clamp<Index>((order + l - 1) / l, 1, first));
  for (Index p = first;; p = std::max(last, p / 2)) {
    try {
      return {okid_of_order(records, p, options.count.value_or(2 * std::max(p, std::min(first, order)) + 2)),
              found, p < first};
    } catch (const PoorInput&) {
      if (p == last) throw;
    }
  }
}

/// Factors that lift the channels which are far smaller than the largest to its size. They leave all others
/// alone.
template <class R>
Vector<R> lifting_factors(Vector<R> sizes) {
  constexpr R far = 8;
  const R largest = sizes.maxCoeff();
  for (R& size : sizes) size = largest > far * size ? largest / size : 1;
  return sizes;
}

/// OKID, then `realise` on its Markov parameters, in units in which no channel is lost beside another. Each
/// channel's factor is at least 1, so the error estimate holds in the record's own units too. `measured` is
/// the record as the model sees it.
template <class T, class Realise>
ReducedTPDS<T> through_okid(const Records<T>& records, const Records<T>& measured, const Truncation& rule,
                            Horizon horizon, OkidOptions options, const Realise& realise) {
  using C = complex_t<T>;
  using Factors = Vector<real_t<T>>;
  if (!options.count && !horizon.is_automatic()) options.count = horizon.T() + horizon.L() + 2;
  const Index order =
      rule.kind() == Truncation::Kind::order ? std::min(rule.count(), std::ssize(records.inputs)) : 0;
  OkidResult<T> found = okid_for(records, order, options);
  const Factors rows = lifting_factors(channel_units(records.outputs)),
                columns = lifting_factors<real_t<T>>(channel_units(records.inputs).cwiseInverse());
  const auto lift = [&](tensor3<T>& a) {
    a = gather_tensor<T>(a.rows(), a.cols(), a.tubes(),
                         [&](Index j) { return scaled(rows, slice_copy(a, j), columns); });
  };
  for (tensor3<T>& term : found.estimate.markov) lift(term);
  lift(found.estimate.D);
  ReducedTPDS<T> rom = realise(found.estimate);

  const Index copies = rom.system.outputs() / rows.size();
  const Factors per_row = rows.cwiseInverse().replicate(copies, 1),
                per_column = columns.cwiseInverse().replicate(copies, 1);
  std::vector<StateSpace<C>> models;
  for (Index j = 0; j < rom.system.stored_slices(); ++j) {
    const StateSpace<C> g = rom.system.slice(j);
    const Factors ones = Factors::Ones(g.order());
    models.push_back(
        {g.A, scaled(ones, g.B, per_column), scaled(per_row, g.C, ones), scaled(per_row, g.D, per_column)});
  }
  rom.system = TPDS<T>::from_slices(std::move(models), rom.system.tubes(), rom.system.time());

  const Index p = found.estimate.observer_order;
  if (found.has_backed_off && rom.system.order() >= p * rom.system.outputs()) {
    rom.warnings.push_back(message("the input is too poor for an observer of order above ", p,
                                   ", so the plant may have more states than the model"));
  }
  if (found.survey.output_fixes_input) rom.warnings.emplace_back(input_from_output);
  measure_on(measured, rom);
  return rom;
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// Estimates Markov parameters from input and output records, by OKID on each slice.
///
/// @throws InvalidArgument naming a slice that the input does not excite enough.
template <Scalar T>
MarkovEstimate<T> okid(const Records<T>& records, const OkidOptions& options = {}) {
  return detail::okid_for(records, 0, options).estimate;
}

/// Identifies a system from input and output records without offsets: okid(), then T-ERA. The result has its
/// record_error and its fit. identify() is the better choice for measured records.
template <Scalar T>
ReducedTPDS<T> tera(const Records<T>& records, const Truncation& rule, const EraOptions& options = {},
                    const OkidOptions& okid_options = {}) {
  return detail::through_okid(
      records, records, rule, options.horizon, okid_options,
      [&](const MarkovEstimate<T>& found) { return tera(found.markov, found.D, rule, options); });
}

}}  // namespace tpds
