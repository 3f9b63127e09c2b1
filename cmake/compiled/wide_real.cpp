#include <tpds/reduce/detail/instances.hpp>
#include <tpds/tpds.hpp>

TPDS_INSTANCES(extern template, double)
TPDS_INSTANCES(extern template, std::complex<double>)

TPDS_WIDE_INSTANCES(template, double)
