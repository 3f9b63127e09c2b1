// The vector kernels, called directly, so that a build without optimisation runs them under its sanitizers.

#include <tpds/linalg/backend/small.hpp>

#include "support/checks.hpp"

#ifdef TPDS_AVX2

namespace testing {

template <class S>
Dense widened(const Matrix<S>& a) {
  return detail::convert<std::complex<double>>(a);
}

/// Random, graded by columns, of rank 2, all ones, or zero.
template <class S>
Matrix<S> awkward_matrix(Index rows, Index cols, int kind) {
  std::mt19937_64 engine(static_cast<std::uint64_t>(100 * rows + cols));
  Matrix<S> a = detail::random_matrix<S>(rows, cols, engine);
  for (Index j = 0; j < cols; ++j) {
    for (Index i = 0; i < rows; ++i) {
      if (kind == 1) a(i, j) *= std::ldexp(real_t<S>(1), -3 * static_cast<int>(j));
      if (kind == 2) a(i, j) = a(i, j % 2);
      if (kind > 2) a(i, j) = kind == 3 ? 1 : 0;
    }
  }
  return a;
}

/// Sizes on both sides of a register, a tile and a group of columns.
inline constexpr std::array<std::pair<Index, Index>, 7> small_shapes{
    {{1, 1}, {2, 2}, {3, 2}, {8, 8}, {9, 5}, {17, 13}, {35, 19}}};

template <class S>
void check_factorisations(const Matrix<S>& a, int exponent) {
  namespace small = detail::small;
  const double tolerance = rounding<S>(a.rows() + a.cols());
  const Index rank = std::min(a.rows(), a.cols());
  const real_t<S> unit = std::ldexp(real_t<S>(1), exponent);
  const Matrix<S> given = a * unit;
  const auto restored = [&](const Matrix<S>& part) { return widened<S>(part * (1 / unit)); };

  for (const auto& f : {small::Factorisation<S>(given).plain(), small::Factorisation<S>(given).pivoted(0),
                        small::Factorisation<S>(given).pivoted(detail::epsilon<S>)}) {
    const Index steps = f.coefficients.size();
    const Dense q = widened(small::apply_q<S>(f, steps, Matrix<S>::Identity(a.rows(), steps)));
    CHECK(gap(product(reference::adjoint(q), q), reference::eye(steps)) <= tolerance);
    CHECK(gap(product(q, restored(detail::r_factor(f, steps))), widened(a)) <= tolerance);
  }
  if (rank < a.cols()) return;

  Matrix<S> r = detail::r_factor(small::Factorisation<S>(given).plain(), rank);
  small::merge(r, given);
  const Dense gram = product(reference::adjoint(widened(a)), widened(a));
  CHECK(gap(product(reference::adjoint(restored(r)), restored(r)), reference::sum(gram, gram)) <= tolerance);

  const auto f = small::Bidiagonalisation<S>(given).solve(rank).value_or(detail::Svd<S>());
  REQUIRE(f.values.size() == rank);
  CHECK(std::is_sorted(f.values.data(), f.values.data() + rank, std::greater()));
  for (const Dense& basis : {widened(f.u), widened(f.v)})
    CHECK(gap(product(reference::adjoint(basis), basis), reference::eye(rank)) <= tolerance);
  CHECK(gap(product(restored(f.u * f.values.asDiagonal()), reference::adjoint(widened(f.v))), widened(a)) <=
        tolerance);
}

TEMPLATE_TEST_CASE("the small factorisations multiply back at every shape and scale", "", ALL_SCALARS) {
  if (!detail::cpu_has_avx2()) return;
  // Squares overflow or underflow at the outer two.
  const int far = 2 * std::numeric_limits<real_t<TestType>>::max_exponent / 3;
  for (const auto& [rows, cols] : small_shapes) {
    for (int kind = 0; kind < 5; ++kind) {
      for (const int exponent : {-far, 0, far}) {
        CAPTURE(rows, cols, kind, exponent);
        check_factorisations(awkward_matrix<TestType>(rows, cols, kind), exponent);
      }
      check_factorisations(awkward_matrix<TestType>(cols, rows, kind), 0);
    }
  }
}

TEST_CASE("the small SVD keeps each value of a graded matrix accurate relative to itself") {
  if (!detail::cpu_has_avx2()) return;
  // The product of the values is the determinant, which for a triangle is known.
  constexpr Index n = 12;
  Matrix<double> a = Matrix<double>::Zero(n, n);
  double determinant = 1;
  for (Index j = 0; j < n; ++j) {
    a(j, j) = std::pow(1e-3, j);
    if (j > 0) a(j - 1, j) = a(j, j);
    determinant *= a(j, j);
  }
  const auto f = detail::small::Bidiagonalisation<double>(a).solve(0).value_or(detail::Svd<double>());
  CHECK(std::abs(f.values.prod() / determinant - 1) <= rounding(n));
}

TEMPLATE_TEST_CASE("the small product takes adjoints, blocks and triangles", "", ALL_SCALARS) {
  if (!detail::cpu_has_avx2()) return;
  using S = TestType;
  for (const auto& [rows, cols] : small_shapes) {
    for (int form = 0; form < 16; ++form) {
      const bool left = form & 1, right = form & 2, adds = form & 4, is_triangle = form & 8;
      Matrix<S> a = awkward_matrix<S>(rows, cols, 0);
      for (Index j = 0; is_triangle && j < cols; ++j) std::fill(&a(j, j) + 1, &a(0, j) + rows, S(0));
      const Matrix<S> b = awkward_matrix<S>(cols, 7, 0), before = awkward_matrix<S>(rows + 1, 7, 0);
      const Matrix<S> stored_a = left ? Matrix<S>(a.adjoint()) : a,
                      stored_b = right ? Matrix<S>(b.adjoint()) : b;
      Matrix<S> c = before;
      detail::small::gemm(S(-2), detail::operand(stored_a).adjoint_if(left),
                          detail::operand(stored_b).adjoint_if(right), adds, c.data(), rows + 1);

      Dense expected = widened(before);
      const Dense start = adds ? Dense(expected.topRows(rows)) : Dense::Zero(rows, 7);
      expected.topRows(rows) = reference::sum(start, product(widened(a), widened(b)), -2);
      CAPTURE(rows, cols, form);
      CHECK(gap(widened(c), expected) <= rounding<S>(cols));

      if (!adds) continue;
      c = before;
      for (Index j = 0; j < 7; ++j)
        detail::small::gemv(S(-2), detail::operand(stored_a).adjoint_if(left), &b(0, j), &c(0, j));
      CHECK(gap(widened(c), expected) <= rounding<S>(cols));
    }
  }
}

}  // namespace testing

#endif
