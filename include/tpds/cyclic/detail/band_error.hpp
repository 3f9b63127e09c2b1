#pragma once

#include <algorithm>
#include <complex>
#include <vector>

#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/cyclic/detail/modal_slice.hpp"
#include "tpds/reduce/bt.hpp"
#include "tpds/system/detail/slice_response.hpp"

namespace tpds::detail { inline namespace TPDS_CYCLIC_ABI {

/// The largest gain of a slice in the band.
inline double band_gain(const ModalSlice& slice, const ModalTask& task) {
  double gain = 0;
  for (const double frequency : slice.grid)
    gain = std::max(gain, spectral_norm(slice.reference.at(frequency, task.damping)));
  return gain;
}

/// The largest error of a model of a slice in the band, at the resonances of both and between them.
inline double band_error(const StateSpace<std::complex<double>>& g, const ModalSlice& slice,
                         const ModalTask& task) {
  using Complex = std::complex<double>;
  const SliceResponse<Complex> response(Slice<Complex>{0}, g, continuous);
  std::vector<double> frequencies = slice.grid;
  for (Index i = 0; i < g.order(); ++i) {
    const Complex pole = response.triangle()(i, i);
    const double frequency = std::abs(pole.imag());
    if (frequency >= slice.grid.front() && frequency <= task.band.high()) frequencies.push_back(pole.imag());
  }
  double error = 0;
  for (const double frequency : frequencies)
    error = std::max(error, spectral_norm<Complex>(response.at({0, frequency}) -
                                                   slice.reference.at(frequency, task.damping)));
  return error + slice.reference_error;
}

/// Rigid modes are kept, and what a dropped state did at rest goes into D.
inline BtOptions sector_balancing() { return {.match_dc = true, .keep_unstable = true}; }

/// The balanced truncation of a slice with about the fewest states whose error in the band is within
/// `budget`, by bisection; or the slice as it is, if no cut is.
template <class S>
StateSpace<std::complex<double>> cut_within(const StateSpace<std::complex<double>>& g, double budget,
                                            const ModalSlice& slice, const ModalTask& task) {
  const Balanced<S> balanced = balance(TPDS<S>::from_slices({g}, 1, continuous), sector_balancing());
  StateSpace<std::complex<double>> best = g;
  for (Index too_few = slice.model.rigid_states() - 1, enough = g.order(); enough - too_few > 1;) {
    const Index middle = (too_few + enough) / 2;
    auto cut = balanced.reduce(order(middle)).system.slice(0);
    if (band_error(cut, slice, task) <= budget) {
      best = std::move(cut);
      enough = middle;
    } else {
      too_few = middle;
    }
  }
  return best;
}

}}  // namespace tpds::detail
