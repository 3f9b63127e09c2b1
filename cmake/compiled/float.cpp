#include <tpds/reduce/detail/instances.hpp>
#include <tpds/tpds.hpp>

TPDS_INSTANCES(template, float)
TPDS_INSTANCES(template, std::complex<float>)
