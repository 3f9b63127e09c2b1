#include <tpds/reduce/detail/instances.hpp>
#include <tpds/tpds.hpp>

TPDS_PROJECTION_INSTANCES(extern template, double)
TPDS_PROJECTION_INSTANCES(extern template, std::complex<double>)

TPDS_INSTANCES(template, double)
TPDS_INSTANCES(template, std::complex<double>)
