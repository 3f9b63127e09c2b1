#pragma once

#include <algorithm>

#include "tpds/core/abi.hpp"
#include "tpds/system/model.hpp"
#include "tpds/tensor/circulant.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// The ordinary system (s = 1) whose matrices are the block circulant forms of this one's.
template <Scalar T>
TPDS<T> unfold(const TPDS<T>& system) {
  if (system.tubes() == 1) return system;
  const auto states = static_cast<double>(system.order() * system.tubes());
  detail::require_memory((system.has_mass() ? 8 : 3) * states * states * sizeof(complex_t<T>),
                         "the unfolded system", "work on the tensor system itself");
  const auto flat = detail::unfolded_tensor<T>;
  const TPDS<T> result(flat(system.A()), flat(system.B()), flat(system.C()), flat(system.D()), system.time());
  return system.has_mass() ? result.with_mass(flat(system.E())) : result;
}

/// A tensor system that stands for an assembled one, and the largest relative distance of A, B, C, D or E
/// from block circulant.
template <class System>
struct NearestSystem {
  System system;
  double distance;
};

/// The TPDS nearest to an ordinary system (s = 1) whose states, inputs and outputs are ordered by sector.
template <Scalar T>
NearestSystem<TPDS<T>> nearest_tpds(const TPDS<T>& assembled, Index sectors) {
  if (assembled.tubes() != 1) {
    throw InvalidArgument("the assembled system has tube length ", assembled.tubes(), "; expected 1");
  }
  detail::require_at_least("the number of sectors", sectors, 1);
  if (assembled.order() % sectors != 0 || assembled.inputs() % sectors != 0 ||
      assembled.outputs() % sectors != 0) {
    throw InvalidArgument("the system has ", assembled.order(), " states, ", assembled.inputs(),
                          " inputs and ", assembled.outputs(), " outputs; expected multiples of ", sectors);
  }
  double distance = 0;
  const auto nearest = [&](const Matrix<complex_t<T>>& matrix) {
    auto found = nearest_tensor(detail::convert<T>(matrix), sectors);
    distance = std::max(distance, found.distance);
    return std::move(found.tensor);
  };
  const auto& g = assembled.slice(0);
  TPDS<T> system(nearest(g.A), nearest(g.B), nearest(g.C), nearest(g.D), assembled.time());
  if (g.has_mass()) system = system.with_mass(nearest(g.E));
  return {std::move(system), distance};
}

}}  // namespace tpds
