#include "instances.hpp"

TPDS_INSTANCES(template, float)
TPDS_INSTANCES(template, std::complex<float>)
