#pragma once

#include "instances.hpp"

TPDS_INSTANCES(extern template, float)
TPDS_INSTANCES(extern template, std::complex<float>)
