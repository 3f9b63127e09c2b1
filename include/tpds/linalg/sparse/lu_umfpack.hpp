#pragma once

#include <umfpack.h>

#include <Eigen/SparseCore>
#include <array>
#include <complex>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/backend/fortran.hpp"
#include "tpds/linalg/matrix.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Sparse LU on UMFPACK, which works in double. lu_eigen.hpp has the same class, and says what it does.
template <class C>
class SparseSolver {
 public:
  SparseSolver() {
    umfpack_zl_defaults(control_.data());
    control_[UMFPACK_IRSTEP] = 0;
  }
  SparseSolver(const SparseSolver&) = delete;
  SparseSolver& operator=(const SparseSolver&) = delete;
  ~SparseSolver() {
    umfpack_zl_free_numeric(&numeric_);
    umfpack_zl_free_symbolic(&symbolic_);
  }

  [[nodiscard]] bool factor(const Eigen::SparseMatrix<C>& a) {
    const std::vector<SuiteSparse_long> starts(a.outerIndexPtr(), a.outerIndexPtr() + a.cols() + 1),
        rows(a.innerIndexPtr(), a.innerIndexPtr() + a.nonZeros());
    const std::vector<Wide> values(a.valuePtr(), a.valuePtr() + a.nonZeros());
    if (values.empty()) return false;
    const LibraryCall call;
    fortran::require_narrow_integers();
    if (symbolic_ == nullptr) {
      // Without values it takes the diagonal for empty, and orders a PDE's matrix badly.
      check(umfpack_zl_symbolic(a.rows(), a.cols(), starts.data(), rows.data(), packed(values.data()),
                                nullptr, &symbolic_, control_.data(), nullptr));
    }
    umfpack_zl_free_numeric(&numeric_);
    return check(umfpack_zl_numeric(starts.data(), rows.data(), packed(values.data()), nullptr, symbolic_,
                                    &numeric_, control_.data(), nullptr));
  }

  Matrix<C> solve(const Matrix<C>& b, bool with_adjoint = false) {
    const Matrix<Wide> wide = convert<Wide>(b);
    Matrix<Wide> x(b.rows(), b.cols());
    for (Index j = 0; x.size() > 0 && j < b.cols(); ++j) {
      check(umfpack_zl_solve(with_adjoint ? UMFPACK_At : UMFPACK_A, nullptr, nullptr, nullptr, nullptr,
                             reinterpret_cast<double*>(&x(0, j)), nullptr, packed(&wide(0, j)), nullptr,
                             numeric_, control_.data(), nullptr));
    }
    return convert<C>(std::move(x));
  }

 private:
  using Wide = std::complex<double>;

  static const double* packed(const Wide* values) { return reinterpret_cast<const double*>(values); }

  /// Returns false for a singular matrix.
  static bool check(SuiteSparse_long status) {
    if (status == UMFPACK_ERROR_out_of_memory)
      throw LimitExceeded("a sparse LU factorisation ran out of memory");
    if (status < 0) throw NumericalFailure("UMFPACK failed with the status ", status);
    return status != UMFPACK_WARNING_singular_matrix;
  }

  std::array<double, UMFPACK_CONTROL> control_{};
  void *symbolic_ = nullptr, *numeric_ = nullptr;
};

}}  // namespace tpds::detail
