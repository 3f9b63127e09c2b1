#include "support/checks.hpp"

namespace testing {

inline void check_svd_multiplies_back(const tensor3<double>& a) {
  const auto [U, S, V] = tsvd(a);
  CHECK(gap(product(dense(U), product(dense(S), reference::adjoint(dense(V)))), dense(a)) <=
        rounding(a.rows()));
}

TEST_CASE("the SVD is right on repeated singular values") {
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

TEMPLATE_TEST_CASE("the Schur form uses uncoupled states and symmetry, and only where they are exact", "",
                   double, std::complex<double>) {
  // State i is coupled to those with the same remainder, so the sets are interleaved.
  constexpr Index n = 70;
  const Index sets = GENERATE(1, 2, 35);
  const bool is_hermitian = GENERATE(false, true), has_link = GENERATE(false, true);
  Matrix<TestType> a = tensor3<TestType>::random(n, n, 1, 2).frontal_slice(0);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) {
      if (i % sets != j % sets) a(i, j) = 0;
      if (is_hermitian && i >= j) a(i, j) = i == j ? std::real(a(i, i)) : a(i, j);
      if (is_hermitian && i < j) a(i, j) = detail::conjugate(a(j, i));
    }
  }
  if (has_link) a(n - 1, 0) += 1e-9;
  const auto f = detail::complex_schur(a);
  CHECK(gap(product(f.q, product(f.t, reference::adjoint(f.q))), detail::convert<std::complex<double>>(a)) <=
        rounding(n));
  CHECK(gap(product(reference::adjoint(f.q), f.q), reference::eye(n)) <= rounding(n));
  const bool is_diagonal = is_hermitian && n / sets >= detail::structured_from;
  if (!has_link) CHECK(detail::upper_bandwidth(f.t) <= (is_diagonal ? 0 : n / sets - 1));
}

TEMPLATE_TEST_CASE("Hammarling's factor solves the Lyapunov equation across panels", "", double,
                   std::complex<double>) {
  const Index n = GENERATE(1, 16, 17, 40), m = GENERATE(1, 3);
  const TimeBase time = GENERATE(discrete, continuous);
  using Tensor = tensor3<TestType>;
  Tensor a = Tensor::random(n, n, 1, 5);
  a /= 1.1 * spectral_norm(a);
  if (time.is_continuous()) a -= Tensor::identity(n, 1);
  const Tensor b = Tensor::random(n, m, 1, 6);
  const Dense z = dense(Tensor(
      detail::hammarling_factor(detail::stable_schur(a.frontal_slice(0), time), b.frontal_slice(0), time)));
  CHECK(gap(product(z, reference::adjoint(z)), reference::gramian(dense(a), dense(b), time.is_discrete())) <=
        4 * rounding(n));
}

TEST_CASE("doubling sums the series on each of its paths") {
  // Thin to the end; merged to the end; and twice finished on the few slow modes.
  const auto [n, radius] = GENERATE(std::pair<Index, double>{40, 0.1}, std::pair<Index, double>{8, 0.9},
                                    std::pair<Index, double>{30, 0.9}, std::pair<Index, double>{128, 0.97});
  const bool of_adjoint = GENERATE(false, true);
  using Tensor = tensor3<std::complex<double>>;
  Dense a =
      dense(Tensor::random(n, n, 1, 5)) * (std::min(radius, 0.75) / std::sqrt(2.0 * static_cast<double>(n)));
  a.col(0).setZero();
  a(0, 0) = radius;
  const auto powers = detail::square_until_small(a, 2);
  REQUIRE(powers.decay());
  CHECK((powers.rest != nullptr) == (n == 30 || n == 128));
  const Dense b = dense(Tensor::random(n, 2, 1, 6)), z = detail::doubling_factor(powers, b, of_adjoint);
  CHECK(gap(product(z, reference::adjoint(z)),
            reference::gramian(of_adjoint ? reference::adjoint(a) : a, b, true)) <= rounding(n));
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
