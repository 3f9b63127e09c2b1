#pragma once

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <Eigen/SparseLU>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/backend/thread_scope.hpp"
#include "tpds/linalg/matrix.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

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
  [[nodiscard]] bool factor(const Eigen::SparseMatrix<C>& a) {
    const LibraryCall call;
    if (!analysed_) {
      lu_.isSymmetric(true);
      // A diagonal pivot keeps the ordering's low fill, and is taken unless it is this much smaller than the
      // best. It is UMFPACK's figure: at 0.1 a second-order model fills twenty times as much.
      lu_.setPivotThreshold(real_t<C>(0.001));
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
  Eigen::SparseLU<Eigen::SparseMatrix<C>, SymmetricOrdering> lu_;
  bool analysed_ = false;
};

}}  // namespace tpds::detail
