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

}  // namespace testing
