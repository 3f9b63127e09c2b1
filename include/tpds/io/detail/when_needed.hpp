#pragma once

#include <memory>
#include <new>
#include <string>
#include <utility>

#include "tpds/io/detail/read_guard.hpp"
#include "tpds/io/variables.hpp"

namespace tpds::detail {

/// The guard of an input whose variables are read one by one, and which keeps their running total.
using SharedGuard = std::shared_ptr<ReadGuard>;

template <class Read>
auto within_memory(const std::string& source, const Read& read) {
  try {
    return read();
  } catch (const std::bad_alloc&) {
    throw LimitExceeded(one_line(source + ": there is not enough free memory to read it"));
  }
}

/// Adds a variable that read(guard) gives once it is asked for. Errors name it.
template <class Read>
void add_when_needed(io::Variables& scope, const std::string& name, const SharedGuard& guard, Read read) {
  VariablesAccess::add_later(
      scope, name,
      [guard, read = std::move(read), source = scope.source() + ", variable " + in_quotes(name)] {
        guard->set_source(source);
        return within_memory(source, [&] { return io::Value(read(*guard)); });
      });
}

}  // namespace tpds::detail
