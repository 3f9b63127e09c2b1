#include "support/checks.hpp"

namespace testing {

TEST_CASE("Fourier slices are the DFT along the tubes") {
  const std::vector<double> entries{1, 2, 4, 8, 16};
  const tensor3<double> a = tube(entries);
  REQUIRE(a.stored_slices() == 3);
  for (Index j = 0; j < 3; ++j) {
    std::complex<double> sum = 0;
    for (Index k = 0; k < 5; ++k)
      sum +=
          std::polar(entries[static_cast<size_t>(k)], -0.4 * std::numbers::pi * static_cast<double>(j * k));
    CHECK(std::abs(a.fourier_slice(j)(0, 0) - sum) <= 31 * rounding(5));
  }
}

TEST_CASE("the T-SVD of real data is real, and reading a tensor does not change it") {
  const Index s = GENERATE(1, 2, 3, 4, 7, 18, 24, 97), rows = GENERATE(5, 3), cols = 8 - rows;
  const auto entry = [](Index i, Index j, Index k) {
    return std::sin(static_cast<double>(i + 7 * j * j + 3 * k * k * (i + 1)));
  };
  const auto a = tabulate<double>(rows, cols, s, entry);
  const TSvd<double> f = tsvd(a);
  CHECK((is_torthogonal(f.U) && is_torthogonal(f.V)));
  const auto reread = [](const tensor3<double>& x) { return tensor3<double>(x.frontal_slices()); };
  CHECK(frobenius_norm(reread(f.U) * reread(f.S) * ttranspose(reread(f.V)) - a) <=
        rounding(5) * frobenius_norm(a));
  const std::vector<double> first = a.to_vector();
  CHECK(a.to_vector() == first);
  CHECK(std::abs(first.back() - entry(rows - 1, cols - 1, s - 1)) <= rounding(5));
}

TEST_CASE("the truncated T-SVD leaves out the smallest singular tuples") {
  const auto a = tensor3<double>::random(5, 4, 6, 1);
  const auto [U, S, V] = tsvd(a, 2);
  CHECK(tubal_rank(U * S * ttranspose(V)) == 2);
  CHECK(std::abs(frobenius_norm(a - U * S * ttranspose(V)) - singular_tuples(a).bottomRows(2).norm()) <=
        rounding(30) * frobenius_norm(a));
}

TEST_CASE("T-EVD of all ones, of a rotation and of a Jordan block") {
  const Dense ones = dense(tevd(tabulate<double>(26, 26, 1, [](Index, Index, Index) { return 1; })).L);
  Dense expected = Dense::Zero(26, 26);
  expected(0, 0) = 26;
  CHECK(gap(ones, expected) <= rounding(26));
  const Dense turned = dense(tevd(matrix({{0.6, -0.8}, {0.8, 0.6}})).L);
  CHECK(std::abs(std::abs(turned(0, 0).imag()) - 0.8) <= rounding(2));
  CHECK(std::abs(turned(0, 0) + turned(1, 1) - 1.2) <= rounding(2));
  check_error<NumericalFailure>([] { tevd(matrix({{1, 1}, {0, 1}})); }, {"slice 0", "defective"});
}

TEST_CASE("the nearest tensor is the mean along the block diagonals") {
  const Matrix<double> assembled{{1, 4}, {2, 3}};
  const auto nearest = nearest_tensor(assembled, 2);
  const auto sparse = nearest_tensor(SparseMatrix<double>(assembled.sparseView()), 2);
  CHECK(nearest.tensor.to_vector() == std::vector<double>{2, 3});
  CHECK(sparse.tensor.to_dense().to_vector() == std::vector<double>{2, 3});
  CHECK(std::abs(nearest.distance - 2 / std::sqrt(30.0)) <= rounding(2));
  CHECK(std::abs(sparse.distance - nearest.distance) <= rounding(2));
  CHECK(nearest_tensor(bcirc(tensor3<double>::random(3, 2, 5, 1)), 5).distance == 0);
  check_error([&] { nearest_tensor(assembled, 3); }, {"2 rows", "multiple of 3"});
}

TEST_CASE("a bad tensor argument is named") {
  using Tensor = tensor3<double>;
  const Tensor a = Tensor::random(2, 3, 4, 1);
  check_error([] { tube({1, std::nan(""), 2}); }, {"(0, 0, 1)", "nan"});
  check_error([] { tube({std::numeric_limits<double>::infinity()}); }, {"inf"});
  check_error([&] { static_cast<void>(a * a); }, {"2x3x4 by 2x3x4"});
  check_error([&] { static_cast<void>(a + Tensor::zeros(2, 3, 5)); }, {"2x3x4", "2x3x5"});
  check_error([] { Tensor::zeros(-1, 1, 1); }, {"rows", "-1"});
  check_error([&] { tsvd(a, 3); }, {"rank is 3"});
  check_error([&] { tinv(a); }, {"2x3x4", "square"});
  check_error([&] { block(a, 1, 0, 2, 1); }, {"does not fit"});
  check_error([] { tchol(matrix({{1, 2}, {0, 1}})); }, {"not T-symmetric"});
  check_error<NumericalFailure>([] { tinv(tube({1, 1})); }, {"slice 1", "singular"});
  check_error<NumericalFailure>([] { tsqrt(tube({1, 2})); }, {"slice 1", "not positive"});
  check_error<NumericalFailure>([] { texp(tube({1000})); }, {"overflowed"});
}

}  // namespace testing
