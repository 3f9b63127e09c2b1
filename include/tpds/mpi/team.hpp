#pragma once

#include "tpds/core/abi.hpp"
#include "tpds/mpi/detail/team.hpp"

namespace tpds::mpi { inline namespace TPDS_ABI {

/// The bytes that tpds has sent from this process, counted once for each receiver.
inline std::int64_t bytes_sent() { return detail::mpi_bytes_sent; }

}}  // namespace tpds::mpi
