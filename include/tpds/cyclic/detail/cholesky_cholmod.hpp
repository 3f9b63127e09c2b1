#pragma once

#include <cholmod.h>

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "tpds/core/memory.hpp"
#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/linalg/sparse_solver.hpp"

namespace tpds::detail { inline namespace TPDS_CYCLIC_ABI {

// Sparse Cholesky factors by CHOLMOD's supernodal method. cholesky_eigen.hpp has the same set.

inline constexpr const char* sparse_cholesky_name = "CHOLMOD";

/// CHOLMOD's settings and workspace, which one thread at a time may use.
struct CholmodSession {
  CholmodSession() {
    cholmod_start(&common);
    common.print = 0;
  }
  CholmodSession(const CholmodSession&) = delete;
  CholmodSession& operator=(const CholmodSession&) = delete;
  ~CholmodSession() { cholmod_finish(&common); }

  void require_success() const {
    if (common.status == CHOLMOD_OUT_OF_MEMORY || common.status == CHOLMOD_TOO_LARGE)
      throw LimitExceeded("the sparse Cholesky factor does not fit in memory; use a coarser mesh");
    if (common.status < CHOLMOD_OK) throw NumericalFailure("CHOLMOD failed with status ", common.status);
  }

  cholmod_common common{};
};

struct CholmodDeleter {
  void operator()(cholmod_factor* factor) const {
    CholmodSession session;
    cholmod_free_factor(&factor, &session.common);
  }
  void operator()(cholmod_dense* dense) const {
    CholmodSession session;
    cholmod_free_dense(&dense, &session.common);
  }
};

/// The lower triangle of a compressed matrix, which CHOLMOD only reads.
inline cholmod_sparse lower_view(const SparseMatrix<double>& a) {
  cholmod_sparse view{};
  view.nrow = view.ncol = static_cast<size_t>(a.rows());
  view.nzmax = static_cast<size_t>(a.nonZeros());
  view.p = const_cast<int*>(a.outerIndexPtr());
  view.i = const_cast<int*>(a.innerIndexPtr());
  view.x = const_cast<double*>(a.valuePtr());
  view.stype = -1;
  view.itype = CHOLMOD_INT;
  view.xtype = CHOLMOD_REAL;
  view.dtype = CHOLMOD_DOUBLE;
  view.packed = 1;
  return view;
}

/// The rows of a symmetric matrix in an order that keeps its factor sparse.
inline std::vector<int> elimination_order(const SparseMatrix<double>& a) {
  CholmodSession session;
  session.common.supernodal = CHOLMOD_SIMPLICIAL;
  cholmod_sparse view = lower_view(a);
  const std::unique_ptr<cholmod_factor, CholmodDeleter> factor(cholmod_analyze(&view, &session.common));
  session.require_success();
  const auto* const order = static_cast<const int*>(factor->Perm);
  return {order, order + a.rows()};
}

/// a = L·Lᵀ, with the rows in their own order. Many threads may solve at once.
class SparseCholesky {
 public:
  /// Returns false if a is not positive definite.
  [[nodiscard]] bool factor(const SparseMatrix<double>& a) {
    CholmodSession session;
    session.common.nmethods = 1;
    session.common.method[0].ordering = CHOLMOD_NATURAL;
    session.common.postorder = 0;
    session.common.supernodal = CHOLMOD_SUPERNODAL;
    cholmod_sparse view = lower_view(a);
    factor_.reset(cholmod_analyze(&view, &session.common));
    session.require_success();
    require_memory(static_cast<double>(factor_->xsize + factor_->maxcsize) * sizeof(double),
                   "the sparse Cholesky factor", "use a coarser mesh");
    // CHOLMOD's own loops ask for four threads whatever the limit, and do little of the work.
    const LibraryCall call;
    const OpenMpCap loops(1);
    cholmod_factorize(&view, factor_.get(), &session.common);
    session.require_success();
    return factor_->minor == factor_->n;
  }

  /// Returns the last `count` rows and columns of L, and leaves the identity in their place.
  Matrix<double> take_corner(Index count) {
    const auto integers = [](const void* data) { return static_cast<const int*>(data); };
    const int *columns = integers(factor_->super), *row_starts = integers(factor_->pi),
              *value_starts = integers(factor_->px);
    const Index first = static_cast<Index>(factor_->n) - count;
    Matrix<double> corner = Matrix<double>::Zero(count, count);
    for (size_t node = 0; node < factor_->nsuper; ++node) {
      // A supernode is a dense block of some columns, whose first rows are those columns' own.
      const int* const rows = integers(factor_->s) + row_starts[node];
      Eigen::Map<Matrix<double>> block(static_cast<double*>(factor_->x) + value_starts[node],
                                       row_starts[node + 1] - row_starts[node],
                                       columns[node + 1] - columns[node]);
      for (Index j = std::max<Index>(0, first - columns[node]); j < block.cols(); ++j) {
        for (Index i = j; i < block.rows(); ++i)
          corner(rows[i] - first, rows[j] - first) = std::exchange(block(i, j), i == j ? 1 : 0);
      }
    }
    return corner;
  }

  /// L⁻¹·b, or L⁻ᵀ·b.
  Matrix<double> solve(const Matrix<double>& b, bool transposed) const {
    cholmod_dense view{};
    view.nrow = view.d = static_cast<size_t>(b.rows());
    view.ncol = static_cast<size_t>(b.cols());
    view.nzmax = static_cast<size_t>(b.size());
    view.x = const_cast<double*>(b.data());
    view.xtype = CHOLMOD_REAL;
    view.dtype = CHOLMOD_DOUBLE;
    const LibraryCall call;
    CholmodSession session;
    const std::unique_ptr<cholmod_dense, CholmodDeleter> x(
        cholmod_solve(transposed ? CHOLMOD_Lt : CHOLMOD_L, factor_.get(), &view, &session.common));
    session.require_success();
    return Eigen::Map<const Matrix<double>>(static_cast<const double*>(x->x), b.rows(), b.cols());
  }

 private:
  std::unique_ptr<cholmod_factor, CholmodDeleter> factor_;
};

}}  // namespace tpds::detail
