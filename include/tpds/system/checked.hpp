#pragma once

#include <string>
#include <vector>

namespace tpds {

/// A figure or a verdict, with what rounding has left of it.
template <class Value>
struct Checked {
  Value value{};
  /// Empty where the value is as accurate as its function promises. Otherwise each gives the figure.
  std::vector<std::string> warnings{};
};

}  // namespace tpds
