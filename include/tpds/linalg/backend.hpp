#pragma once

#include <string>

#include "tpds/core/abi.hpp"
#include "tpds/core/parallel.hpp"

#ifdef TPDS_USE_LAPACK
#include "tpds/linalg/backend/lapack.hpp"
#else
#include "tpds/linalg/backend/eigen.hpp"
#endif

namespace tpds { inline namespace TPDS_ABI {

/// Names the library that does the dense linear algebra, and the threads in use.
inline std::string backend() {
  return detail::message(detail::backend::name(), ", ", threads(), threads() == 1 ? " thread" : " threads");
}

}}  // namespace tpds
