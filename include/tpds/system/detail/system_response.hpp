#pragma once

#include <complex>
#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/system/detail/shared_work.hpp"
#include "tpds/system/detail/slice_response.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// The responses of all s slices of a system, which must outlive it.
template <class T>
class SystemResponse {
 public:
  using C = complex_t<T>;

  explicit SystemResponse(const TPDS<T>& system, SharedWork<T>* work = nullptr)
      : spectrum_{system.tubes()},
        time_(system.time()),
        fft_(fft_rounding(system)),
        slices_(map_slices<T, SliceResponse<C>>(system.tubes(), cubic(system.order()), [&](auto slice) {
          return SliceResponse<C>(slice, system.slice(slice.index), time_, fft_,
                                  work != nullptr ? work->schur(slice) : nullptr);
        })) {}

  const SliceResponse<C>& stored(Index j) const { return slices_[static_cast<size_t>(j)]; }

  /// Slice j's transfer function, for any j below s.
  Evaluation<C> evaluate(Index j, C z, bool refined) const {
    if (j < spectrum_.stored()) return stored(j).evaluate(z, refined);
    const Evaluation<C> mirror = stored(spectrum_.stored_index(j)).evaluate(std::conj(z), refined);
    return {mirror.value.conjugate(), mirror.error};
  }

  Matrix<C> at(Index j, C z) const { return evaluate(j, z, false).value; }

  /// The poles of slice j, for any j below s.
  std::vector<std::complex<double>> poles(Index j) const {
    auto values = stored(spectrum_.stored_index(j)).poles();
    for (auto& pole : values) pole = j < spectrum_.stored() ? pole : std::conj(pole);
    return values;
  }

  /// How far the FFT's rounding can have moved stored slice j, which has a peak at this frequency.
  double fft_effect(Index j, double frequency) const {
    return stored(j).effect_of(fft_, PoleMap{poles(j), time_, spectrum_.is_real(j)}.telling(frequency));
  }

  /// Returns a warning for the first slice that is only just stable, if there is one.
  std::vector<std::string> require_stable() const {
    std::vector<std::string> warnings;
    for (Index j = 0; j < spectrum_.stored(); ++j) {
      naming_slice(j, [&](Index) {
        if (!stored(j).is_proper()) throw NumericalFailure(improper_system);
        detail::require_stable(stored(j).verdict(), stored(j).triangle(), time_);
      });
      if (stored(j).verdict().is_close && warnings.empty())
        warnings = {stored(j).verdict().warning(j, time_)};
    }
    return warnings;
  }

 private:
  Spectrum<T> spectrum_;
  TimeBase time_;
  FftRounding fft_;
  std::vector<SliceResponse<C>> slices_;
};

}}  // namespace tpds::detail
