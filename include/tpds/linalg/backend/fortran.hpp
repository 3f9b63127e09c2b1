#pragma once

#include <algorithm>
#include <climits>
#include <cstddef>
#include <type_traits>
#include <utility>

#include "tpds/core/errors.hpp"

// The routines are bound by assembler label, under names of our own. Declaring `dgemm_` itself would clash
// with the differing prototypes of Eigen, lapack.h or MKL in the user's file.
#define TPDS_QUOTE_TOKEN(x) #x
#define TPDS_QUOTE(x) TPDS_QUOTE_TOKEN(x)
#define TPDS_SYMBOL(name) __asm__(TPDS_QUOTE(__USER_LABEL_PREFIX__) #name "_")
#define TPDS_ROUTINE(real_name, complex_name)          \
  void s##real_name() TPDS_SYMBOL(s##real_name);       \
  void d##real_name() TPDS_SYMBOL(d##real_name);       \
  void c##complex_name() TPDS_SYMBOL(c##complex_name); \
  void z##complex_name() TPDS_SYMBOL(z##complex_name); \
  template <class S>                                   \
  inline constexpr Routine complex_name =              \
      select<S>(s##real_name, d##real_name, c##complex_name, z##complex_name);

namespace tpds::detail::fortran {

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
TPDS_ROUTINE(gesdd, gesdd)
TPDS_ROUTINE(gesvd, gesvd)
TPDS_ROUTINE(gees, gees)
TPDS_ROUTINE(syevd, heevd)
TPDS_ROUTINE(getrf, getrf)
TPDS_ROUTINE(getrs, getrs)
TPDS_ROUTINE(gecon, gecon)
TPDS_ROUTINE(potrf, potrf)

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

/// Calls by Fortran's convention: every argument by address, then a hidden length for each character.
template <class... Arguments>
void call(Routine routine, Arguments... arguments) {
  constexpr std::size_t characters = (std::size_t{std::same_as<Arguments, char>} + ...);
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

}  // namespace tpds::detail::fortran

#undef TPDS_ROUTINE
#undef TPDS_SYMBOL
#undef TPDS_QUOTE
#undef TPDS_QUOTE_TOKEN
