#pragma once

#include <algorithm>
#include <limits>

#include "tpds/core/abi.hpp"
#include "tpds/core/time_base.hpp"
#include "tpds/linalg/schur.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Solves (z·I − factor·t)·x = b for upper triangular t, with entries up to `band` above its diagonal. Panels
/// put most of the work into GEMM.
template <class C>
Matrix<C> solve_shifted(const Matrix<C>& t, C z, Matrix<C> b, C factor = 1,
                        Index band = std::numeric_limits<int>::max()) {
  constexpr Index panel = 16;
  for (Index end = t.rows(); end > 0; end -= panel) {
    const Index begin = std::max<Index>(0, end - panel);
    for (Index k = end - 1; k >= begin; --k) {
      const C inverse = quotient(C(1), z - times(factor, t(k, k)));
      for (Index j = 0; j < b.cols(); ++j) {
        b(k, j) = times(b(k, j), inverse);
        add_multiple(&b(begin, j), &t(begin, k), k - begin, times(factor, b(k, j)));
      }
    }
    const Index above = std::min(begin, band);
    add_product(b.block(begin - above, 0, above, b.cols()), t.block(begin - above, begin, above, end - begin),
                b.block(begin, 0, end - begin, b.cols()), factor);
  }
  return b;
}

/// Solves (z·I − t)ᴴ·x = b.
template <class C>
Matrix<C> solve_shifted_adjoint(const Matrix<C>& t, C z, Matrix<C> b) {
  for (Index j = 0; j < b.cols(); ++j) {
    for (Index k = 0; k < t.rows(); ++k) {
      C sum = b(k, j);
      for (Index i = 0; i < k; ++i) sum += times(std::conj(t(i, k)), b(i, j));
      b(k, j) = quotient(sum, std::conj(z - t(k, k)));
    }
  }
  return b;
}

/// Solves a·x + x·b + c = 0 in continuous time, or a·x·b − x + c = 0 in discrete time, from the Schur forms
/// of a and b (Bartels and Stewart).
template <class C>
Matrix<C> solve_sylvester(const Schur<C>& a, const Schur<C>& b, const Matrix<C>& c, TimeBase time) {
  const Matrix<C> right_side = multiply(a.q.adjoint(), c, b.q);
  Matrix<C> x = right_side;
  for (Index j = 0; j < x.cols(); ++j) {
    Matrix<C> known = multiply(x.leftCols(j), b.t.block(0, j, j, 1));
    if (time.is_discrete()) known = multiply(a.t, known);
    known += Matrix<C>(right_side.middleCols(j, 1));
    x.block(0, j, x.rows(), 1) = time.is_discrete() ? solve_shifted(a.t, C(1), known, b.t(j, j))
                                                    : solve_shifted(a.t, -b.t(j, j), known);
  }
  require_no_overflow(x, "the solution of a Sylvester equation");
  return multiply(a.q, x, b.q.adjoint());
}

/// Solves a·x − x·b + c = 0 for any number of c.
template <class S>
class Commutator {
 public:
  Commutator(const Matrix<S>& a, const Matrix<S>& b) : a_(complex_schur(a)), minus_b_(complex_schur<S>(-b)) {}

  Matrix<S> solve(Matrix<S> c) const {
    return convert<S>(solve_sylvester(a_, minus_b_, convert<complex_t<S>>(std::move(c)), continuous));
  }

 private:
  Schur<complex_t<S>> a_, minus_b_;
};

}}  // namespace tpds::detail
