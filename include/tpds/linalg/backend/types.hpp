#pragma once

#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/matrix.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// A column-major factor of a product, read as it is or as its conjugate transpose.
template <class S>
struct Operand {
  using Scalar = S;
  const S* data;
  Index stored_rows;
  Index stored_cols;
  Index stride;
  bool is_adjoint = false;

  Index rows() const { return is_adjoint ? stored_cols : stored_rows; }
  Index cols() const { return is_adjoint ? stored_rows : stored_cols; }
  Operand adjoint_if(bool flag) const { return {data, stored_rows, stored_cols, stride, is_adjoint != flag}; }
};

/// A·Π = Q·R as Householder reflectors, in the layout of the back end that made it.
template <class S>
struct Reflectors {
  Matrix<S> packed;  ///< R on and above the diagonal. It may have spare columns past `cols`.
  Vector<S> coefficients;
  Index cols;
  std::vector<int> pivots;  ///< Column j of R belongs to column pivots[j] of A. Empty without pivoting.
};

/// A = u·diag(values)·vᴴ, the values descending.
template <class S>
struct Svd {
  Matrix<S> u;
  Vector<real_t<S>> values;
  Matrix<S> v;
};

template <class S>
Svd<S> leading_vectors(const Svd<S>& f, Index count) {
  return {f.u.leftCols(count), f.values, f.v.leftCols(count)};
}

enum class SvdVectors { none, thin, full };

/// A = q·t·qᴴ with t upper triangular, or quasi-triangular for real S.
template <class S>
struct Schur {
  Matrix<S> t;
  Matrix<S> q;
};

/// A = vectors·diag(values)·vectorsᴴ, the values ascending.
template <class S>
struct HermitianEigen {
  Vector<real_t<S>> values;
  Matrix<S> vectors;
};

[[noreturn]] inline void throw_not_converged(const char* what) {
  throw NumericalFailure("the ", what, " did not converge");
}

}}  // namespace tpds::detail
