#pragma once

#include <complex>
#include <concepts>
#include <cstddef>
#include <limits>
#include <type_traits>

namespace tpds {

/// Sizes and indices: the same type as Eigen::Index.
using Index = std::ptrdiff_t;

/// The four number types that tpds computes in.
template <class T>
concept Scalar = std::same_as<T, float> || std::same_as<T, double> || std::same_as<T, std::complex<float>> ||
    std::same_as<T, std::complex<double>>;

/// float or double: the type of the real part of T.
template <class T>
using real_t = decltype(std::abs(T{}));

/// The complex type of the same precision as T.
template <class T>
using complex_t = std::complex<real_t<T>>;

namespace detail {

template <class T>
inline constexpr bool is_complex = !std::same_as<T, real_t<T>>;

/// The same kind of scalar in double precision.
template <class T>
using wide_t = std::conditional_t<is_complex<T>, std::complex<double>, double>;

template <class T>
inline constexpr real_t<T> epsilon = std::numeric_limits<real_t<T>>::epsilon();

inline constexpr double infinity = std::numeric_limits<double>::infinity();

}  // namespace detail
}  // namespace tpds
