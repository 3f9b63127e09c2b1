#include "support/systems.hpp"

namespace testing {

/// A system of this index whose transfer function is that of g plus a constant, or plus a power of z if it
/// `grows`. With `mixed`, its equations and states are random combinations.
inline TPDS<double> with_constraints(const TPDS<double>& g, Index index, bool grows, bool mixed) {
  using Tensor = tensor3<double>;
  const Index s = g.tubes(), n = g.order() + index;
  const auto chain =
      tabulate<double>(index, index, s, [](Index i, Index j, Index k) { return j == i + 1 && k == 0; });
  const auto drive = tabulate<double>(index, g.inputs(), s,
                                      [&](Index i, Index, Index k) { return k == 0 && (grows || i == 0); });
  const auto sum = parallel(
      g, TPDS<double>(Tensor::identity(index, s), drive, Tensor::random(g.outputs(), index, s, 5), g.time())
             .with_mass(chain));
  const auto mix = [&](std::uint64_t seed) {
    return mixed ? tqr(Tensor::random(n, n, s, seed)).Q : Tensor::identity(n, s);
  };
  return TPDS<double>(mix(1) * sum.A() * mix(2), mix(1) * sum.B(), sum.C() * mix(2), sum.D(), g.time())
      .with_mass(mix(1) * sum.E() * mix(2));
}

/// By one solve with the explicit pencil.
inline Dense descriptor_transfer(const TPDS<double>& g, std::complex<double> z) {
  return reference::sum(
      dense(g.D()),
      product(dense(g.C()), reference::solve(reference::sum(dense(g.A()), dense(g.E()), -z), dense(g.B()))),
      -1);
}

TEST_CASE("an algebraic equation goes into D") {
  const auto g = TPDS<double>(matrix({{-2, 1}, {0, -1}}), matrix({{0}, {3}}), matrix({{1, 1}}), continuous)
                     .with_mass(matrix({{1, 0}, {0, 0}}));
  const TPDS<double> expected(tube({-2}), tube({3}), tube({1}), tube({3}), continuous);
  for (const auto& rom : {tbt(g, tolerance(1e-8)), tbt(sparse(g), tolerance(1e-8))}) {
    CHECK(rom.system.states() == 1);
    CHECK(std::abs(rom.system.D()(0, 0, 0) - 3) <= 1e-8);
    CHECK(transfer_gap(rom.system, expected) <= 1e-8);
  }
  CHECK(std::abs(hinf_norm(g).value - 4.5) <= rounding(2));
  CHECK(std::abs(step_response(g, 2, 1.0)[1](0, 0, 0) - (4.5 - 1.5 * std::exp(-2.0))) <= rounding(4));
}

TEST_CASE("a proper system of any index reduces, in any coordinates and units") {
  const Index index = GENERATE(1, 2, 3);
  const bool mixed = GENERATE(false, true), scaled = GENERATE(false, true);
  const auto plain =
      with_constraints(random_system({.time = GENERATE(discrete, continuous)}), index, false, mixed);
  const auto g = scaled ? in_units(plain, [](Index i) { return std::pow(1e3, i % 4); }) : plain;
  CAPTURE(index, mixed, scaled, g.time().sample_time());
  const auto z = g.time().is_discrete() ? std::polar(1.0, 0.7) : std::complex<double>(0, 0.7);
  const Dense exact = descriptor_transfer(plain, z);
  CHECK(gap(dense(frequency_response(g, {0.7})[0]), exact) <= 1e-8);
  for (const auto& rom : {tbt(g, tolerance(1e-6)), tbt(sparse(g), tolerance(1e-6))}) {
    CAPTURE(rom.summary());
    CHECK(rom.system.states() == 12);
    CHECK(gap(reference::transfer(dense(rom.system), z), exact) <= 1e-6);
  }
  const auto cut = tbt(g, order(2), {.projections = true});
  const Dense miss = reference::sum(reference::transfer(dense(cut.system), z), exact, -1);
  CHECK(reference::singular_values(miss)[0] <= cut.error_bound.value());
  CHECK(gap(dense(ttranspose(cut.Q.value()) * g.E() * cut.P.value()), reference::eye(6)) <= 1e-8);
}

TEST_CASE("a simulation with constraints goes on from its final state") {
  const auto core = random_system(), g = with_constraints(core, 2, false, true);
  const std::vector inputs(3, tensor3<double>::identity(2, 3));
  const auto later = simulate(g, inputs, simulate(g, inputs).final_state).outputs[2];
  // The constraints pass the input on at once, so they are in the first step alone.
  const auto expected = step_response(core, 6)[5] + step_response(g, 1)[0] - core.D();
  CHECK(gap(dense(later), dense(expected)) <= rounding(18));
  CHECK(gap(dense(step_response(g, 1)[0]),
            descriptor_transfer(with_constraints(core, 2, false, false), 1e9)) <= 1e-8);
}

TEST_CASE("a gain that grows without limit needs a band") {
  const auto derivative =
      TPDS<double>(matrix({{1, 0}, {0, 1}}), matrix({{0}, {1}}), matrix({{-1, 0}}), continuous)
          .with_mass(matrix({{0, 1}, {0, 0}}));
  const auto g = GENERATE(true, false) ? derivative
                                       : with_constraints(random_system({.time = continuous}), 2, true, true);
  check_error<NumericalFailure>([&] { tbt(g, order(2)); }, {"grows without limit", "band"});
  check_error<NumericalFailure>([&] { tbt(sparse(g), order(2)); }, {"grows without limit", "band"});
  check_error<NumericalFailure>([&] { hinf_norm(g); }, {"grows without limit"});
  const Dense exact = descriptor_transfer(g, {0, 90});
  CHECK(gap(dense(frequency_response(g, {90.0})[0]), exact) <= 1e-8);
  for (const auto& rom :
       {tbt(g, Band(1, 100), tolerance(1e-4)), tbt(sparse(g), Band(1, 100), tolerance(1e-4))}) {
    const Dense miss = reference::sum(reference::transfer(dense(rom.system), {0, 90}), exact, -1);
    CHECK(reference::singular_values(miss)[0] <= 1e-4 * rom.band_gain.value());
  }
}

TEST_CASE("a slight growth is found beside a large constant") {
  // 1000 + 1/(s + 1) + 1e-9·s.
  const auto g = TPDS<double>(matrix({{1, 0, 0}, {0, 1, 0}, {0, 0, -1}}), matrix({{0}, {1}, {1}}),
                              matrix({{-1e-9, -1000, 1}}), continuous)
                     .with_mass(matrix({{0, 1, 0}, {0, 0, 0}, {0, 0, 1}}));
  check_error<NumericalFailure>([&] { tbt(g, order(1)); }, {"grows without limit"});
  check_error<NumericalFailure>([&] { tbt(sparse(g), order(1)); }, {"grows without limit"});
}

TEST_CASE("a singular pencil is an error") {
  const TPDS<double> g(matrix({{-1, 0}, {0, 0}}), matrix({{1}, {1}}), matrix({{1, 1}}), continuous);
  const auto e = matrix({{1, 0}, {0, 0}});
  check_error([&] { static_cast<void>(g.with_mass(e)); }, {"pencil"});
  check_error<NumericalFailure>([&] { tbt(sparse(g).with_mass(sparse(e)), order(1)); }, {"pencil"});
  check_error<NumericalFailure>([&] { tbt(sparse(g).with_mass(sparse(e)), Band(1, 2), order(1)); },
                                {"pencil"});
}

}  // namespace testing
