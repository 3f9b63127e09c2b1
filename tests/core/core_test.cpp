#include <atomic>

#include "support/checks.hpp"

namespace testing {

TEST_CASE("the parallel loop visits each index once and rethrows the first failure") {
  const int workers = GENERATE(1, 2, 5);
  std::vector<int> visits(500);
  detail::parallel_for(500, workers, [&](Index i) { ++visits[static_cast<size_t>(i)]; });
  CHECK(visits == std::vector<int>(500, 1));
  const auto fails_from_seven = [](Index i) {
    if (i >= 7) throw NumericalFailure("index " + std::to_string(i) + ".");
  };
  check_error<NumericalFailure>([&] { detail::parallel_for(500, workers, fails_from_seven); }, {"index 7."});
}

TEST_CASE("a time base follows MATLAB's Ts") {
  CHECK(TimeBase(0).is_continuous());
  CHECK(TimeBase(-1) == discrete);
  CHECK(TimeBase(0.1).is_discrete());
  check_error([] { static_cast<void>(TimeBase(-2)); }, {"Ts", "-2"});
  check_error([] { set_threads(-1); }, {"thread count", "-1"});
}

TEST_CASE("a job past the memory limit is refused with its estimate") {
  const auto a = tensor3<double>::zeros(20, 20, 50'000 / 20);
  set_memory_limit(1e9);
  check_error<LimitExceeded>([&] { bcirc(a); }, {"20 GB", "1 GB", "tensor itself"});
  set_memory_limit(0);
}

}  // namespace testing
