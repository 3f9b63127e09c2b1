#include "support/systems.hpp"

namespace testing {

inline std::vector<ReducedTPDS<double>> by_all_reducers(const TPDS<double>& g, const Truncation& rule) {
  const auto markov = markov_parameters(g, 60);
  return {tbt(g, rule), tbpod(g, rule), tbpod(g, rule, {.horizon = 29}), tera(markov, g.D(), rule),
          bt(g, rule),  bpod(g, rule),  era(markov, g.D(), rule)};
}

TEST_CASE("an unreachable or unobservable state is not kept") {
  const TPDS<double> g(matrix({{0.5, 0}, {0, 0.2}}), matrix({{1}, {0}}), matrix({{1, 1}}));
  for (const auto& rom : by_all_reducers(GENERATE(true, false) ? g : adjoint(g), order(2))) {
    CHECK(std::abs(rom.hankel_values(0, 0) - 4.0 / 3) <= rounding(30));
    CHECK(rom.hankel_values(1, 0) <= rounding(30));
    CHECK(rom.system.order() == 1);
    CHECK(mentions(rom.warnings, "order 2 was asked for"));
  }
}

TEST_CASE("D is apart from the Markov parameters") {
  const TPDS<double> g(tube({0.5}), tube({1}), tube({3}), tube({2}));
  CHECK(std::abs(h2_norm(g) - 4) <= rounding(1));
  const auto pulse = impulse_response(g, 9);
  CHECK(pulse[0].to_vector()[0] == 2);
  CHECK(pulse[1].to_vector()[0] == 3);
  CHECK(pulse[2].to_vector()[0] == 1.5);
  const auto rom = tera(std::vector(pulse.begin() + 1, pulse.end()), pulse[0], tolerance(1e-10));
  CHECK(rom.system.order() == 1);
  CHECK(transfer_gap(rom.system, g) <= rounding(4));
}

TEST_CASE("the units of the states do not matter") {
  const TPDS<double> g(matrix({{0.5, 0.2, 0}, {-0.1, 0.3, 0.4}, {0, 0.1, -0.6}}), matrix({{1}, {2}, {-1}}),
                       matrix({{1, 0, 3}}));
  const double step = GENERATE(1.0, 1e8, 1e-8);
  const auto rom = tbt(in_units(g, [&](Index i) { return std::pow(step, i - 1); }), order(3));
  CHECK(std::abs(rom.hankel_values(0, 0) / 5.7744184712 - 1) <= 1e-10);
  CHECK(std::abs(rom.hankel_values(1, 0) / 2.01986002802 - 1) <= 1e-10);
  CHECK(std::abs(rom.hankel_values(2, 0) / 0.0791078904828 - 1) <= 1e-10);
}

TEST_CASE("the size of B does not matter") {
  const auto drawn = random_system({.n = 6, .m = 1, .l = 1, .radius = 0.5});
  const TPDS<double> g(drawn.A(), drawn.B(), drawn.C()),
      scaled(g.A(), g.B() * GENERATE(1e-150, 1e150), g.C());
  const auto expected = by_all_reducers(g, tolerance(1e-2)), found = by_all_reducers(scaled, tolerance(1e-2));
  for (size_t i = 0; i < found.size(); ++i) {
    CHECK(found[i].system.ranks() == expected[i].system.ranks());
    CHECK(std::abs(relative_error(scaled, found[i]) / relative_error(g, expected[i]) - 1) <= 1e-6);
  }
}

TEST_CASE("a delay has tied Hankel values") {
  const TPDS<double> g(tabulate<double>(6, 6, 1, [](Index i, Index j, Index) { return i == j + 1; }),
                       tabulate<double>(6, 1, 1, [](Index i, Index, Index) { return i == 0; }),
                       tabulate<double>(1, 6, 1, [](Index, Index j, Index) { return j == 5; }));
  for (const double value : descending(hankel_values(g))) CHECK(std::abs(value - 1) <= rounding(6));
  CHECK(std::abs(hinf_norm(g).value - 1) <= 1e-7);
  for (const auto& rom : by_all_reducers(g, order(3))) {
    CHECK(std::isfinite(frobenius_norm(rom.system.A())));
    CHECK(mentions(rom.warnings, "tie"));
  }
}

TEST_CASE("grey data keeps states in slice 0 alone") {
  const auto g = random_system({.s = 1, .radius = 0.2});
  const auto grey = [](const tensor3<double>& a) {
    return tensor3<double>(std::vector(3, a.frontal_slice(0)));
  };
  const TPDS<double> video(grey(g.A()), grey(g.B()), grey(g.C()));
  for (const auto& rom : by_all_reducers(video, order(4))) {
    CHECK(rom.system.ranks() ==
          (rom.system.tubes() == 3 ? std::vector<Index>{4, 0, 0} : std::vector<Index>{4}));
    CHECK(transfer_gap(rom.system, video) <= rounding(12));
  }
}

TEST_CASE("a model without states is its D") {
  const auto g = random_system();
  const bool no_input = GENERATE(true, false);
  const TPDS<double> full(g.A(), g.B() * (no_input ? 0.0 : 1.0), g.C(), g.D());
  for (const auto& rom : by_all_reducers(full, order(no_input ? 2 : 0))) {
    CHECK(rom.system.states() == 0);
    const auto input = tensor3<double>::identity(rom.system.inputs(), rom.system.tubes());
    CHECK(gap(dense(simulate(rom.system, {input, input}).outputs[1]), dense(g.D())) <= rounding(9));
    CHECK(std::abs(hinf_norm(rom.system).value / spectral_norm(g.D()) - 1) <= rounding(9));
  }
}

TEST_CASE("an unstable pole is refused or kept, reachable or not") {
  const TPDS<double> g(matrix({{1.1, 0}, {0, 0.5}}), matrix({{GENERATE(1.0, 0.0)}, {1}}), matrix({{1, 1}}));
  check_error<UnstableSystem>([&] { tbt(g, order(1)); }, {"slice 0", "1.1", "keep_unstable"});
  check_error<UnstableSystem>([&] { bt(g, order(1)); }, {"1.1"});
  const auto rom = tbt(g, order(1), {.keep_unstable = true});
  CHECK(rom.unstable_states() == 1);
  CHECK(std::abs(poles(rom.system)[0][0] - 1.1) <= rounding(1));
  CHECK(transfer_gap(tbt(g, order(2), {.keep_unstable = true}).system, g) <= rounding(2));
}

TEST_CASE("a double integrator is refused or kept, in any coordinates") {
  const TimeBase time = GENERATE(discrete, continuous);
  const double edge = time.is_discrete() ? 1 : 0;
  const TPDS<double> integrator(matrix({{edge, 1}, {0, edge}}), matrix({{0}, {1}}), matrix({{1, 0}}), time);
  const auto stable = random_system({.n = 6, .m = 1, .l = 1, .s = 1, .time = time}),
             sum = parallel(integrator, stable);
  const auto seed = GENERATE(range(0U, 20U));
  const auto q = seed == 0 ? tensor3<double>::identity(8, 1) : tqr(tensor3<double>::random(8, 8, 1, seed)).Q;
  const TPDS<double> g(q * sum.A() * ttranspose(q), q * sum.B(), sum.C() * ttranspose(q), sum.D(), time);
  CHECK_THROWS_AS(tbt(g, order(4)), UnstableSystem);
  const auto rom = tbt(g, order(4), {.keep_unstable = true});
  CHECK(rom.unstable_states() == 2);
  CHECK(transfer_gap(rom.system, parallel(integrator, tbt(stable, order(2)).system)) <= rounding(8));
}

TEST_CASE("DC matching is exact, and a wrong time base is pointed out") {
  const auto in_time = [](TimeBase time) {
    return TPDS<double>(matrix({{-1, 0, 0}, {0, -4, 0}, {0, 0, -10}}), matrix({{1, 0}, {2, 1}, {0, 5}}),
                        matrix({{1, 1, 2}}), matrix({{0.5, -1}}), time);
  };
  const auto g = in_time(continuous);
  CHECK(tbt(g, order(1)).system.D().to_vector() == std::vector<double>{0.5, -1});
  CHECK(gap(reference::transfer(dense(tbt(g, order(1), {.match_dc = true}).system), 0),
            dense(matrix({{2, 0.25}}))) <= rounding(3));
  check_error<UnstableSystem>([&] { tbt(in_time(discrete), order(1)); }, {"left half plane", "continuous"});
}

TEST_CASE("a tolerance below rounding keeps the numerical rank") {
  const auto g = random_system();
  for (const auto& rom :
       {tbt(g, tolerance(1e-30)), tbt(parallel(g, g), tolerance(1e-30)), tbpod(g, tolerance(0))}) {
    CHECK(rom.system.states() == 12);
    CHECK(mentions(rom.warnings, "is not met"));
  }
}

TEST_CASE("a bad rule, horizon or sequence is named") {
  const auto g = random_system();
  auto markov = markov_parameters(g, 21);
  check_error([] { order(-1); }, {"order", "-1"});
  check_error([] { tolerance(std::nan("")); }, {"tolerance", "nan"});
  check_error([&] { tbt(g, drop(5)); }, {"drop is 5", "4"});
  check_error([&] { tera(markov, order(1), {.horizon = 10}); }, {"21", "22"});
  check_error([&] { tera(markov, g.A(), order(1)); }, {"D is 4x4x3", "3x2x3"});
  check_error(
      [&] {
        tbpod(g, Snapshots<double>{{g.B()}, {g.C()}}, order(1));
      },
      {"adjoint snapshot 0 is 3x4x3"});
  markov[3] = g.A();
  check_error([&] { tera(markov, order(1)); }, {"markov[3] is 4x4x3", "3x2x3"});
  set_memory_limit(1e9);
  check_error<LimitExceeded>([] { bt(random_system({.n = 10, .s = 1000}), order(1)); }, {"GB", "use tbt"});
  set_memory_limit(0);
}

}  // namespace testing
