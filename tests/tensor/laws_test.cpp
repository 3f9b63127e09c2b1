#include <numeric>

#include "support/checks.hpp"

namespace testing {

TEMPLATE_TEST_CASE("the t-algebra is that of block circulant matrices", "", ALL_SCALARS) {
  using T = TestType;
  using Tensor = tensor3<T>;
  using reference::adjoint;
  const Index s = GENERATE(1, 2, 5, 6);
  const auto shape =
      GENERATE(std::pair<Index, Index>{4, 2}, std::pair<Index, Index>{2, 4}, std::pair<Index, Index>{3, 3},
               std::pair<Index, Index>{0, 3}, std::pair<Index, Index>{3, 0});
  const Index rows = shape.first, cols = shape.second, least = std::min(rows, cols);
  CAPTURE(rows, cols, s);
  const Tensor a = Tensor::random(rows, cols, s, 1), b = Tensor::random(rows, cols, s, 2),
               c = Tensor::random(cols, 2, s, 3);
  const Dense A = dense(a);
  const double tolerance = rounding<T>(4 * s);
  const std::vector<double> values = reference::singular_values(A);
  const double largest = values.empty() ? 0 : values[0],
               condition = values.empty() ? 1 : largest / values.back();

  // Arithmetic and layout
  CHECK(gap(dense(a * c), product(A, dense(c))) <= tolerance);
  CHECK(gap(dense(a + b * T(2)), reference::sum(A, dense(b), 2)) <= tolerance);
  CHECK(gap(dense(-b / T(4) + a), reference::sum(A, dense(b), -0.25)) <= tolerance);
  CHECK(gap(dense(ttranspose(a)), adjoint(A)) <= tolerance);
  CHECK(gap(dense(Tensor::identity(rows, s) * a), A) <= tolerance);
  CHECK(gap(dense(Tensor(bcirc(a))), A) <= tolerance);
  CHECK(gap(dense(Tensor(unfold(a))), A.leftCols(cols)) <= tolerance);
  CHECK(gap(dense(fold(unfold(a), s)), A) <= tolerance);
  CHECK(gap(dense(Tensor(a.frontal_slices())), A) <= tolerance);
  CHECK(gap(dense(block(hcat(b, a), 0, cols, rows, cols)), A) <= tolerance);
  CHECK(gap(dense(block(vcat(b, a), rows, 0, rows, cols)), A) <= tolerance);

  // Norms and ranks
  const auto tubes = static_cast<double>(s);
  CHECK(std::abs(frobenius_norm(a) - A.norm() / std::sqrt(tubes)) <= tolerance * A.norm());
  CHECK(std::abs(spectral_norm(a) - largest) <= tolerance * largest);
  CHECK(std::abs(nuclear_norm(a) - std::accumulate(values.begin(), values.end(), 0.0) / tubes) <=
        tolerance * largest);
  CHECK(tubal_rank(a) == least);
  CHECK(multi_rank(a) == std::vector<Index>(static_cast<size_t>(s), least));

  // Factorisations
  for (const Factors factors : {Factors::full, Factors::thin}) {
    const auto [U, S, V] = tsvd(a, factors);
    const auto [Q, R] = tqr(a, factors);
    CHECK(gap(product(dense(U), product(dense(S), adjoint(dense(V)))), A) <= tolerance);
    CHECK(gap(product(dense(Q), dense(R)), A) <= tolerance);
    CHECK(is_fdiagonal(S));
    CHECK(U.cols() == (factors == Factors::full ? rows : least));
    for (const Tensor& basis : {U, V, Q})
      CHECK(gap(product(adjoint(dense(basis)), dense(basis)), reference::eye(basis.cols() * s)) <= tolerance);
  }

  // The Moore–Penrose conditions, and the normal equations
  const Dense P = dense(tpinv(a)), X = dense(tlstsq(a, b));
  CHECK(gap(product(A, product(P, A)), A) <= tolerance * condition);
  CHECK(gap(product(P, product(A, P)), P) <= tolerance * condition);
  CHECK(gap(adjoint(product(A, P)), product(A, P)) <= tolerance * condition);
  CHECK(gap(adjoint(product(P, A)), product(P, A)) <= tolerance * condition);
  CHECK(gap(X, product(P, dense(b))) <= tolerance * condition);

  // Thresholding shrinks each singular value
  const std::vector<double> shrunk = reference::singular_values(dense(tsvt(a, largest / 2)));
  for (size_t i = 0; i < values.size(); ++i)
    CHECK(std::abs(shrunk[i] - std::max(0.0, values[i] - largest / 2)) <= tolerance * largest);
}

TEMPLATE_TEST_CASE("functions of a square tensor are those of its block circulant matrix", "", ALL_SCALARS) {
  using T = TestType;
  using Tensor = tensor3<T>;
  const Index s = GENERATE(1, 2, 5, 6), n = GENERATE(0, 1, 4);
  CAPTURE(n, s);
  const Tensor noise = Tensor::random(n, n, s, 4), b = Tensor::random(n, 2, s, 5);
  const Tensor a = Tensor::identity(n, s) + noise / T(2 * spectral_norm(noise) + 1),
               positive = ttranspose(a) * a;
  const Dense A = dense(a), inverse = reference::solve(A, reference::eye(n * s));
  const double tolerance = 3 * rounding<T>(n * s);  // cond(A) is at most 3.

  CHECK(gap(dense(tinv(a)), inverse) <= tolerance);
  CHECK(gap(dense(tsolve(a, b)), reference::solve(A, dense(b))) <= tolerance);
  CHECK(gap(dense(tpow(a, 3)), product(A, product(A, A))) <= tolerance);
  CHECK(gap(dense(tpow(a, -2)), product(inverse, inverse)) <= tolerance);
  CHECK(gap(dense(tpow(a, 0)), reference::eye(n * s)) <= tolerance);
  CHECK(gap(dense(texp(noise)), reference::exponential(dense(noise))) <=
        tolerance * (1 + spectral_norm(noise)));

  const Tensor root = tsqrt(positive), r = tchol(positive);
  CHECK(is_tsymmetric(root));
  CHECK(gap(product(dense(root), dense(root)), dense(positive)) <= tolerance);
  CHECK(gap(product(dense(tinvsqrt(positive)), dense(root)), reference::eye(n * s)) <= tolerance);
  CHECK(gap(product(reference::adjoint(dense(r)), dense(r)), dense(positive)) <= tolerance);

  const auto [W, L] = tevd(noise);
  CHECK(gap(product(dense(noise), dense(W)), product(dense(W), dense(L))) <= tolerance);
  CHECK(tubal_rank(W) == n);
  const auto symmetric = tevd_symmetric(positive);
  CHECK(is_torthogonal(symmetric.W));
  CHECK(gap(dense(symmetric.W * symmetric.L * ttranspose(symmetric.W)), dense(positive)) <= tolerance);
  if (n > 1) CHECK_FALSE((is_tsymmetric(a) || is_torthogonal(a) || is_fdiagonal(a)));
}

}  // namespace testing
