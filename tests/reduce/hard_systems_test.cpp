#include "support/systems.hpp"

namespace testing {

TEST_CASE("badly scaled states meet a tolerance, and P and Q are in the caller's coordinates") {
  const auto drawn = random_system({.n = 15, .m = 1, .l = 1, .s = 4, .time = GENERATE(discrete, continuous)});
  const auto plain = GENERATE(false, true) ? with_random_mass(drawn) : drawn;
  const auto g = in_units(plain, [](Index i) { return std::pow(10.0, i - 7); });
  const auto rom = tbt(g, tolerance(1e-5), {.projections = true});
  CHECK(rom.system.ranks() == tbt(drawn, tolerance(1e-5)).system.ranks());
  CHECK(relative_error(drawn, rom) <= 1e-5);

  const auto even = tbt(g, order(3), {.projections = true});
  const auto P = even.P.value(), Qt = ttranspose(even.Q.value());
  CHECK(gap(dense(Qt * g.E() * P), reference::eye(12)) <= rounding(60));
  CHECK(transfer_gap(TPDS<double>(Qt * g.A() * P, Qt * g.B(), g.C() * P, g.D(), g.time()), even.system) <=
        rounding(60));
}

TEST_CASE("a 30-state Jordan-like chain meets a tolerance") {
  const double pole = GENERATE(0.5, 0.9, -1.0), link = GENERATE(0.1, 1.0, 10.0);
  const auto upper = tabulate<double>(30, 30, 3, [&](Index i, Index j, Index k) {
    return k == 0 ? (i == j ? pole : j == i + 1 ? link : 0) : k == 1 && i == j ? 0.02 : 0;
  });
  const TPDS<double> g(GENERATE(true, false) ? upper : ttranspose(upper),
                       tensor3<double>::random(30, 1, 3, 1), tensor3<double>::random(1, 30, 3, 2),
                       pole < 0 ? continuous : discrete);
  CAPTURE(pole, link);
  CHECK(relative_error(g, tbt(g, tolerance(1e-5))) <= 1e-5);
}

TEST_CASE("the padding of uneven orders is stable") {
  const auto rom = tbt(random_system({.n = 6, .s = 6, .time = continuous}), states(9)).system;
  REQUIRE(rom.states() < 6 * rom.order());
  for (const auto pole : reference::eigenvalues(dense(rom.A()))) CHECK(pole.real() < 0);
}

TEST_CASE("DC matching keeps the steady-state gain and the bound") {
  const auto g = with_random_mass(random_system({.n = 6, .s = 4, .time = GENERATE(discrete, continuous)}));
  const double dc = g.time().is_discrete() ? 1 : 0;
  const auto rom = tbt(g, GENERATE(order(0), order(2), states(7)), {.match_dc = true});
  CHECK(gap(reference::transfer(dense(rom.system), dc), reference::transfer(dense(g), dc)) <= rounding(24));
  CHECK(relative_error(g, rom) * hinf_norm(g).value <= rom.error_bound.value_or(0));
}

TEST_CASE("a free ring keeps its rigid-body mode") {
  const auto one = tube({1, 0, 0, 0, 0, 0}), K = tube({2.2, -1.1, 0, 0, 0, -1.1});
  const auto g = TPDS<double>::second_order(one * 1.7, K * 0.05, K, one, one);
  const auto rom = tbt(g, tolerance(1e-8), {.keep_unstable = true});
  CHECK(rom.unstable_ranks == std::vector<Index>{2, 0, 0, 0, 0, 0});
  CHECK(transfer_gap(rom.system, g) <= rounding(12));
}

TEST_CASE("a free chain behind a fast actuator keeps only its rigid-body mode as unstable") {
  const Index n = GENERATE(5, 10);
  const auto K = tabulate<double>(n, n, 1, [&](Index i, Index j, Index) {
    return i != j ? -(std::abs(i - j) == 1) : i == 0 || i == n - 1 ? 1 : 2;
  });
  const auto one = tensor3<double>::identity(n, 1);
  const auto chain =
      TPDS<double>::second_order(one, K * 0.01, K, block(one, 0, 0, n, 1), block(one, n - 1, 0, 1, n));
  const auto g = series(TPDS<double>(tube({-1000}), tube({1000}), tube({1}), continuous), chain);
  const auto rom = tbt(g, tolerance(1e-10), {.keep_unstable = true});
  CHECK(rom.unstable_states() == 2);
  CHECK(transfer_gap(rom.system, g) <= 1e-6);  // The gain at the last point is 1e-4 of the peak.
}

TEST_CASE("a minimal realisation drops repeated states, stable or not") {
  const auto g = random_system({.radius = GENERATE(0.7, 1.3)}), twice = parallel(g, g);
  const auto minimal = minimal_realization(twice);
  CHECK(minimal.ranks() == std::vector<Index>{4, 4, 4});
  CHECK(transfer_gap(minimal, twice) <= rounding(24));
}

}  // namespace testing
