#include "instances.hpp"

TPDS_INSTANCES(template, double)
TPDS_INSTANCES(template, std::complex<double>)
