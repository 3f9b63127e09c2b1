#pragma once

#include <fftw3.h>

#include <algorithm>
#include <mutex>
#include <type_traits>

#include "tpds/core/errors.hpp"

namespace tpds::detail {

// FFTW's planner is not thread-safe, and is shared by every configuration in the program.
inline std::mutex fftw_planner_mutex;

/// `count` interleaved sequences of `length` samples: sample k of sequence i is at i + k·stride.
struct FftShape {
  Index length;
  Index count;
  Index stride;
};

/// One batched, unnormalised transform. Real data has length/2 + 1 Fourier coefficients.
/// A complex-to-real transform destroys its input.
template <class In, class Out>
void fft(const FftShape& shape, In* in, Out* out, int sign) {
  if (shape.count == 0) return;
  using R = real_t<std::remove_const_t<In>>;
  using Pair = R[2];  // NOLINT(modernize-avoid-c-arrays): FFTW's complex type.
  const fftw_iodim64 along{shape.length, shape.stride, shape.stride}, across{shape.count, 1, 1};
  // FFTW_ESTIMATE leaves the arrays alone while planning, and the other transforms keep their input.
  auto* const source = const_cast<std::remove_const_t<In>*>(in);
  const auto run = [&]([[maybe_unused]] auto r2c, [[maybe_unused]] auto c2r, [[maybe_unused]] auto c2c,
                       auto execute, auto destroy) {
    std::unique_lock lock(fftw_planner_mutex);
    const auto plan = [&] {
      if constexpr (!is_complex<std::remove_const_t<In>>) {
        return r2c(1, &along, 1, &across, source, reinterpret_cast<Pair*>(out), FFTW_ESTIMATE);
      } else if constexpr (!is_complex<Out>) {
        return c2r(1, &along, 1, &across, reinterpret_cast<Pair*>(in), out, FFTW_ESTIMATE);
      } else {
        return c2c(1, &along, 1, &across, reinterpret_cast<Pair*>(source), reinterpret_cast<Pair*>(out), sign,
                   FFTW_ESTIMATE);
      }
    }();
    if (plan == nullptr) throw NumericalFailure("FFTW has no plan for length ", shape.length);
    lock.unlock();
    execute(plan);
    lock.lock();
    destroy(plan);
  };
  if constexpr (std::same_as<R, float>) {
    run(fftwf_plan_guru64_dft_r2c, fftwf_plan_guru64_dft_c2r, fftwf_plan_guru64_dft, fftwf_execute,
        fftwf_destroy_plan);
  } else {
    run(fftw_plan_guru64_dft_r2c, fftw_plan_guru64_dft_c2r, fftw_plan_guru64_dft, fftw_execute,
        fftw_destroy_plan);
  }
}

template <class S>
void forward_fft(const FftShape& shape, const S* in, complex_t<S>* out) {
  fft(shape, in, out, FFTW_FORWARD);
}

template <class S>
void backward_fft(const FftShape& shape, complex_t<S>* in, S* out) {
  fft(shape, in, out, FFTW_BACKWARD);
}

/// The Fourier coefficients that a sequence of `length` numbers of type S needs.
template <class S>
constexpr Index spectrum_length(Index length) {
  return is_complex<S> ? length : length / 2 + 1;
}

}  // namespace tpds::detail
