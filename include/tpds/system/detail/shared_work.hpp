#pragma once

#include <memory>
#include <tuple>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/core/memory.hpp"
#include "tpds/system/detail/sure_factors.hpp"
#include "tpds/system/model.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// What several questions about one system have in common: each slice's Schur form and Gramian factors.
template <class T>
class SharedWork {
 public:
  /// The system must outlive this. Unless it `keeps` the work, and memory allows that, each question does its
  /// own.
  SharedWork(const TPDS<T>& system, bool keeps)
      : system_(&system),
        fft_(fft_rounding(system)),
        kept_(keeps && has_room(system) ? static_cast<size_t>(system.stored_slices()) : 0) {}

  const TPDS<T>& system() const { return *system_; }
  const FftRounding& fft() const { return fft_; }

  /// Null where nothing is kept.
  template <class S>
  SchurCache<S>* schur(Slice<S> slice) {
    return kept_.empty() ? nullptr : &kept(slice).schur;
  }

  /// @throws UnstableSystem.
  template <class S>
  std::shared_ptr<const FactoredSlice<S>> factors(Slice<S> slice) {
    if (!kept_.empty() && kept(slice).factors) return kept(slice).factors;
    auto found = std::make_shared<const FactoredSlice<S>>(
        sure_factors(model_of(slice, *system_), fft_, system_->time(), false, schur(slice)));
    if (!kept_.empty()) kept(slice).factors = found;
    return found;
  }

  /// The values of body(Slice<S>{j}), by stored slice.
  template <class Result, class Body>
  std::vector<Result> map(const Body& body) const {
    return map_slices<T, Result>(system_->tubes(), cubic(system_->order()), body);
  }

 private:
  static bool has_room(const TPDS<T>& system) {
    constexpr double matrices = 16;  // Six are kept, beside the system and what a question needs.
    const auto n = static_cast<double>(system.order());
    return matrices * n * n * static_cast<double>(system.stored_slices()) * sizeof(complex_t<T>) <=
           memory_limit();
  }

  template <class S>
  struct Kept {
    SchurCache<S> schur;
    std::shared_ptr<const FactoredSlice<S>> factors;
  };

  template <class S>
  Kept<S>& kept(Slice<S> slice) {
    return std::get<Kept<S>>(kept_[static_cast<size_t>(slice.index)]);
  }

  const TPDS<T>* system_;
  FftRounding fft_;
  std::vector<std::tuple<Kept<real_t<T>>, Kept<complex_t<T>>>> kept_;
};

}}  // namespace tpds::detail
