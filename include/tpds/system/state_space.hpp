#pragma once

#include "tpds/core/abi.hpp"
#include "tpds/core/time_base.hpp"
#include "tpds/linalg/matrix.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// One Fourier slice of a system: an ordinary state-space model. An empty E stands for the identity.
template <Scalar S>
struct StateSpace {
  Matrix<S> A, B, C, D;
  Matrix<S> E{};

  Index order() const { return A.rows(); }
  bool has_mass() const { return E.size() > 0; }
};

}}  // namespace tpds
