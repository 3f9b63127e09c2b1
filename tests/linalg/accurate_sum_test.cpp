#include "tpds/linalg/accurate_sum.hpp"

#include <random>

#include "support/checks.hpp"

namespace testing {

TEMPLATE_TEST_CASE("a product in twice the precision is exact", "", float, double) {
  constexpr int digits = std::numeric_limits<TestType>::digits;
  // Unsigned integers multiply exactly, modulo 2⁶⁴.
  const auto wrapped = [](double x) {
    const auto size = static_cast<std::uint64_t>(std::fmod(std::abs(x), 0x1p64));
    return x < 0 ? 0 - size : size;
  };
  const auto single = [](std::uint64_t x) -> Matrix<TestType> {
    return Matrix<TestType>::Constant(1, 1, static_cast<TestType>(x));
  };
  std::mt19937_64 random(1);
  int inexact = 0;
  for (int draw = 0; draw < 10000; ++draw) {
    const std::uint64_t x = random() >> (64 - digits), y = random() >> (64 - digits);
    const detail::AccurateSum<TestType> sum(single(x), single(y));
    if (wrapped(sum.high(0, 0)) + wrapped(sum.low(0, 0)) != x * y) ++inexact;
  }
  CHECK(inexact == 0);
}

TEMPLATE_TEST_CASE("long complex columns keep twice the precision", "", float, double) {
  // (1 + h)·(1 − h) − 1 is −h², which the working precision rounds to 0.
  using C = std::complex<TestType>;
  const TestType h = std::numeric_limits<TestType>::epsilon();
  const Index rows = GENERATE(1, 8, 37);
  const C turn = GENERATE(C(1, 0), C(0, 1));
  Matrix<C> a(rows, 1), start(rows, 1);
  for (Index i = 0; i < rows; ++i) {
    const C unit = std::ldexp(TestType(1), static_cast<int>(i)) * C(1, -2);
    a(i) = unit * (1 + h);
    start(i) = -unit * turn;
  }
  detail::AccurateSum<C> sum(start);
  sum.add(a, Matrix<C>::Constant(1, 1, turn * (1 - h)));
  const Matrix<C> result = sum.rounded();
  for (Index i = 0; i < rows; ++i) CHECK(result(i) == start(i) * (h * h));
}

}  // namespace testing
