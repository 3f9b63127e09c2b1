#pragma once

#include <memory>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/matrix.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// A matrix that is copied as a value, but whose storage a view may keep alive.
template <class C>
class SharedMatrix {
 public:
  SharedMatrix() = default;
  SharedMatrix(const SharedMatrix& other) { **this = *other; }
  SharedMatrix(SharedMatrix&&) noexcept = default;
  SharedMatrix& operator=(SharedMatrix&&) noexcept = default;
  SharedMatrix& operator=(const SharedMatrix& other) {
    if (this != &other) **this = *other;
    return *this;
  }

  Matrix<C>& operator*() { return *(storage ? storage : storage = std::make_shared<Matrix<C>>()); }
  const Matrix<C>& operator*() const { return storage ? *storage : empty; }
  auto* operator->() { return &**this; }
  auto* operator->() const { return &**this; }

  std::shared_ptr<Matrix<C>> storage;

 private:
  static inline const Matrix<C> empty{};
};

template <class C>
struct OwningView : Eigen::Map<const Matrix<C>> {
  std::shared_ptr<const Matrix<C>> owner;
};

}}  // namespace tpds::detail
