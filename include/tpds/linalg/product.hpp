#pragma once

#include "tpds/core/abi.hpp"
#include "tpds/linalg/backend.hpp"
#include "tpds/linalg/matrix.hpp"

namespace tpds::detail::inline TPDS_ABI {

template <class Dense>
Operand<typename Dense::Scalar> operand(const Dense& a) {
  static_assert(!Dense::IsRowMajor, "products take column-major matrices");
  return {a.data(), a.rows(), a.cols(), a.rows()};
}

template <class S>
Operand<S> operand(const Operand<S>& a) {
  return a;
}

/// A block of a matrix as a factor or the target of a product, without a copy.
template <class S>
Operand<S> view(const Matrix<S>& a, Index row, Index col, Index rows, Index cols) {
  return {rows > 0 && cols > 0 ? a.data() + row + col * a.rows() : nullptr, rows, cols, a.rows()};
}

template <class S>
Operand<S> columns(const Matrix<S>& a, Index first, Index count) {
  return view(a, 0, first, a.rows(), count);
}

/// The conjugate transpose as a factor of a product, without a copy.
template <class Dense>
auto adj(const Dense& a) {
  auto result = operand(a);
  result.is_adjoint = true;
  return result;
}

/// c = alpha·a·b, or c += alpha·a·b, where c is a view of a writable matrix.
template <class S>
[[gnu::noinline]] void store_product(const Operand<S>& c, const Operand<S>& a, const Operand<S>& b, S alpha,
                                     bool adds) {
  S* const target = const_cast<S*>(c.data);
  if (c.rows() == 0 || c.cols() == 0) return;
  if (a.cols() > 0) return backend::gemm<S>(alpha, a, b, adds ? 1 : 0, target, c.stride);
  for (Index j = 0; !adds && j < c.cols(); ++j) std::fill_n(target + j * c.stride, c.rows(), S(0));
}

template <class Target, class A, class B>
void add_product(Target&& c, const A& a, const B& b, typename A::Scalar alpha = 1) {
  store_product(operand(c), operand(a), operand(b), alpha, true);
}

template <class Target, class A, class B>
void assign_product(Target&& c, const A& a, const B& b) {
  store_product<typename A::Scalar>(operand(c), operand(a), operand(b), 1, false);
}

template <class A, class B>
[[gnu::noinline]] Matrix<typename A::Scalar> multiply(const A& a, const B& b) {
  auto c = allocate<typename A::Scalar>(a.rows(), b.cols());
  assign_product(c, a, b);
  return c;
}

/// a·(b·c).
template <class A, class B, class C>
Matrix<typename A::Scalar> multiply(const A& a, const B& b, const C& c) {
  return multiply(a, multiply(b, c));
}

}  // namespace tpds::detail::inline TPDS_ABI
