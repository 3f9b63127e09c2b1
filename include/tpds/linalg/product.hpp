#pragma once

#include "tpds/core/abi.hpp"
#include "tpds/linalg/backend.hpp"
#include "tpds/linalg/matrix.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

// Products that reach BLAS, which Eigen's own * cannot without a macro in the user's whole program.

/// A factor as BLAS takes it, without a copy: a matrix, a block of one, or the adjoint() of either.
template <class Dense>
Operand<typename Dense::Scalar> operand(const Dense& a) {
  if constexpr (requires { a.is_adjoint; }) {
    return a;
  } else if constexpr (!Dense::IsRowMajor) {
    return {a.data(), a.rows(), a.cols(), a.outerStride()};
  } else if constexpr (is_complex<typename Dense::Scalar>) {
    return operand(a.nestedExpression().nestedExpression()).adjoint_if(true);
  } else {
    return operand(a.nestedExpression()).adjoint_if(true);
  }
}

/// c = alpha·a·b, or c += alpha·a·b, where c stands for a writable matrix.
template <class S>
TPDS_NOINLINE void store_product(const Operand<S>& c, const Operand<S>& a, const Operand<S>& b, S alpha,
                                 bool adds) {
  S* const target = const_cast<S*>(c.data);
  if (c.rows() == 0 || c.cols() == 0) return;
  if (a.cols() > 0) return backend::gemm<S>(alpha, a, b, adds, target, c.stride);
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
TPDS_NOINLINE Matrix<typename A::Scalar> multiply(const A& a, const B& b) {
  Matrix<typename A::Scalar> c(a.rows(), b.cols());
  assign_product(c, a, b);
  return c;
}

/// a·(b·c).
template <class A, class B, class C>
Matrix<typename A::Scalar> multiply(const A& a, const B& b, const C& c) {
  return multiply(a, multiply(b, c));
}

}}  // namespace tpds::detail
