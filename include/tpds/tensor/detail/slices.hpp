#pragma once

#include <algorithm>
#include <functional>
#include <string>
#include <type_traits>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/core/parallel.hpp"
#include "tpds/linalg/backend.hpp"
#include "tpds/linalg/backend/fftw.hpp"
#include "tpds/linalg/backend/thread_scope.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Which of the s Fourier slices of a tensor of T are stored, and what each stands for.
template <class T>
struct Spectrum {
  Index tubes;

  Index stored() const { return spectrum_length<T>(tubes); }
  bool is_real(Index j) const { return !is_complex<T> && (j == 0 || 2 * j == tubes); }
  /// 2 where slice j also stands for its conjugate, slice s − j.
  Index weight(Index j) const { return is_complex<T> || is_real(j) ? 1 : 2; }
  /// The stored slice that is slice j, or its conjugate.
  Index stored_index(Index j) const { return j < stored() ? j : tubes - j; }
};

/// A stored Fourier slice, with the scalar S that its arithmetic runs in.
template <class S>
struct Slice {
  using Scalar = S;
  Index index;

  template <class Tensor>
  Matrix<S> of(const Tensor& tensor) const {
    return convert<S>(tensor.fourier_slice(index));
  }

  template <class Tensor>
  void store(Tensor& tensor, const Matrix<S>& value) const {
    require_no_overflow(value, "the result");
    std::copy_n(value.data(), value.size(), tensor.mutable_fourier_slice(index).data());
  }
};

template <class Visited>
using scalar_of = typename std::remove_cvref_t<Visited>::Scalar;

/// Calls body(Slice<S>{j}), with real S where slice j is real.
template <class T, class Body>
decltype(auto) visit_slice(Index tubes, Index j, const Body& body) {
  if constexpr (!is_complex<T>) {
    if (Spectrum<T>{tubes}.is_real(j)) return body(Slice<T>{j});
  }
  return body(Slice<complex_t<T>>{j});
}

/// Runs `body`, and puts the slice into the error if it fails.
inline void naming_slice(Index j, const std::function<void(Index)>& body) {
  try {
    body(j);
  } catch (const UnstableSystem& error) {
    throw UnstableSystem(message("slice ", j, " is unstable: ", error.what()), j, error.pole());
  } catch (const NumericalFailure& error) {
    throw NumericalFailure("slice ", j, ": ", error.what());
  }
}

/// About the arithmetic of a dense factorisation of order n.
inline double cubic(Index n) { return 30 * std::pow(static_cast<double>(n), 3); }

/// Runs body(0) … body(count − 1), each of about `work` operations. The threads go across slices, or inside
/// BLAS where the slices are too few to share out and large enough to gain, but never to both.
inline void run_slices(Index count, double work, const std::function<void(Index)>& body) {
  const int available = threads();
  constexpr double worth_blas_threads = 2e10;  // A slice of about 600 states.
  constexpr double worth_waking_threads = 2e5;
  const bool inside =
      backend::has_inner_threads && (2 * count <= available || !has_openmp) && work > worth_blas_threads;
  const bool across = !inside && work * static_cast<double>(count) > worth_waking_threads;
  const ThreadScope scope(across ? static_cast<int>(std::min<Index>(available, count)) : 1,
                          inside ? library_threads() : 1);
  parallel_for(count, scope.workers(), body);
}

/// Calls body(j) for every stored slice of a tensor of T.
template <class T>
void for_each_slice_index(Index tubes, double work, const std::function<void(Index)>& body) {
  run_slices(Spectrum<T>{tubes}.stored(), work, [&](Index j) { naming_slice(j, body); });
}

/// Calls body(Slice<S>{j}) for every stored slice of a tensor of T.
template <class T, class Body>
void for_each_slice(Index tubes, double work, const Body& body) {
  for_each_slice_index<T>(tubes, work, [&](Index j) { visit_slice<T>(tubes, j, body); });
}

/// The values of body(Slice<S>{j}), by stored slice.
template <class T, class Result, class Body>
std::vector<Result> map_slices(Index tubes, double work, const Body& body) {
  static_assert(!std::same_as<Result, bool>, "threads cannot share a vector of bool");
  std::vector<Result> results(static_cast<size_t>(Spectrum<T>{tubes}.stored()));
  for_each_slice<T>(tubes, work,
                    [&](auto slice) { results[static_cast<size_t>(slice.index)] = body(slice); });
  return results;
}

/// One entry for each of the s slices, from one for each stored slice.
template <class T, class Value>
std::vector<Value> for_all_slices(Index tubes, const std::vector<Value>& stored) {
  std::vector<Value> all;
  all.reserve(static_cast<size_t>(tubes));
  for (Index j = 0; j < tubes; ++j)
    all.push_back(stored[static_cast<size_t>(Spectrum<T>{tubes}.stored_index(j))]);
  return all;
}

/// A column for each of the s slices, zero-padded to `rows`, from the values of each stored slice.
template <class T>
Matrix<real_t<T>> slice_table(Index tubes, const std::vector<Vector<real_t<T>>>& stored, Index rows) {
  Matrix<real_t<T>> table = Matrix<real_t<T>>::Zero(rows, tubes);
  for (Index j = 0; j < tubes; ++j) {
    const auto& values = stored[static_cast<size_t>(Spectrum<T>{tubes}.stored_index(j))];
    std::copy_n(values.data(), std::min(rows, values.size()), table.data() + j * rows);
  }
  return table;
}

}}  // namespace tpds::detail
