#include <tpds/reduce/detail/instances.hpp>
#include <tpds/tpds.hpp>

TPDS_INSTANCES(template, double)
TPDS_INSTANCES(template, std::complex<double>)
