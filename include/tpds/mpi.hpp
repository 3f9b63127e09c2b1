#pragma once

// Reducers whose slices are spread over MPI ranks: the target tpds::mpi.

#include "tpds/mpi/reducers.hpp"
#include "tpds/mpi/scatter.hpp"
#include "tpds/tpds.hpp"

#undef TPDS_ABI
#undef TPDS_AVX2
#undef TPDS_NOINLINE
