#pragma once

#include "tpds/core/errors.hpp"

namespace tpds::io {

/// A helper program is not installed. The message names its Debian package.
class MissingProgram : public Error {
 public:
  using Error::Error;
};

}  // namespace tpds::io
