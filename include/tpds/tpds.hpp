#pragma once

// The whole core library. tpds/cyclic.hpp, tpds/io.hpp and tpds/mpi.hpp are optional components.

#include "tpds/core/version.hpp"
#include "tpds/reduce/band.hpp"
#include "tpds/reduce/bpod.hpp"
#include "tpds/reduce/bt.hpp"
#include "tpds/reduce/era.hpp"
#include "tpds/reduce/identify.hpp"
#include "tpds/reduce/matrix_free.hpp"
#include "tpds/reduce/minimal.hpp"
#include "tpds/reduce/okid.hpp"
#include "tpds/reduce/sparse.hpp"
#include "tpds/reduce/unfolded.hpp"
#include "tpds/system/analysis.hpp"
#include "tpds/system/assembled.hpp"
#include "tpds/system/band_response.hpp"
#include "tpds/system/comparison.hpp"
#include "tpds/system/connections.hpp"
#include "tpds/system/continuous_response.hpp"
#include "tpds/system/conversion.hpp"
#include "tpds/system/frequency.hpp"
#include "tpds/system/frequency_grid.hpp"
#include "tpds/system/gramians.hpp"
#include "tpds/system/norms.hpp"
#include "tpds/system/records.hpp"
#include "tpds/system/simulation.hpp"
#include "tpds/system/structure.hpp"
#include "tpds/tensor/blocks.hpp"
#include "tpds/tensor/builder.hpp"
#include "tpds/tensor/circulant.hpp"
#include "tpds/tensor/functions.hpp"
#include "tpds/tensor/properties.hpp"
#include "tpds/tensor/solvers.hpp"
#include "tpds/tensor/tevd.hpp"
#include "tpds/tensor/tsvd.hpp"

#ifdef TPDS_COMPILED
#include <tpds/compiled.hpp>
#endif

#undef TPDS_ABI
#undef TPDS_AVX2
#undef TPDS_NOINLINE
