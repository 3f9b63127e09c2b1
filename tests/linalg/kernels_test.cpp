#include "support/checks.hpp"

namespace testing {

inline void check_svd_multiplies_back(const tensor3<double>& a) {
  const auto [U, S, V] = tsvd(a);
  CHECK(gap(product(dense(U), product(dense(S), reference::adjoint(dense(V)))), dense(a)) <=
        rounding(a.rows()));
}

TEST_CASE("case 17: the SVD is right on repeated singular values") {
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    const auto size = static_cast<Index>(2 + seed % 4), copies = static_cast<Index>(4 + seed % 5);
    const Matrix<double> b = tensor3<double>::random(size, size, 1, seed).frontal_slice(0);
    check_svd_multiplies_back(tabulate<double>(size * copies, size * copies, 1, [&](Index i, Index j, Index) {
      return i / size == j / size ? b(i % size, j % size) : 0;
    }));
  }
  for (Index n = 1; n <= 40; ++n)
    check_svd_multiplies_back(tabulate<double>(n, n, 1, [](Index, Index, Index) { return 1; }));
}

TEST_CASE("the Schur form of every all-ones matrix multiplies back") {
  for (Index n = 1; n <= 40; ++n) {
    const Dense ones = Dense::Ones(n, n);
    const auto f = detail::complex_schur(ones);
    CHECK(gap(product(f.q, product(f.t, reference::adjoint(f.q))), ones) <= rounding(n));
  }
}

TEST_CASE("Hammarling's factor solves the Lyapunov equation across panels") {
  const Index n = GENERATE(1, 16, 17, 40), m = GENERATE(1, 3);
  const TimeBase time = GENERATE(discrete, continuous);
  using Tensor = tensor3<std::complex<double>>;
  Tensor a = Tensor::random(n, n, 1, 5);
  a /= 1.1 * spectral_norm(a);
  if (time.is_continuous()) a -= Tensor::identity(n, 1);
  const Dense b = dense(Tensor::random(n, m, 1, 6)),
              z = detail::hammarling_factor(detail::complex_schur(dense(a)), b, time);
  CHECK(gap(product(z, reference::adjoint(z)), reference::gramian(dense(a), b, time.is_discrete())) <=
        4 * rounding(n));
}

TEST_CASE("the Hankel operator multiplies as the Hankel matrix does") {
  const auto draw = [](Index rows, Index cols) {
    return dense(tensor3<std::complex<double>>::random(rows, cols, 1, 3));
  };
  const detail::HankelShape shape{3, 2, 5, 8};
  const Dense blocks = draw(3, 26), x = draw(16, 4), y = draw(15, 4);
  const detail::HankelOperator<std::complex<double>> h(blocks, shape);
  for (const Index first : {0, 1}) {
    Dense formed(15, 16);
    for (Index i = 0; i < 5; ++i) formed.middleRows(3 * i, 3) = blocks.middleCols(2 * (first + i), 16);
    CHECK(gap(h.apply(x, first), product(formed, x)) <= rounding(16));
    if (first == 0) CHECK(gap(h.apply_adjoint(y), product(reference::adjoint(formed), y)) <= rounding(16));
  }
}

}  // namespace testing
