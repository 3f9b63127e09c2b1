#pragma once

#include <memory>
#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/system/norms.hpp"
#include "tpds/system/structure.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// Answers several questions about one system for little more than the cost of one.
///
/// Each member gives what the function of its name gives, in its checked form if it has one. The Schur form
/// and the Gramian factors of each slice are found once and kept, which takes about six times the system's
/// memory; where memory_limit() leaves no room for that, each question does its own work. One thread may use
/// it at a time.
template <Scalar T>
class Analysis {
 public:
  explicit Analysis(TPDS<T> system)
      : system_(std::make_unique<const TPDS<T>>(std::move(system))), work_(*system_, true) {}

  Checked<SliceTest> stability() { return detail::stability_of(work_); }
  SliceTest controllability() { return detail::reachability(work_, false); }
  SliceTest observability() { return detail::reachability(work_, true); }

  /// These three throw UnstableSystem, naming the slice and the pole.
  Checked<double> h2_norm() { return detail::h2_norm_of(work_); }
  Checked<HinfNorm> hinf_norm() { return detail::hinf_norm_of(work_); }
  Matrix<real_t<T>> hankel_values() { return detail::hankel_values_of(work_); }

 private:
  std::unique_ptr<const TPDS<T>> system_;  // It stays in place when this is moved.
  detail::SharedWork<T> work_;
};

}}  // namespace tpds
