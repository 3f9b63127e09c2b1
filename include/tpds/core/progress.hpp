#pragma once

#include <functional>
#include <mutex>
#include <utility>

#include "tpds/core/errors.hpp"

namespace tpds {

/// Hears how much of a job is done. Return false to stop it: the job then throws Cancelled.
///
/// Calls come one at a time, from any worker thread. `done` repeats during a long iteration.
using Progress = std::function<bool(Index done, Index total)>;

namespace detail {

/// Counts the finished steps of one job, and turns the callback's refusal into an exception.
class Monitor {
 public:
  Monitor(Progress callback, Index total) : callback_(std::move(callback)), total_(total) {}

  void advance() { report(1); }
  void poll() { report(0); }

 private:
  void report(Index steps) {
    if (!callback_) return;
    const std::lock_guard lock(mutex_);
    done_ += steps;
    cancelled_ = cancelled_ || !callback_(done_, total_);
    if (cancelled_) throw Cancelled();
  }

  Progress callback_;
  Index total_;
  Index done_ = 0;
  bool cancelled_ = false;
  std::mutex mutex_;
};

}  // namespace detail
}  // namespace tpds
