#pragma once

#include <functional>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/system/detail/sequence.hpp"
#include "tpds/system/sparse_tpds.hpp"

namespace tpds::mpi { inline namespace TPDS_ABI {

/// A system or a sequence that is known slice by slice, so that no rank needs all of it.
template <Scalar T, class Slice>
struct Slices {
  Index tubes = 1;
  /// Gives stored Fourier slice j. It is called once for each of a rank's own slices, possibly from several
  /// threads at once.
  std::function<Slice(Index j)> build;
  /// The system's time base. Markov parameters take theirs from EraOptions.
  TimeBase time{};
};

/// One Fourier slice of the Markov parameters C*Aᵏ*B, from k = 0, and of D. An empty D is zero.
template <Scalar S>
struct MarkovSlice {
  std::vector<Matrix<S>> markov;
  Matrix<S> D{};
};

template <Scalar T>
using DenseSlices = Slices<T, StateSpace<complex_t<T>>>;
template <Scalar T>
using SparseSlices = Slices<T, SparseStateSpace<complex_t<T>>>;
template <Scalar T>
using MarkovSlices = Slices<T, MarkovSlice<complex_t<T>>>;

/// The slices of a system that every rank holds. It must outlive them.
template <Scalar T>
DenseSlices<T> slices_of(const TPDS<T>& system) {
  return {system.tubes(), [&system](Index j) { return system.slice(j); }, system.time()};
}

/// The same for a sparse system, which is small until its Fourier slices are formed.
template <Scalar T>
SparseSlices<T> slices_of(const SparseTPDS<T>& system) {
  return {system.tubes(), [&system](Index j) { return system.slice(j); }, system.time()};
}

/// The same for Markov parameters, with D or without.
template <Scalar T>
MarkovSlices<T> slices_of(const std::vector<tensor3<T>>& markov,
                          const std::type_identity_t<std::optional<tensor3<T>>>& D = {}) {
  // The checks wait for the reducer, which turns one rank's error into everyone's.
  return {markov.empty() ? 1 : markov[0].tubes(), [&markov, D](Index j) {
            detail::require_uniform("markov", markov);
            MarkovSlice<complex_t<T>> slice;
            for (const auto& term : markov) slice.markov.push_back(detail::slice_copy(term, j));
            if (!D) return slice;
            detail::require_shape("D", *D, markov[0].rows(), markov[0].cols(), markov[0].tubes(),
                                  "as the Markov parameters are");
            slice.D = detail::slice_copy(*D, j);
            return slice;
          }};
}

}}  // namespace tpds::mpi
