#pragma once

#include <string_view>

namespace tpds {

/// The release, as major.minor.patch. The build and the packages read it from this line.
inline constexpr std::string_view version = "1.1.0";

}  // namespace tpds
