#pragma once

#include <algorithm>
#include <array>
#include <climits>
#include <cstddef>
#include <type_traits>
#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/core/errors.hpp"
#include "tpds/linalg/backend/thread_scope.hpp"

#if defined(__GNUC__) || defined(__clang__)
// The routines are bound by assembler label, under names of our own. Declaring `dgemm_` itself would clash
// with the differing prototypes of Eigen, lapack.h or MKL in the user's file.
#define TPDS_QUOTE_TOKEN(x) #x
#define TPDS_QUOTE(x) TPDS_QUOTE_TOKEN(x)
#define TPDS_DECLARE(name) void name() __asm__(TPDS_QUOTE(__USER_LABEL_PREFIX__) #name "_");
#else
#define TPDS_DECLARE(name)   \
  extern "C" void name##_(); \
  inline constexpr Routine name = name##_;
#endif
#define TPDS_ROUTINE(real_name, complex_name) \
  TPDS_DECLARE(s##real_name)                  \
  TPDS_DECLARE(d##real_name)                  \
  TPDS_DECLARE(c##complex_name)               \
  TPDS_DECLARE(z##complex_name)               \
  template <class S>                          \
  inline constexpr Routine complex_name =     \
      select<S>(s##real_name, d##real_name, c##complex_name, z##complex_name);

namespace tpds::detail { inline namespace TPDS_ABI { namespace fortran {

using Routine = void (*)();

template <class S>
constexpr Routine select(Routine s, Routine d, Routine c, Routine z) {
  if (std::same_as<real_t<S>, float>) return is_complex<S> ? c : s;
  return is_complex<S> ? z : d;
}

TPDS_ROUTINE(gemm, gemm)
TPDS_ROUTINE(trtrs, trtrs)
TPDS_ROUTINE(geqrf, geqrf)
TPDS_ROUTINE(geqp3, geqp3)
TPDS_ROUTINE(tpqrt, tpqrt)
TPDS_ROUTINE(ormqr, unmqr)
TPDS_ROUTINE(gebrd, gebrd)
TPDS_ROUTINE(gesdd, gesdd)
TPDS_ROUTINE(gesvd, gesvd)
TPDS_ROUTINE(gees, gees)
TPDS_ROUTINE(syevd, heevd)
TPDS_ROUTINE(getrf, getrf)
TPDS_ROUTINE(getrs, getrs)
TPDS_ROUTINE(gecon, gecon)
TPDS_ROUTINE(potrf, potrf)
TPDS_DECLARE(ilaver)
TPDS_DECLARE(dscal)
TPDS_DECLARE(sbdsdc)
TPDS_DECLARE(dbdsdc)
template <class R>
inline constexpr Routine bdsdc = select<R>(sbdsdc, dbdsdc, nullptr, nullptr);

/// Sizes become the 32-bit integers of an LP64 library.
template <class Argument>
auto narrowed(Argument argument) {
  if constexpr (std::same_as<Argument, Index>) {
    if (argument > INT_MAX) {
      throw LimitExceeded("a size of ", argument, " is past LAPACK's limit of ", INT_MAX);
    }
    return static_cast<int>(argument);
  } else {
    return argument;
  }
}

template <class Argument>
const void* address(const Argument& argument) {
  if constexpr (std::is_pointer_v<Argument>) {
    return argument;
  } else {
    return &argument;
  }
}

template <std::size_t... Characters, class... Addresses>
void call_with_lengths(Routine routine, std::index_sequence<Characters...> /*unused*/,
                       Addresses... addresses) {
  reinterpret_cast<void (*)(Addresses..., decltype(Characters)...)>(routine)(
      addresses..., (static_cast<void>(Characters), std::size_t{1})...);
}

/// Whether both libraries have 32-bit integers. Each integer here has a second half, which only one with 64
/// bits would read or write.
inline bool has_narrow_integers() {
  std::array<int, 2> major{-1, -1}, minor{}, patch{};
  call_with_lengths(ilaver, std::index_sequence<>(), major.data(), minor.data(), patch.data());
  const std::array<int, 2> count{1, -1}, stride{1, 0};
  const double factor = 2;
  double x = 1;
  call_with_lengths(dscal, std::index_sequence<>(), count.data(), &factor, &x, stride.data());
  return major[1] == -1 && x == 2;
}

/// CMake asks this too, but the program may still be linked with, or load, another library.
TPDS_NOINLINE inline void require_narrow_integers() {
  static const bool are_narrow = has_narrow_integers();
  if (are_narrow) return;
  throw Error(
      "this program's BLAS or LAPACK has 64-bit integers; link one with 32-bit integers (LP64), or build "
      "without TPDS_USE_LAPACK");
}

/// Calls by Fortran's convention: every argument by address, then a hidden length for each character.
template <class... Arguments>
void call(Routine routine, Arguments... arguments) {
  constexpr std::size_t characters = (std::size_t{std::same_as<Arguments, char>} + ...);
  const LibraryCall scope;
  require_narrow_integers();
  call_with_lengths(routine, std::make_index_sequence<characters>(), address(narrowed(arguments))...);
}

/// Calls a routine whose last argument is `info`, and returns it. A negative one is our fault, and throws.
template <class... Arguments>
[[nodiscard]] int status_of(Routine routine, Arguments... arguments) {
  int info = 0;
  call(routine, arguments..., &info);
  if (info < 0) throw NumericalFailure("LAPACK refused its argument number ", -info);
  return info;
}

}}}  // namespace tpds::detail::fortran

#undef TPDS_ROUTINE
#undef TPDS_DECLARE
#undef TPDS_QUOTE
#undef TPDS_QUOTE_TOKEN
