#pragma once

#include <tpds/tpds.hpp>

namespace models {

/// The paper's system: A = randn/200 of size 100×100×9, and B and C = randn with 5 inputs and outputs.
inline tpds::TPDS<double> paper_system(std::uint64_t seed) {
  using Tensor = tpds::tensor3<double>;
  return {Tensor::random(100, 100, 9, 3 * seed) / 200, Tensor::random(100, 5, 9, 3 * seed + 1),
          Tensor::random(5, 100, 9, 3 * seed + 2)};
}

}  // namespace models
