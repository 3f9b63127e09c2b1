#pragma once

#include <unsupported/Eigen/MatrixFunctions>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/scaling.hpp"

namespace tpds::detail::inline TPDS_ABI {

/// The matrix exponential, after balancing so that the units of the states do not set the error.
template <class S>
Matrix<S> exponential(const Matrix<S>& a) {
  if (a.size() == 0) return a;
  const Vector<double> none = Vector<double>::Zero(a.rows());
  const auto d = powers_of_two<real_t<S>>(osborne_scaling(magnitudes(a), none, none));
  Matrix<S> result = similar<S>(similar(a, d).exp(), reciprocals(d));
  require_no_overflow(result, "the exponential");
  return result;
}

}  // namespace tpds::detail::inline TPDS_ABI
