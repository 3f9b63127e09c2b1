#pragma once

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <Eigen/SparseLU>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/matrix.hpp"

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

/// Minimum degree on A + Aᵀ, which suits discretised PDEs far better than SparseLU's default. Eigen's AMD
/// returns the inverse of the permutation that SparseLU expects.
struct SymmetricOrdering {
  using PermutationType = Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int>;

  template <class Sparse>
  void operator()(const Sparse& a, PermutationType& permutation) const {
    PermutationType inverse;
    Eigen::AMDOrdering<int>()(a, inverse);
    permutation = inverse.inverse();
  }
};

/// LU factorisations of matrices that share one pattern, which is analysed once.
template <class C>
class SparseSolver {
 public:
  /// Returns false for a singular matrix.
  [[nodiscard]] bool factor(const SparseMatrix<C>& a) {
    if (!analysed_) {
      lu_.isSymmetric(true);
      // A diagonal pivot keeps the ordering's low fill, and is taken unless it is this much smaller than the
      // best.
      lu_.setPivotThreshold(real_t<C>(0.1));
      lu_.analyzePattern(a);
      analysed_ = true;
    }
    lu_.factorize(a);
    // Eigen leaves info() as it was when it runs out of memory.
    if (lu_.lastErrorMessage().starts_with("UNABLE"))
      throw LimitExceeded("a sparse LU factorisation ran out of memory");
    return lu_.info() == Eigen::Success;
  }

  Matrix<C> solve(const Matrix<C>& b, bool with_adjoint = false) {
    if (b.size() == 0) return b;
    return with_adjoint ? Matrix<C>(lu_.adjoint().solve(b)) : Matrix<C>(lu_.solve(b));
  }

 private:
  Eigen::SparseLU<SparseMatrix<C>, SymmetricOrdering> lu_;
  bool analysed_ = false;
};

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
