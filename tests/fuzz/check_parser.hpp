#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <optional>
#include <string_view>
#include <vector>

#include "tpds/io/detail/read_guard.hpp"

namespace fuzz {

inline bool same_values(const std::vector<double>& a, const std::vector<double>& b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                    [](double x, double y) { return x == y || (std::isnan(x) && std::isnan(y)); });
}

/// Runs read(guard), which may refuse its input only with one of our errors, in one line.
template <class Read>
void check_refusal(const Read& read) {
  try {
    tpds::detail::ReadGuard guard("input", {.max_bytes = 1e5});
    read(guard);
  } catch (const tpds::Error& error) {
    if (std::string_view(error.what()).find_first_of("\r\n") != std::string_view::npos) std::abort();
  }
}

/// Any input is refused in one line, or gives an array that survives being written and read again.
template <class Parse, class Format>
void check_parser(const std::uint8_t* data, std::size_t size, Parse parse, Format format) {
  std::optional<tpds::io::Array> array;
  check_refusal([&](tpds::detail::ReadGuard& guard) {
    array = parse(std::string_view(reinterpret_cast<const char*>(data), size), guard);
  });
  if (!array) return;
  tpds::detail::ReadGuard guard("copy", {});
  const std::optional<tpds::io::Array> copy = parse(format(*array), guard);
  if (!copy || copy->shape != array->shape || copy->column_starts != array->column_starts ||
      copy->row_indices != array->row_indices || !same_values(copy->real, array->real) ||
      !same_values(copy->imag, array->imag)) {
    std::abort();
  }
}

}  // namespace fuzz
