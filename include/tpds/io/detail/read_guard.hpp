#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "tpds/core/memory.hpp"
#include "tpds/io/detail/text.hpp"
#include "tpds/io/limits.hpp"

namespace tpds::detail {

/// Holds the reading of one input to its limits, and names that input in errors.
class ReadGuard {
 public:
  ReadGuard(std::string source, const io::Limits& limits) : source_(std::move(source)), limits_(limits) {
    require_non_negative("Limits::max_bytes", std::min(limits.max_bytes, largest_allocation));
  }

  const std::string& source() const { return source_; }
  /// Moves on to another file of the same input, keeping the running total.
  void set_source(std::string source) { source_ = std::move(source); }

  template <class... Parts>
  [[noreturn]] void fail(const Parts&... parts) const {
    throw FileError(one_line(message(source_, ": ", parts...)));
  }

  void check_rank(Index rank) const {
    check("an array's number of axes", rank, limits_.max_rank, "max_rank");
  }
  void check_nesting(Index depth) const { check("the nesting", depth, limits_.max_nesting, "max_nesting"); }

  void check_shape(const std::vector<Index>& shape) const {
    check_rank(std::ssize(shape));
    for (const Index extent : shape) {
      if (extent < 0) fail("an array claims the impossible shape ", io::shape_text(shape));
      check("an array's extent", extent, limits_.max_extent, "max_extent");
    }
  }

  /// Checks that `kept` more bytes fit, with `scratch` bytes beside them for a while, and counts the former.
  void reserve(double kept, double scratch = 0) {
    const double total = used_ + kept;
    const double allowed = std::min(limits_.max_bytes, largest_allocation);
    if (!(std::max(total, scratch) <= allowed)) {
      throw LimitExceeded(one_line(message(source_, ": unpacks to ", bytes_text(std::max(total, scratch)),
                                           ", but the limit (max_bytes) is ", bytes_text(allowed))));
    }
    if (total + scratch > memory_limit()) {
      require_memory(total + scratch, one_line("reading " + source_).c_str(),
                     "check that the file is sound, and save only the variables needed");
    }
    used_ = total;
  }

 private:
  // Counts below this are exact in a double and fit a size_t, whatever the caller allows.
  static constexpr double largest_allocation = 1e15;

  void check(const char* what, Index value, Index limit, const char* option) const {
    if (value <= limit) return;
    throw LimitExceeded(
        one_line(message(source_, ": ", what, " is ", value, ", but the limit (", option, ") is ", limit)));
  }

  std::string source_;
  io::Limits limits_;
  double used_ = 0;
};

}  // namespace tpds::detail
