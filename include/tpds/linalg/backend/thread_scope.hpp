#pragma once

#include <optional>

#include "tpds/core/abi.hpp"
#include "tpds/core/parallel.hpp"

#ifdef TPDS_USE_LAPACK
#include "tpds/linalg/backend/openblas.hpp"
#endif

namespace tpds::detail { inline namespace TPDS_ABI {

/// Readies the libraries beneath tpds for `workers` threads that call them, each with `inside` threads of
/// theirs. All settings are as before when it ends.
class ThreadScope {
 public:
#if defined(TPDS_USE_LAPACK)
  ThreadScope(int workers, int inside)
      : seated_(OpenMpCap::is_in_force() ? 1 : 0),
        seats_(workers - seated_),
        blas_(inside),
        openmp_(inside) {}
  /// Fewer than were asked for where memory is short.
  int workers() const { return seated_ + seats_.count(); }

 private:
  int seated_;  // Within another scope, this thread has its seat already.
  openblas::Seats seats_;
  openblas::ThreadCap blas_;
#else
  ThreadScope(int workers, int inside) : workers_(workers), openmp_(inside) {}
  int workers() const { return workers_; }

 private:
  int workers_;
#endif
  OpenMpCap openmp_;
};

/// Holds a call of a library to one thread, unless a scope around it has decided otherwise.
class LibraryCall {
 public:
  TPDS_NOINLINE LibraryCall() {
    if (!OpenMpCap::is_in_force()) scope_.emplace(1, 1);
  }

 private:
  std::optional<ThreadScope> scope_;
};

}}  // namespace tpds::detail
