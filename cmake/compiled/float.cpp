#include <tpds/reduce/detail/instances.hpp>
#include <tpds/tpds.hpp>

TPDS_WIDE_INSTANCES(extern template, double)
TPDS_WIDE_INSTANCES(extern template, std::complex<double>)

TPDS_INSTANCES(template, float)
TPDS_INSTANCES(template, std::complex<float>)
