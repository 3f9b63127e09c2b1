#pragma once

#include <algorithm>
#include <array>
#include <numbers>

#include "tpds/core/abi.hpp"
#include "tpds/tensor/detail/slices.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

// The transform along the tubes. Each column of these matrices is one slice, flattened.

/// exp(−2πi·power/s), exact at quarter turns.
inline std::complex<double> root_of_unity(Index power, Index tubes) {
  const auto root = std::polar(
      1.0, -2 * std::numbers::pi * static_cast<double>(power % tubes) / static_cast<double>(tubes));
  return 4 * power % tubes == 0 ? std::complex(std::round(root.real()), std::round(root.imag())) : root;
}

/// Zeroes the coefficients that are only the FFT's rounding of their own tube. Grey data then has empty
/// slices, and a ring's rigid mode has its pole exactly on the boundary rather than just to one side.
template <class C>
void flush_rounding(C* spectrum, Index count, Index stride, Index slices) {
  using R = real_t<C>;
  const auto size = [](const C& z) { return std::abs(z.real()) + std::abs(z.imag()); };
  constexpr Index batch = 256;
  std::array<R, batch> largest{};
  for (Index begin = 0; begin < count; begin += batch) {
    const auto tubes = static_cast<size_t>(std::min(batch, count - begin));
    largest.fill(0);
    for (Index j = 0; j < slices; ++j) {
      const C* const row = spectrum + begin + j * stride;
      for (size_t i = 0; i < tubes; ++i) largest[i] = std::max(largest[i], size(row[i]));
    }
    for (Index j = 0; j < slices; ++j) {
      C* const row = spectrum + begin + j * stride;
      for (size_t i = 0; i < tubes; ++i) {
        if (size(row[i]) < epsilon<C> * largest[i]) row[i] = 0;
      }
    }
  }
}

/// Calls body(first, count) on ranges of the `size` tubes, one range a thread where that pays.
inline void for_tube_ranges(Index size, Index tubes, const std::function<void(Index, Index)>& body) {
  constexpr Index worth_threads = 50'000;  // Fewer entries take less time than waking a thread.
  const Index ranges = size * tubes < worth_threads ? 1 : std::min<Index>(threads(), size);
  parallel_for(ranges, static_cast<int>(ranges), [&](Index i) {
    const Index first = size * i / ranges;
    body(first, size * (i + 1) / ranges - first);
  });
}

template <class T>
Matrix<complex_t<T>> to_fourier(const T* data, Index size, Index tubes) {
  Matrix<complex_t<T>> spectrum(size, spectrum_length<T>(tubes));
  if (tubes == 1 || size == 0) {
    std::copy_n(data, size, spectrum.data());
    return spectrum;
  }
  for_tube_ranges(size, tubes, [&](Index first, Index count) {
    forward_fft<T>({tubes, count, size}, data + first, spectrum.data() + first);
    flush_rounding(spectrum.data() + first, count, size, spectrum.cols());
  });
  return spectrum;
}

/// Takes the spectrum by value because FFTW's complex-to-real transform destroys it.
template <class T>
void from_fourier(Matrix<complex_t<T>> spectrum, Index tubes, T* data) {
  const Index size = spectrum.rows();
  spectrum = spectrum * (1 / static_cast<real_t<T>>(tubes));
  for_tube_ranges(size, tubes, [&](Index first, Index count) {
    backward_fft<T>({tubes, count, size}, spectrum.data() + first, data + first);
  });
}

/// Entries `first` … `first + count − 1` of frontal slice k, as sums over the stored Fourier slices.
template <class T>
void frontal_entries(const Matrix<complex_t<T>>& spectrum, Index tubes, Index k, Index first, Index count,
                     T* entries) {
  // Summed in double, since a plain sum gathers more rounding than an FFT.
  std::vector<std::complex<double>> sums(static_cast<size_t>(count));
  for (Index j = 0; j < spectrum.cols(); ++j) {
    const double share = static_cast<double>(Spectrum<T>{tubes}.weight(j)) / static_cast<double>(tubes);
    const auto weight = share * std::conj(root_of_unity(j * k, tubes));
    for (Index i = 0; i < count; ++i)
      sums[static_cast<size_t>(i)] += times<std::complex<double>>(weight, spectrum(first + i, j));
  }
  for (size_t i = 0; i < sums.size(); ++i) {
    entries[i] = static_cast<real_t<T>>(sums[i].real());
    if constexpr (is_complex<T>) entries[i] = T(sums[i]);
  }
}

}}  // namespace tpds::detail
