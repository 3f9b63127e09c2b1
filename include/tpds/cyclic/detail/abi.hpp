// Names the inline namespace of tpds::cyclic, which adds the sparse solver to that of core/abi.hpp. Like that
// file it has no include guard.

#ifndef TPDS_CYCLIC_ABI
#define TPDS_CYCLIC_JOIN_TOKENS(a, b) a##b
#define TPDS_CYCLIC_JOIN(a, b) TPDS_CYCLIC_JOIN_TOKENS(a, b)
#ifdef TPDS_USE_CHOLMOD
#define TPDS_CYCLIC_ABI TPDS_CYCLIC_JOIN(TPDS_ABI, _cholmod)
#else
#define TPDS_CYCLIC_ABI TPDS_CYCLIC_JOIN(TPDS_ABI, _simplicial)
#endif
#endif

#include "tpds/core/abi.hpp"
