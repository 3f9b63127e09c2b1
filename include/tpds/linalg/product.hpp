#pragma once

#include "tpds/core/abi.hpp"
#include "tpds/linalg/backend.hpp"

namespace tpds::detail::inline TPDS_ABI {

template <class Dense>
Operand<typename Dense::Scalar> operand(const Dense& a) {
  static_assert(!Dense::IsRowMajor, "products take column-major matrices and their blocks");
  return {a.data(), a.rows(), a.cols(), a.outerStride()};
}

template <class S>
Operand<S> operand(const Operand<S>& a) {
  return a;
}

/// The conjugate transpose as a factor of a product, without a copy.
template <class Dense>
Operand<typename Dense::Scalar> adj(const Dense& a) {
  auto result = operand(a);
  result.is_adjoint = true;
  return result;
}

/// c += alpha·a·b, where c is a matrix or a block of one.
template <class Target, class A, class B>
void add_product(Target&& c, const A& a, const B& b, typename A::Scalar alpha = 1) {
  using S = typename A::Scalar;
  if (c.size() > 0 && a.cols() > 0)
    backend::gemm<S>(alpha, operand(a), operand(b), 1, c.data(), c.outerStride());
}

/// c = a·b, where c already has the right size.
template <class Target, class A, class B>
void assign_product(Target&& c, const A& a, const B& b) {
  using S = typename A::Scalar;
  if (c.size() > 0 && a.cols() > 0) {
    backend::gemm<S>(1, operand(a), operand(b), 0, c.data(), c.outerStride());
  } else {
    c.setZero();
  }
}

template <class A, class B>
Matrix<typename A::Scalar> multiply(const A& a, const B& b) {
  Matrix<typename A::Scalar> c(a.rows(), b.cols());
  assign_product(c, a, b);
  return c;
}

/// a·(b·c).
template <class A, class B, class C>
Matrix<typename A::Scalar> multiply(const A& a, const B& b, const C& c) {
  return multiply(a, multiply(b, c));
}

}  // namespace tpds::detail::inline TPDS_ABI
