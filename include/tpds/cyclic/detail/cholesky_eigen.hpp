#pragma once

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCholesky>
#include <utility>
#include <vector>

#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/linalg/sparse_solver.hpp"

namespace tpds::detail { inline namespace TPDS_CYCLIC_ABI {

// Sparse Cholesky factors on Eigen alone. cholesky_cholmod.hpp has the same set, and says what each does.

inline constexpr const char* sparse_cholesky_name = "Eigen";

inline std::vector<int> elimination_order(const SparseMatrix<double>& a) {
  Eigen::AMDOrdering<int>::PermutationType order;
  Eigen::AMDOrdering<int>()(a, order);
  return {order.indices().begin(), order.indices().end()};
}

class SparseCholesky {
 public:
  [[nodiscard]] bool factor(const SparseMatrix<double>& a) {
    const Eigen::SimplicialLLT<SparseMatrix<double>, Eigen::Lower, Eigen::NaturalOrdering<int>> llt(a);
    if (llt.info() != Eigen::Success) return false;
    lower_ = llt.matrixL().nestedExpression();
    return true;
  }

  Matrix<double> take_corner(Index count) {
    const Index first = lower_.rows() - count;
    Matrix<double> corner = Matrix<double>::Zero(count, count);
    for (Index j = first; j < lower_.cols(); ++j) {
      for (SparseMatrix<double>::InnerIterator entry(lower_, j); entry; ++entry)
        corner(entry.row() - first, j - first) = std::exchange(entry.valueRef(), entry.row() == j ? 1 : 0);
    }
    return corner;
  }

  Matrix<double> solve(Matrix<double> b, bool transposed) const {
    if (transposed) {
      lower_.transpose().triangularView<Eigen::Upper>().solveInPlace(b);
    } else {
      lower_.triangularView<Eigen::Lower>().solveInPlace(b);
    }
    return b;
  }

 private:
  SparseMatrix<double> lower_;
};

}}  // namespace tpds::detail
