#pragma once

// The modes, the reduction and the mistuning of a finite element sector: the target tpds::cyclic.

#include "tpds/cyclic/mistune.hpp"
#include "tpds/cyclic/modes.hpp"
#include "tpds/cyclic/reduce.hpp"
#include "tpds/tpds.hpp"

#undef TPDS_ABI
#undef TPDS_AVX2
#undef TPDS_NOINLINE
#undef TPDS_CYCLIC_ABI
#undef TPDS_CYCLIC_JOIN
#undef TPDS_CYCLIC_JOIN_TOKENS
