#pragma once

#include <utility>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/core/progress.hpp"
#include "tpds/reduce/detail/result_builder.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// A system or a record that is factored once, and can then be truncated many times at little cost.
///
/// It comes from balance(), balance_bpod() or balance_era(), and does not refer to their arguments.
template <Scalar T>
class Balanced {
 public:
  Balanced(detail::Job job, std::vector<detail::SliceBalance<complex_t<T>>> slices)
      : job_(std::move(job)), slices_(std::move(slices)) {}

  /// Column j holds the Hankel values of Fourier slice j, descending and zero-padded.
  Matrix<real_t<T>> hankel_values() const {
    return detail::hankel_table<T>(detail::hankel_of(slices_), job_.tubes);
  }

  /// @throws InvalidArgument if the rule needs more states than `up_to` allowed for.
  ReducedTPDS<T> reduce(const Truncation& rule) const;

  /// Entry r is the absolute H∞ error that order(r) allows, from r = 0 to the order that drops nothing. It is
  /// a bound for dense BT, before the rounding that reduce() checks, and otherwise an estimate.
  std::vector<double> error_bounds() const {
    const auto hankel = detail::hankel_of(slices_);
    const double floor = detail::rounding_floor(hankel, detail::epsilon<T>);
    Index most = 0;
    for (const auto& slice : hankel) most = std::max(most, slice.unstable + std::ssize(slice.values));
    std::vector<double> bounds(static_cast<size_t>(most) + 1);
    for (Index r = 0; r <= most; ++r) {
      double& bound = bounds[static_cast<size_t>(r)];
      for (const auto& slice : hankel) bound = std::max(bound, slice.bound(slice.kept_at_order(r, floor)));
    }
    return bounds;
  }

 private:
  detail::Job job_;
  std::vector<detail::SliceBalance<complex_t<T>>> slices_;
};

template <Scalar T>
ReducedTPDS<T> Balanced<T>::reduce(const Truncation& rule) const {
  const detail::ResultBuilder<T> builder(job_, detail::hankel_of(slices_), rule);
  std::vector<detail::SliceResult<complex_t<T>>> cuts(slices_.size());
  detail::for_each_slice_index<T>(job_.tubes, detail::cubic(builder.largest_order()), [&](Index j) {
    cuts[static_cast<size_t>(j)] = builder.cut(slices_[static_cast<size_t>(j)], j);
  });
  return builder.result(std::move(cuts));
}

}}  // namespace tpds

namespace tpds::detail { inline namespace TPDS_ABI {

/// Runs body(Slice<S>{j}, monitor) on every stored slice.
template <class T, class Body>
Balanced<T> balance_slices(const Job& job, double work, const Progress& progress, const Body& body) {
  Monitor monitor(progress, Spectrum<T>{job.tubes}.stored());
  monitor.poll();
  return {job, map_slices<T, SliceBalance<complex_t<T>>>(job.tubes, work, [&](auto slice) {
            auto result = body(slice, monitor);
            monitor.advance();
            return result;
          })};
}

}}  // namespace tpds::detail
