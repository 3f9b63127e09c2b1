#pragma once

#include "instances.hpp"

TPDS_INSTANCES(extern template, double)
TPDS_INSTANCES(extern template, std::complex<double>)
