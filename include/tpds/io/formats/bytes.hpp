#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

namespace tpds::detail {

inline constexpr bool host_is_big_endian = std::endian::native == std::endian::big;

/// Reads a number of either byte order from an address of any alignment.
template <class Number>
Number load_number(const char* bytes, bool big_endian) {
  std::array<char, sizeof(Number)> ordered{};
  std::memcpy(ordered.data(), bytes, ordered.size());
  if (big_endian != host_is_big_endian) std::reverse(ordered.begin(), ordered.end());
  Number number{};
  std::memcpy(&number, ordered.data(), ordered.size());
  return number;
}

template <class Number>
double load_as_double(const char* bytes, bool big_endian) {
  return static_cast<double>(load_number<Number>(bytes, big_endian));
}

using NumberLoader = double (*)(const char* bytes, bool big_endian);

struct NumberType {
  std::size_t width = 0;
  NumberLoader load = nullptr;
};

template <class Number>
inline constexpr NumberType number_type{sizeof(Number), load_as_double<Number>};

}  // namespace tpds::detail
