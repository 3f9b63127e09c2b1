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

  Matrix<C> at(Index part, C z, bool refined) const {
    if (!unfolded_) return full_.at(part, z, refined) - reduced_.at(part, z, refined);
    Matrix<C> gap = multiply(output_dft_, reduced_.at(0, z, refined), input_dft_.adjoint());
    for (Index j = 0; j < spectrum_.tubes; ++j) {
      const Matrix<C> g = full_.at(j, z, refined);
      gap.block(j * g.rows(), j * g.cols(), g.rows(), g.cols()) -= g;
    }
    return gap;
  }

  PoleMap pole_map(Index part) const {
    PoleMap map{reduced_.poles(part), time_, spectrum_.is_real(part),
                unfolded_ ? static_cast<double>(spectrum_.tubes) : 1};
    for (Index j = part; j < (unfolded_ ? spectrum_.tubes : part + 1); ++j) {
      for (const auto pole : full_.poles(j)) map.poles.push_back(pole);
    }
    return map;
  }

  /// The highest gain of one part. `full_peak` is where G is largest, and so where its rounding is.
  double highest_gain(Index part, Peak full_peak, double norm_of_full) const {
    const auto gain = [&](bool refined) -> Gain {
      return [this, part, refined](double frequency) {
        return static_cast<double>(spectral_norm(at(part, boundary_point<C>(frequency, time_), refined)));
      };
    };
    const std::vector<double> grid = pole_map(part).grid();
    const Peak peak = highest_on(grid, gain(false), rough_sections);
    // Even a lightly damped pole does not magnify rounding this far.
    if (peak.value > 100 * std::sqrt(epsilon<T>) * norm_of_full) return peak.value;
    double noise = 0;
    for (const double frequency :
         {peak.frequency, std::isinf(full_peak.frequency) ? 0 : full_peak.frequency}) {
      const C z = boundary_point<C>(frequency, time_);
      noise = std::max<double>(noise, norm<C>(at(part, z, true) - at(part, z, false)));
    }
    constexpr double visible = 0.004;  // A fifth of the 2% that relative_error() promises.
    constexpr double beyond_refinement = 1000 * epsilon<T>;
    const bool matters = noise > visible * peak.value && peak.value > beyond_refinement * norm_of_full;
    return matters ? highest_on(grid, gain(true), rough_sections).value : peak.value;
  }

 private:
  bool unfolded_;
  TimeBase time_;
  Spectrum<T> spectrum_;
  SystemResponse<T> full_, reduced_;
  Matrix<C> output_dft_, input_dft_;
};

}}  // namespace tpds::detail
