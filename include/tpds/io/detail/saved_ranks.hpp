#pragma once

#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/io/detail/tensor_variables.hpp"
#include "tpds/io/saved_orders.hpp"
#include "tpds/system/model.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

inline void require_known_format(const io::Variables& scope) {
  const double version = optional_number(scope, "tpds_format").value_or(io::format_version);
  if (version == io::format_version) return;
  throw FileError(
      one_line(message(scope.source(), ": its format version is ", version, ", but this tpds reads version ",
                       io::format_version, "; use a newer release")));
}

/// A variable of `length` whole numbers from 0 to `most`.
inline std::vector<Index> counts_variable(const io::Variables& scope, std::string_view name, Index length,
                                          Index most) {
  return naming_variable(scope, name, [&] {
    std::vector<Index> counts;
    for (const double value : dense_values<double>(scope.array(name))) {
      if (!(value >= 0 && value <= static_cast<double>(most)) || value != std::floor(value))
        throw InvalidArgument("it has the value ", value, "; expected a whole number from 0 to ", most);
      counts.push_back(static_cast<Index>(value));
    }
    if (length >= 0 && std::ssize(counts) != length)
      throw InvalidArgument("it has ", counts.size(), " values; expected ", length);
    return counts;
  });
}

/// Takes the padding off a saved model's short slices. If the arrays were edited since, so that the padding
/// is no longer decoupled, it stays.
template <class T>
TPDS<T> with_saved_orders(TPDS<T> system, const io::Variables& scope, std::vector<std::string>& warnings) {
  if (!scope.contains("tpds_format") || !scope.contains("ranks")) return system;
  const Index n = system.order();
  const std::vector<Index> ranks = counts_variable(scope, "ranks", system.tubes(), n);
  std::array<double, 3> sizes{}, couplings{};
  std::vector<StateSpace<complex_t<T>>> slices;
  for (Index j = 0; j < system.stored_slices(); ++j) {
    const auto& g = system.slice(j);
    const Index r = ranks[static_cast<size_t>(j)];
    const std::array whole{max_abs(g.A), max_abs(g.B), max_abs(g.C)};
    using C = complex_t<T>;
    const std::array padding{
        std::max(max_abs<C>(g.A.bottomLeftCorner(n - r, r)), max_abs<C>(g.A.topRightCorner(r, n - r))),
        max_abs<C>(g.B.bottomRows(n - r)), max_abs<C>(g.C.rightCols(n - r))};
    for (size_t i = 0; i < 3; ++i) {
      sizes[i] = std::max<double>(sizes[i], whole[i]);
      couplings[i] = std::max<double>(couplings[i], padding[i]);
    }
    slices.push_back({g.A.topLeftCorner(r, r), g.B.topRows(r), g.C.leftCols(r), g.D,
                      g.has_mass() ? Matrix<C>(g.E.topLeftCorner(r, r)) : g.E});
  }
  // The file may have been written in single precision.
  for (size_t i = 0; i < 3; ++i) {
    if (couplings[i] <= 32 * epsilon<float> * sizes[i]) continue;
    warnings.emplace_back("the arrays no longer agree with 'ranks', so every slice keeps all its states");
    return system;
  }
  return SystemAccess::as_transformed(TPDS<T>::from_slices(std::move(slices), system.tubes(), system.time()));
}

}}  // namespace tpds::detail
