#pragma once

#include "tpds/io/array.hpp"

namespace tpds::io {

/// What a file may claim. A larger claim throws LimitExceeded before anything is allocated for it.
struct Limits {
  /// The length of one axis.
  Index max_extent = 2'147'483'647;
  /// The axes of one array.
  Index max_rank = 32;
  /// The levels of structs and cells inside one another.
  Index max_nesting = 32;
  /// All of a file's arrays once unpacked to doubles. memory_limit() applies as well.
  double max_bytes = 64e9;
};

}  // namespace tpds::io
