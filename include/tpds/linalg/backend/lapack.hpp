#pragma once

#include <algorithm>
#include <numeric>
#include <optional>
#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/backend/fortran.hpp"
#include "tpds/linalg/backend/openblas.hpp"
#include "tpds/linalg/backend/small.hpp"
#include "tpds/linalg/backend/types.hpp"

namespace tpds::detail { inline namespace TPDS_ABI { namespace backend {

// The kernels on BLAS and LAPACK. eigen.hpp has the same set. No argument is empty.

inline constexpr bool has_inner_threads = true;

inline std::string name() { return openblas::description(); }

/// OpenBLAS 0.3.21's complex gemv reads one stride past a strided vector, so every array that LAPACK may
/// walk by rows gets a spare column.
template <class S>
Matrix<S> with_spare_column(const Matrix<S>& a) {
  Matrix<S> result(a.rows(), a.cols() + 1);
  std::fill_n(std::copy_n(a.data(), a.size(), result.data()), a.rows(), S(0));
  return result;
}

template <class S>
Matrix<S> without_spare_column(const Matrix<S>& a) {
  return a.leftCols(a.cols() - 1);
}

/// LAPACK works out a workspace in 32 bits, and its query reports a size that has wrapped round as success.
inline void require_countable_workspace(double entries, const char* job) {
  if (entries <= INT_MAX) return;
  throw LimitExceeded(job, " needs a workspace of ", entries, " numbers, which is past LAPACK's limit of ",
                      INT_MAX);
}

/// The most that gesdd indexes in any one of its workspaces.
template <class S>
double svd_workspace(Index rows, Index cols, SvdVectors vectors) {
  const auto k = static_cast<double>(std::min(rows, cols)),
             longest = static_cast<double>(std::max(rows, cols));
  const double blocks = 64 * k + (vectors == SvdVectors::full ? 32 * longest : 0);
  if (vectors == SvdVectors::none) return blocks;
  // A matrix that is nearly square is not reduced to a triangle first, which spares one k×k array.
  const bool is_long = longest >= std::floor(k * 11 / 6);
  return blocks + k * (is_complex<S> ? std::max(5 * k, is_long ? 0 : 2 * longest + 2 * k)
                       : is_long     ? 4 * k
                                     : 3 * k);
}

/// Runs `routine(work, size)` as a workspace query and then in earnest, and returns its status.
template <class S, class Routine>
int with_workspace(Index longest_side, const Routine& routine) {
  S query{};
  if (const int status = routine(&query, Index{-1})) return status;
  // A size that comes back as a float may have been rounded down.
  const auto size = static_cast<Index>(static_cast<double>(std::real(query)) * (1 + 1e-6)) + 1;
  require_at_least("the workspace that LAPACK asks for", size, 1);
  Vector<S> work(size + longest_side);
  return routine(work.data(), size);
}

/// c = alpha·a·b, or c += alpha·a·b.
template <class S>
void gemm(S alpha, const Operand<S>& a, const Operand<S>& b, bool adds, S* c, Index stride) {
  if (small::try_gemm(alpha, a, b, adds, c, stride)) return;
  fortran::call(fortran::gemm<S>, a.is_adjoint ? 'C' : 'N', b.is_adjoint ? 'C' : 'N', a.rows(), b.cols(),
                a.cols(), alpha, a.data, a.stride, b.data, b.stride, S(adds ? 1 : 0), c, stride);
}

template <class S>
Reflectors<S> qr(const Matrix<S>& a) {
  if (auto f = small::try_qr(a)) return std::move(*f);
  const Index m = a.rows(), n = a.cols();
  Reflectors<S> f{with_spare_column(a), Vector<S>(std::min(m, n)), n, {}};
  const int status = with_workspace<S>(std::max(m, n), [&](S* work, Index size) {
    return fortran::status_of(fortran::geqrf<S>, m, n, f.packed.data(), m, f.coefficients.data(), work, size);
  });
  if (status != 0) throw_not_converged("QR factorisation");
  return f;
}

/// It may end with the first diagonal entry that is `negligible` beside the largest.
template <class S>
Reflectors<S> pivoted_qr(const Matrix<S>& a, real_t<S> negligible = 0) {
  if (auto f = small::try_pivoted_qr(a, negligible)) return std::move(*f);
  const Index m = a.rows(), n = a.cols();
  Reflectors<S> f{with_spare_column(a), Vector<S>(std::min(m, n)), n,
                  std::vector<int>(static_cast<size_t>(n))};
  Vector<real_t<S>> norms(2 * n);
  const int status = with_workspace<S>(std::max(m, n), [&](S* work, Index size) {
    const auto run = [&](auto... real_work) {
      return fortran::status_of(fortran::geqp3<S>, m, n, f.packed.data(), m, f.pivots.data(),
                                f.coefficients.data(), work, size, real_work...);
    };
    return is_complex<S> ? run(norms.data()) : run();
  });
  if (status != 0) throw_not_converged("pivoted QR factorisation");
  for (int& pivot : f.pivots) --pivot;
  return f;
}

/// The R factor of [r; rows], for square upper triangular r. With `is_triangle`, so is `rows`.
template <class S>
Matrix<S> merged_triangle(Matrix<S> r, const Matrix<S>& rows, bool is_triangle) {
  if (small::try_merge(r, rows)) return r;
  const Index n = r.rows(), m = rows.rows(), panel = std::min(n, std::clamp<Index>(n / 24, 8, 32));
  Matrix<S> work(panel, 2 * n), reflectors = rows;
  if (fortran::status_of(fortran::tpqrt<S>, m, n, is_triangle ? n : 0, panel, r.data(), n, reflectors.data(),
                         m, work.data(), panel, &work(0, n)) != 0)
    throw_not_converged("QR update");
  return r;
}

/// The product of the first `count` reflectors, times c.
template <class S>
Matrix<S> apply_q(Reflectors<S>& f, Index count, const Matrix<S>& c) {
  if (auto product = small::try_apply_q(f, count, c)) return std::move(*product);
  Matrix<S> result = with_spare_column(c);
  const int status = with_workspace<S>(std::max(c.rows(), c.cols()), [&](S* work, Index size) {
    return fortran::status_of(fortran::unmqr<S>, 'L', 'N', c.rows(), c.cols(), count, f.packed.data(),
                              c.rows(), f.coefficients.data(), result.data(), c.rows(), work, size);
  });
  if (status != 0) throw_not_converged("product with Q");
  return without_spare_column(result);
}

template <class S>
Svd<S> svd(const Matrix<S>& a, SvdVectors vectors) {
  const Index m = a.rows(), n = a.cols(), k = std::min(m, n), longest = std::max(m, n);
  require_countable_workspace(svd_workspace<S>(m, n, vectors), "the SVD");
  const bool none = vectors == SvdVectors::none, full = vectors == SvdVectors::full;
  const char job = none ? 'N' : full ? 'A' : 'S';
  const Index u_cols = none ? 0 : full ? m : k, v_cols = none ? 0 : full ? n : k;
  const Index vt_stride = std::max<Index>(1, v_cols);
  Matrix<S> copy = with_spare_column(a), u(m, u_cols + 1), vt(vt_stride, n + 1);
  Vector<real_t<S>> values(k);
  Vector<real_t<S>> real_work(!is_complex<S> ? 0
                              : none         ? 7 * k
                                             : k * std::max(5 * k + 7, 2 * longest + 2 * k + 1));
  std::vector<int> int_work(static_cast<size_t>(8 * k));
  int status = with_workspace<S>(longest, [&](S* work, Index size) {
    const auto run = [&](auto... more) {
      return fortran::status_of(fortran::gesdd<S>, job, m, n, copy.data(), m, values.data(), u.data(), m,
                                vt.data(), vt_stride, work, size, more..., int_work.data());
    };
    return is_complex<S> ? run(real_work.data()) : run();
  });
  if (status != 0) {  // Divide and conquer fails on rare matrices where QR iteration does not.
    copy = with_spare_column(a);
    status = with_workspace<S>(longest, [&](S* work, Index size) {
      const auto run = [&](auto... more) {
        return fortran::status_of(fortran::gesvd<S>, job, job, m, n, copy.data(), m, values.data(), u.data(),
                                  m, vt.data(), vt_stride, work, size, more...);
      };
      return is_complex<S> ? run(real_work.data()) : run();
    });
  }
  if (status != 0) throw_not_converged("SVD");
  if (none) return {Matrix<S>(m, 0), std::move(values), Matrix<S>(n, 0)};
  return {without_spare_column(u), std::move(values), without_spare_column(vt).adjoint()};
}

/// All values of a matrix that is not wide, and the vectors of the first `count`. These are gesdd's steps,
/// but only those vectors are taken back from the bidiagonal form a = Q·B·Pᴴ.
template <class S>
Svd<S> leading_svd(const Matrix<S>& a, Index count) {
  using R = real_t<S>;
  if (auto f = small::try_leading_svd(a, count)) return std::move(*f);
  if (count == 0) return backend::svd(a, SvdVectors::none);
  const Index m = a.rows(), n = a.cols();
  require_countable_workspace(svd_workspace<R>(n, n, SvdVectors::thin), "the SVD");
  const R unit = unit_scale(a);
  Reflectors<S> q{with_spare_column(unit_sized(a)), Vector<S>(n), n, {}},
      p{Matrix<S>::Zero(n, n + 1), Vector<S>::Zero(n + 1), n, {}};
  Vector<R> values(n), above(n), work(3 * n * n + 4 * n);
  int status = with_workspace<S>(m, [&](S* space, Index size) {
    return fortran::status_of(fortran::gebrd<S>, m, n, q.packed.data(), m, values.data(), above.data(),
                              q.coefficients.data(), p.coefficients.data() + 1, space, size);
  });
  Matrix<R> u(n, n), vt(n, n);
  std::vector<int> int_work(static_cast<size_t>(8 * n));
  void* const unused = nullptr;
  if (status == 0)
    status = fortran::status_of(fortran::bdsdc<R>, 'U', 'I', n, values.data(), above.data(), u.data(), n,
                                vt.data(), n, unused, unused, work.data(), int_work.data());
  if (status != 0) return leading_vectors(backend::svd(a, SvdVectors::thin), count);
  // Row k holds the reflector of P that starts at entry k + 1.
  for (Index k = 0; k + 2 < n; ++k) {
    for (Index i = k + 2; i < n; ++i) p.packed(i, k + 1) = conjugate(q.packed(k, i));
  }
  Matrix<S> left = Matrix<S>::Zero(m, count), right(n, count);
  for (Index k = 0; k < count; ++k) {
    for (Index i = 0; i < n; ++i) std::tie(left(i, k), right(i, k)) = std::pair(u(i, k), vt(k, i));
  }
  for (R& value : values) value *= unit;
  return {apply_q(q, n, left), std::move(values), apply_q(p, n, right)};
}

/// Both factors are empty if the QR iteration does not converge.
template <class S>
Schur<S> schur(const Matrix<S>& a, bool with_vectors) {
  const Index n = a.rows(), q_cols = with_vectors ? n : 0;
  Matrix<S> t = with_spare_column(a), q(n, q_cols + 1);
  Vector<S> values(n);
  Vector<real_t<S>> reals(n);  // The imaginary parts of a real matrix's values, or a complex one's workspace.
  int selected = 0;
  void* const unused = nullptr;
  const int status = with_workspace<S>(n, [&](S* work, Index size) {
    const auto run = [&](auto... rest) {
      return fortran::status_of(fortran::gees<S>, with_vectors ? 'V' : 'N', 'N', unused, n, t.data(), n,
                                &selected, values.data(), rest..., unused);
    };
    return is_complex<S> ? run(q.data(), n, work, size, reals.data())
                         : run(reals.data(), q.data(), n, work, size);
  });
  if (status != 0) return {};
  return {without_spare_column(t), without_spare_column(q)};
}

template <class S>
HermitianEigen<S> hermitian_eigen(const Matrix<S>& a, bool with_vectors = true) {
  const Index n = a.rows(), real_size = is_complex<S> ? 1 + 5 * n + 2 * n * n : 0, int_size = 3 + 5 * n;
  require_countable_workspace(static_cast<double>(2 * n * n + 64 * n), "the Hermitian eigenproblem");
  Matrix<S> vectors = with_spare_column(a);
  Vector<real_t<S>> values(n), real_work(real_size);
  std::vector<int> int_work(static_cast<size_t>(int_size));
  const int status = with_workspace<S>(n, [&](S* work, Index size) {
    const auto run = [&](auto... more) {
      return fortran::status_of(fortran::heevd<S>, with_vectors ? 'V' : 'N', 'L', n, vectors.data(), n,
                                values.data(), work, size, more..., int_work.data(), int_size);
    };
    return is_complex<S> ? run(real_work.data(), real_size) : run();
  });
  if (status != 0) throw_not_converged("Hermitian eigenvalue iteration");
  return {std::move(values), with_vectors ? without_spare_column(vectors) : Matrix<S>(n, 0)};
}

/// The upper triangular r with a = rᴴ·r, or empty if a is not positive definite.
template <class S>
std::optional<Matrix<S>> cholesky(const Matrix<S>& a) {
  const Index n = a.rows();
  Matrix<S> r = with_spare_column(a);
  if (fortran::status_of(fortran::potrf<S>, 'U', n, r.data(), n) != 0) return std::nullopt;
  for (Index j = 0; j < n; ++j) std::fill(&r(j, j) + 1, &r(0, j + 1), S(0));
  return without_spare_column(r);
}

/// r⁻¹·b or r⁻ᴴ·b, for a Cholesky factor r.
template <class S>
Matrix<S> solve_upper(const Matrix<S>& r, Matrix<S> b, bool with_adjoint) {
  if (fortran::status_of(fortran::trtrs<S>, 'U', with_adjoint ? 'C' : 'N', 'N', r.rows(), b.cols(), r.data(),
                         r.rows(), b.data(), b.rows()) != 0) {
    throw NumericalFailure("a triangular factor is singular");
  }
  return b;
}

/// LU with partial pivoting.
template <class S>
class Lu {
 public:
  Lu() = default;
  explicit Lu(const Matrix<S>& a)
      : n_(a.rows()), lu_(with_spare_column(a)), pivots_(static_cast<size_t>(n_)) {
    if (fortran::status_of(fortran::getrf<S>, n_, n_, lu_.data(), n_, pivots_.data()) != 0) return;
    real_t<S> one_norm = 0;
    for (Index j = 0; j < n_; ++j)
      one_norm = std::max(one_norm, std::accumulate(&a(0, j), &a(0, j) + n_, real_t<S>(0),
                                                    [](real_t<S> sum, S x) { return sum + magnitude(x); }));
    Vector<S> work(4 * n_);
    Vector<real_t<S>> real_work(2 * n_);
    std::vector<int> int_work(pivots_.size());
    void* const more = is_complex<S> ? static_cast<void*>(real_work.data()) : int_work.data();
    if (fortran::status_of(fortran::gecon<S>, '1', n_, lu_.data(), n_, one_norm, &rcond_, work.data(),
                           more) != 0) {
      rcond_ = 0;
    }
  }

  /// An estimate of 1/cond(a); 0 for an exactly singular matrix.
  real_t<S> rcond() const { return rcond_; }

  Matrix<S> solve(Matrix<S> b, bool with_adjoint) const {
    if (fortran::status_of(fortran::getrs<S>, with_adjoint ? 'C' : 'N', n_, b.cols(), lu_.data(), n_,
                           pivots_.data(), b.data(), n_) != 0) {
      throw_not_converged("LU solve");
    }
    return b;
  }

 private:
  Index n_ = 0;
  Matrix<S> lu_;
  std::vector<int> pivots_;
  real_t<S> rcond_ = 0;
};

}}}  // namespace tpds::detail::backend
