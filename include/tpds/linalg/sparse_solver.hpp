#pragma once

#include <Eigen/SparseCore>
#include <Eigen/SparseLU>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/backend/thread_scope.hpp"
#include "tpds/linalg/matrix.hpp"

#if defined(TPDS_USE_LAPACK) && defined(TPDS_USE_UMFPACK)
#include "tpds/linalg/sparse/lu_umfpack.hpp"
#else
#include "tpds/linalg/sparse/lu_eigen.hpp"
#endif

namespace tpds {

/// The column-major sparse matrix of the whole interface.
template <class T>
using SparseMatrix = Eigen::SparseMatrix<T>;

}  // namespace tpds

namespace tpds::detail { inline namespace TPDS_ABI {

/// a·x or aᴴ·x, for real or complex x.
template <class S>
Matrix<S> sparse_product(const SparseMatrix<complex_t<S>>& a, const Matrix<S>& x, bool with_adjoint = false) {
  using C = complex_t<S>;
  const LibraryCall call;
  const Matrix<C> wide = convert<C>(x);
  return convert<S>(with_adjoint ? Matrix<C>(a.adjoint() * wide) : Matrix<C>(a * wide));
}

template <class S>
SparseMatrix<S> sparse_identity(Index n) {
  SparseMatrix<S> result(n, n);
  result.setIdentity();
  return result;
}

/// alpha·a + beta·b. Its pattern is the union of theirs, whatever the two numbers.
template <class S>
SparseMatrix<S> sparse_sum(std::type_identity_t<S> alpha, const SparseMatrix<S>& a,
                           std::type_identity_t<S> beta, const SparseMatrix<S>& b) {
  return alpha * a + beta * b;
}

/// Whether a is singular to within rounding, once its rows and columns are scaled to unit size.
template <class C>
bool is_singular(SparseMatrix<C> a) {
  using R = real_t<C>;
  if (a.rows() == 0) return false;
  for (int pass = 0; pass < 2; ++pass, a = SparseMatrix<C>(a.transpose())) {
    for (Index j = 0; j < a.cols(); ++j) {
      const R size = a.col(j).cwiseAbs().sum();
      if (size == 0) return true;
      a.col(j) *= C(1 / power_of_two_near(size));
    }
  }
  SparseSolver<C> solver;
  if (!solver.factor(a)) return true;
  std::mt19937_64 engine(1);
  const Matrix<C> probe = random_matrix<C>(a.rows(), 1, engine), first = solver.solve(probe);
  const Matrix<C> second = solver.solve(first / norm(first), true);
  return !all_finite(second) || !(norm(second) * 16 * epsilon<C> < 1);
}

}}  // namespace tpds::detail
