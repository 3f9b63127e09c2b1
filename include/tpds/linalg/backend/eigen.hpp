#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <Eigen/QR>
#include <Eigen/SVD>
#include <cmath>
#include <numeric>
#include <optional>
#include <string>
#include <type_traits>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/backend/thread_scope.hpp"
#include "tpds/linalg/backend/types.hpp"

namespace tpds::detail { inline namespace TPDS_ABI { namespace backend {

// The kernels on Eigen alone. lapack.hpp has the same set, and says what each does.

inline constexpr bool has_inner_threads = false;

inline std::string name() { return "Eigen"; }

template <class S>
void gemm(S alpha, const Operand<S>& a, const Operand<S>& b, bool adds, S* c, Index stride) {
  const LibraryCall call;
  using Stride = Eigen::OuterStride<>;
  using View = Eigen::Map<const Matrix<S>, 0, Stride>;
  const auto view = [](const Operand<S>& x) {
    return View(x.data, x.stored_rows, x.stored_cols, Stride(x.stride));
  };
  // Copying an adjoint is cheap beside the product, and spares three instantiations of Eigen's kernel.
  const auto plain = [&](const Operand<S>& x, Matrix<S>& copy) {
    if (!x.is_adjoint) return view(x);
    copy = view(x).adjoint();
    return View(copy.data(), copy.rows(), copy.cols(), Stride(copy.rows()));
  };
  Matrix<S> a_copy, b_copy;
  Eigen::Map<Matrix<S>, 0, Stride> result(c, a.rows(), b.cols(), Stride(stride));
  if (!adds) result.setZero();
  result.noalias() += alpha * plain(a, a_copy) * plain(b, b_copy);
}

/// Eigen's reflectors square their entries, so they are made from a matrix of unit size.
template <class S, class Factorisation>
Reflectors<S> reflectors(const Factorisation& f, real_t<S> unit) {
  Reflectors<S> result{f.matrixQR(), f.hCoeffs().conjugate(), f.cols(), {}};
  for (Index j = 0; j < f.cols(); ++j) {
    for (Index i = 0; i <= std::min(j, f.rows() - 1); ++i) result.packed(i, j) *= unit;
  }
  return result;
}

template <class S>
Reflectors<S> qr(const Matrix<S>& a) {
  const LibraryCall call;
  const auto unit = unit_scale(a);
  return reflectors<S>(Eigen::HouseholderQR<Matrix<S>>(Matrix<S>(a / unit)), unit);
}

template <class S>
Reflectors<S> pivoted_qr(const Matrix<S>& a, real_t<S> /*negligible*/ = 0) {
  const auto unit = unit_scale(a);
  const Eigen::ColPivHouseholderQR<Matrix<S>> f(Matrix<S>(a / unit));
  Reflectors<S> result = reflectors<S>(f, unit);
  const auto& order = f.colsPermutation().indices();
  result.pivots.assign(order.data(), order.data() + order.size());
  return result;
}

template <class S>
Matrix<S> merged_triangle(const Matrix<S>& r, const Matrix<S>& rows, bool /*is_triangle*/) {
  return backend::qr(vcat(r, rows)).packed.topRows(r.rows()).template triangularView<Eigen::Upper>();
}

template <class S>
Matrix<S> apply_q(Reflectors<S>& f, Index count, const Matrix<S>& c) {
  Matrix<S> result = c;
  Vector<S> work(c.cols());
  for (Index k = count - 1; k >= 0; --k) {
    const Index rows = c.rows() - k;
    result.bottomRows(rows).applyHouseholderOnTheLeft(f.packed.col(k).tail(rows - 1), f.coefficients[k],
                                                      work.data());
  }
  return result;
}

/// Jacobi's method after a pivoted QR. Eigen 3.4's BDCSVD is silently wrong on repeated singular values.
template <class S>
Svd<S> svd(const Matrix<S>& a, SvdVectors vectors) {
  if (a.rows() < a.cols()) {
    Svd<S> flipped = backend::svd<S>(a.adjoint(), vectors);
    std::swap(flipped.u, flipped.v);
    return flipped;
  }
  const Index m = a.rows(), n = a.cols();
  Reflectors<S> f = pivoted_qr(a);
  Matrix<S> r = f.packed.topRows(n);
  r.template triangularView<Eigen::StrictlyLower>().setZero();
  require_no_overflow(r, "the largest singular value");
  constexpr int both = Eigen::ComputeFullU | Eigen::ComputeFullV;
#if EIGEN_VERSION_AT_LEAST(3, 4, 90)
  const Eigen::JacobiSVD<Matrix<S>, Eigen::NoQRPreconditioner | both> jacobi(r);
#else
  const Eigen::JacobiSVD<Matrix<S>, Eigen::NoQRPreconditioner> jacobi(r,
                                                                      vectors == SvdVectors::none ? 0 : both);
#endif
  if (jacobi.info() != Eigen::Success) throw_not_converged("SVD");
  if (vectors == SvdVectors::none) return {Matrix<S>(m, 0), jacobi.singularValues(), Matrix<S>(n, 0)};
  Matrix<S> u = Matrix<S>::Identity(m, vectors == SvdVectors::full ? m : n), v(n, n);
  u.topLeftCorner(n, n) = jacobi.matrixU();
  for (Index i = 0; i < n; ++i) v.row(f.pivots[static_cast<size_t>(i)]) = jacobi.matrixV().row(i);
  return {apply_q(f, n, u), jacobi.singularValues(), std::move(v)};
}

template <class S>
Svd<S> leading_svd(const Matrix<S>& a, Index count) {
  return leading_vectors(backend::svd(a, count > 0 ? SvdVectors::thin : SvdVectors::none), count);
}

/// An order of the states that puts a's triangular parts above the diagonal, as LAPACK finds it. Their
/// eigenvalues then stay exact, however non-normal a is.
template <class S>
std::vector<Index> triangular_order(const Matrix<S>& a) {
  std::vector<Index> order(static_cast<size_t>(a.rows()));
  std::iota(order.begin(), order.end(), 0);
  auto first = order.begin(), last = order.end();
  const auto drives_none = [&](Index j) {
    return std::all_of(first, last, [&](Index i) { return i == j || a(i, j) == S(0); });
  };
  const auto is_undriven = [&](Index i) {
    return std::all_of(first, last, [&](Index j) { return i == j || a(i, j) == S(0); });
  };
  for (auto at = first; (at = std::find_if(first, last, drives_none)) != last;) std::iter_swap(at, first++);
  for (auto at = first; (at = std::find_if(first, last, is_undriven)) != last;) std::iter_swap(at, --last);
  return order;
}

/// Turns each 2×2 block of a real Schur form until its diagonal entries are equal, as LAPACK does. Only then
/// is the block of a double pole nearly triangular.
template <class R>
void standardise_blocks(Schur<R>& f) {
  for (Index k = 0; k + 1 < f.t.rows(); ++k) {
    if (f.t(k + 1, k) == 0 || f.t(k, k) == f.t(k + 1, k + 1)) continue;
    const R gap = f.t(k + 1, k + 1) - f.t(k, k), sum = f.t(k, k + 1) + f.t(k + 1, k);
    const R angle = std::atan2(sum < 0 ? -gap : gap, std::abs(sum)) / 2;
    const Eigen::JacobiRotation<R> turn(std::cos(angle), -std::sin(angle));
    f.t.applyOnTheLeft(k, k + 1, turn.transpose());
    f.t.applyOnTheRight(k, k + 1, turn);
    if (f.q.size() > 0) f.q.applyOnTheRight(k, k + 1, turn);
  }
}

template <class S>
Schur<S> schur(const Matrix<S>& a, bool with_vectors) {
  using Solver =
      std::conditional_t<is_complex<S>, Eigen::ComplexSchur<Matrix<S>>, Eigen::RealSchur<Matrix<S>>>;
  const LibraryCall call;
  const auto unit = unit_scale(a);
  const std::vector<Index> order = triangular_order(a);
  const Solver solver(Matrix<S>(a(order, order) / unit), with_vectors);
  if (solver.info() != Eigen::Success || !all_finite(solver.matrixT())) return {};
  Matrix<S> q(a.rows(), with_vectors ? a.rows() : 0);
  for (Index i = 0; with_vectors && i < a.rows(); ++i)
    q.row(order[static_cast<size_t>(i)]) = solver.matrixU().row(i);
  Schur<S> f{solver.matrixT() * unit, std::move(q)};
  if constexpr (!is_complex<S>) standardise_blocks(f);
  return f;
}

template <class S>
HermitianEigen<S> hermitian_eigen(const Matrix<S>& a, bool with_vectors = true) {
  const LibraryCall call;
  const Eigen::SelfAdjointEigenSolver<Matrix<S>> solver(
      a, with_vectors ? Eigen::ComputeEigenvectors : Eigen::EigenvaluesOnly);
  if (solver.info() != Eigen::Success) throw_not_converged("Hermitian eigenvalue iteration");
  return {solver.eigenvalues(), with_vectors ? solver.eigenvectors() : Matrix<S>(a.rows(), 0)};
}

template <class S>
std::optional<Matrix<S>> cholesky(const Matrix<S>& a) {
  const Eigen::LLT<Matrix<S>> llt(a);
  if (llt.info() != Eigen::Success) return std::nullopt;
  return Matrix<S>(llt.matrixU());
}

template <class S>
Matrix<S> solve_upper(const Matrix<S>& r, const Matrix<S>& b, bool with_adjoint) {
  if (with_adjoint) return r.adjoint().template triangularView<Eigen::Lower>().solve(b);
  return r.template triangularView<Eigen::Upper>().solve(b);
}

template <class S>
class Lu {
 public:
  Lu() = default;
  explicit Lu(const Matrix<S>& a) {
    const LibraryCall call;
    lu_.compute(a);
    // Eigen's estimate is meaningless after a zero pivot.
    if ((lu_.matrixLU().diagonal().array() != S(0)).all()) rcond_ = lu_.rcond();
  }

  real_t<S> rcond() const { return rcond_; }

  Matrix<S> solve(const Matrix<S>& b, bool with_adjoint) const {
    if (with_adjoint) return lu_.adjoint().solve(b);
    return lu_.solve(b);
  }

 private:
  Eigen::PartialPivLU<Matrix<S>> lu_;
  real_t<S> rcond_ = 0;
};

}}}  // namespace tpds::detail::backend
