#pragma once

#include "tpds/core/abi.hpp"
#include "tpds/system/model.hpp"

namespace tpds::io { inline namespace TPDS_ABI {

/// The version of the model files that this release writes, in their variable `tpds_format`.
inline constexpr int format_version = 1;

}}  // namespace tpds::io
