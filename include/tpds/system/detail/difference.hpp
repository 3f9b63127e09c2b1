#pragma once

#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/system/detail/level_sets.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Checks that two systems can be compared, and says whether the second is in unfolded form.
template <class Full, class Reduced>
bool is_unfolded_partner(const Full& full, const Reduced& reduced) {
  common_time(full.time(), reduced.time());
  const auto matches = [&](Index tubes, Index factor) {
    return reduced.tubes() == tubes && reduced.inputs() == factor * full.inputs() &&
           reduced.outputs() == factor * full.outputs();
  };
  if (matches(full.tubes(), 1)) return false;
  if (matches(1, full.tubes())) return true;
  throw InvalidArgument("the second system's transfer function is ", reduced.outputs(), "x", reduced.inputs(),
                        "x", reduced.tubes(), "; expected ", full.outputs(), "x", full.inputs(), "x",
                        full.tubes(), ", as the first one's is, or its unfolded form");
}

/// The unitary DFT across sectors, F ⊗ I, which makes a block circulant matrix block diagonal.
template <class C>
Matrix<C> sector_dft(Index size, Index tubes) {
  Matrix<C> f = Matrix<C>::Zero(size * tubes, size * tubes);
  const auto s = static_cast<double>(tubes);
  for (Index j = 0; j < tubes; ++j) {
    for (Index k = 0; k < tubes; ++k) {
      const C entry(root_of_unity(j * k, tubes) / std::sqrt(s));
      for (Index i = 0; i < size; ++i) f(j * size + i, k * size + i) = entry;
    }
  }
  return f;
}

/// G − Gr, from the two systems evaluated apart: a realisation of the difference would lose it in rounding.
///
/// It has a part for each slice, or one part in all against an unfolded system.
template <class T>
class Difference {
 public:
  using C = complex_t<T>;

  Difference(const TPDS<T>& full, const TPDS<T>& reduced)
      : unfolded_(is_unfolded_partner(full, reduced)),
        time_(full.time()),
        spectrum_{full.tubes()},
        full_(full),
        reduced_(reduced) {
    if (!unfolded_) return;
    output_dft_ = sector_dft<C>(full.outputs(), full.tubes());
    input_dft_ = sector_dft<C>(full.inputs(), full.tubes());
  }

  const SystemResponse<T>& full() const { return full_; }
  const SystemResponse<T>& reduced() const { return reduced_; }
  Index parts(bool with_conjugates) const {
    return unfolded_ ? 1 : with_conjugates ? spectrum_.tubes : spectrum_.stored();
  }

  Evaluation<C> evaluate(Index part, C z, bool refined) const {
    if (!unfolded_) return full_.evaluate(part, z, refined) - reduced_.evaluate(part, z, refined);
    Evaluation<C> gap = reduced_.evaluate(0, z, refined);
    gap.value = multiply(output_dft_, gap.value, input_dft_.adjoint());
    for (Index j = 0; j < spectrum_.tubes; ++j) {
      const auto [g, error] = full_.evaluate(j, z, refined);
      gap.value.block(j * g.rows(), j * g.cols(), g.rows(), g.cols()) -= g;
      gap.error += error;
    }
    return gap;
  }

  /// The highest gain of one part, to within `accuracy` of itself plus `negligible`, if refinement can do
  /// that.
  MeasuredPeak highest_gain(Index part, double accuracy, double negligible) const {
    const GainMeter<C> meter{[&](C z, bool refined) { return evaluate(part, z, refined); }, pole_map(part),
                             rough_sections};
    const Peak peak = meter.search();
    const double harmless = accuracy * peak.value + negligible;
    const Index end = unfolded_ ? spectrum_.stored() : part + 1;
    double drift = 0, by_fft = 0;
    for (Index j = part; j < end; ++j) drift = std::max(drift, full_.stored(j).drift());
    drift += reduced_.stored(part).drift();
    if (drift <= harmless) return {peak, drift};
    MeasuredPeak found = meter.confirmed(peak, harmless);
    for (Index j = part; j < end; ++j) by_fft = std::max(by_fft, full_.fft_effect(j, found.frequency));
    found.uncertainty += by_fft + reduced_.fft_effect(part, found.frequency);
    return found;
  }

 private:
  PoleMap pole_map(Index part) const {
    PoleMap map{reduced_.poles(part), time_, spectrum_.is_real(part),
                unfolded_ ? static_cast<double>(spectrum_.tubes) : 1};
    for (Index j = part; j < (unfolded_ ? spectrum_.tubes : part + 1); ++j) map.add(full_.poles(j));
    return map;
  }

  bool unfolded_;
  TimeBase time_;
  Spectrum<T> spectrum_;
  SystemResponse<T> full_, reduced_;
  Matrix<C> output_dft_, input_dft_;
};

}}  // namespace tpds::detail
