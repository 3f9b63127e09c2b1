#include "support/systems.hpp"

namespace testing {

TEST_CASE("a simulation follows the unfolded recurrence") {
  const Index s = GENERATE(1, 4, 5), h = GENERATE(1, 3);
  const auto g = with_random_mass(random_system({.s = s}));
  const reference::System G = dense(g);
  std::vector<tensor3<double>> inputs;
  for (std::uint64_t t = 0; t < 6; ++t) inputs.push_back(tensor3<double>::random(2, h, s, t));
  const auto start = tensor3<double>::random(4, h, s, 9);
  const Simulation<double> run = simulate(g, inputs, start);
  Dense x = dense(start);
  for (size_t t = 0; t < inputs.size(); ++t) {
    CHECK(gap(dense(run.outputs[t]), reference::sum(product(G.C, x), product(G.D, dense(inputs[t])))) <=
          rounding(4 * s));
    x = reference::sum(product(G.A, x), product(G.B, dense(inputs[t])));
  }
  CHECK(gap(dense(run.final_state), x) <= rounding(4 * s));
  CHECK(gap(dense(markov_parameters(g, 2)[1]), product(G.C, product(G.A, G.B))) <= rounding(4 * s));
  CHECK(gap(dense(step_response(g, 150).back()), reference::transfer(G, 1)) <= rounding(4 * s));
}

TEST_CASE("connections combine the unfolded transfer functions") {
  const TimeBase time = GENERATE(discrete, continuous);
  const auto g = with_random_mass(random_system({.time = time})),
             twin = random_system({.n = 2, .seed = 2, .time = time});
  const auto k = random_system({.n = 2, .m = 3, .l = 2, .seed = 3, .time = time});
  const auto at = [](const TPDS<double>& system) { return reference::transfer(dense(system), 2.5); };
  CHECK(gap(at(series(g, k)), product(at(k), at(g))) <= rounding(18));
  CHECK(gap(at(parallel(g, twin)), reference::sum(at(g), at(twin))) <= rounding(18));
  CHECK(gap(at(adjoint(g)), reference::adjoint(at(g))) <= rounding(18));
  for (const int sign : {-1, 1}) {
    const Dense loop = reference::sum(reference::eye(9), product(at(g), at(k)), -sign);
    const std::vector<double> values = reference::singular_values(loop);
    CHECK(gap(at(feedback(g, k, sign)), reference::solve(loop, at(g))) <=
          rounding(18) * values[0] / values.back());
  }
  check_error([&] { series(g, g); }, {"3x2x3", "3x3x3"});
}

TEST_CASE("conversions between time bases") {
  const auto g = with_random_mass(random_system({.s = GENERATE(1, 4), .time = continuous}));
  const reference::System G = dense(g), held = dense(to_discrete(g, 0.3));
  const Dense flow = reference::exponential(G.A * 0.3);
  CHECK(gap(held.A, flow) <= rounding(16));
  CHECK(gap(product(G.A, held.B), reference::sum(product(flow, G.B), G.B, -1)) <= rounding(16));
  CHECK(gap(dense(impulse_response(g, 2, 0.3)[1]), product(G.C, product(flow, G.B))) <= rounding(16));
  CHECK(gap(dense(step_response(g, 2, 0.3)[1]), reference::sum(G.D, product(G.C, held.B))) <= rounding(16));
  const std::complex<double> z(0.3, 0.9);
  CHECK(gap(reference::transfer(dense(to_discrete(g, 0.3, Conversion::bilinear)), z),
            reference::transfer(G, 2 / 0.3 * (z - 1.0) / (z + 1.0))) <= rounding(16));
  for (const Conversion method : {Conversion::zero_order_hold, Conversion::bilinear})
    CHECK(transfer_gap(to_continuous(to_discrete(g, 0.3, method), method), g) <= 4 * rounding(16));
  check_error<NumericalFailure>([] { to_continuous(TPDS<double>(tube({-0.5}), tube({1}), tube({1}))); },
                                {"bilinear"});
}

TEST_CASE("a second-order system has the receptance of its matrices") {
  const auto M = tube({2, 0.1, 0.1}), damping = tube({0.1, 0, 0}), K = tube({5, -1, -2}),
             one = tube({1, 0, 0});
  const std::complex<double> z(0, 1.3);
  const Dense stiffness = reference::sum(reference::sum(dense(K), dense(damping), z), dense(M), z * z);
  CHECK(gap(dense(transfer_function(TPDS<double>::second_order(M, damping, K, one, one), z)),
            reference::solve(stiffness, reference::eye(3))) <= rounding(6));
}

TEST_CASE("the nearest TPDS of an unfolded one is that system") {
  const auto g = with_random_mass(random_system());
  const auto nearest = nearest_tpds(unfold(g), 3);
  CHECK(nearest.distance == 0);
  CHECK(transfer_gap(nearest.system, g) <= rounding(12));
}

TEST_CASE("a bad system is refused with both sizes") {
  const auto g = random_system();
  check_error([&] { TPDS<double>(g.A(), g.D(), g.C()); }, {"B is 3x2x3", "4x2x3"});
  check_error([&] { TPDS<double>(g.A(), g.B(), tensor3<double>::zeros(3, 4, 2)); }, {"C is 3x4x2", "3x4x3"});
  check_error([&] { TPDS<double>(g.A(), g.B(), g.C(), g.B()); }, {"D is 4x2x3", "3x2x3"});
  check_error([&] { static_cast<void>(TPDS<double>(g.A() * 0.0, g.B(), g.C()).with_mass(g.A() * 0.0)); },
              {"slice 0", "pencil"});
  check_error([&] { simulate(g, {g.B()}); }, {"inputs[0] is 4x2x3"});
  check_error([&] { relative_error(g, random_system({.time = continuous})); }, {"sample times"});
}

TEST_CASE("a mass matrix acts whole on slices that differ in order") {
  const auto whole = random_system({.n = 4, .s = 4, .time = GENERATE(discrete, continuous)});
  const auto uneven = TPDS<double>::from_slices(
      {whole.slice(0), tbt(whole, order(2)).system.slice(1), tbt(whole, order(3)).system.slice(2)}, 4,
      whole.time());
  REQUIRE(uneven.states() < 4 * uneven.order());
  const auto E = with_random_mass(random_system({.n = uneven.order(), .s = 4})).E();
  const TPDS<double> padded(uneven.A(), uneven.B(), uneven.C(), uneven.D(), uneven.time());
  CHECK(gap(dense(uneven.with_mass(E).E()), dense(E)) <= rounding(4));
  CHECK(transfer_gap(uneven.with_mass(E), padded.with_mass(E)) <= rounding(16));
  CHECK(uneven.with_mass(uneven.E()).ranks() == uneven.ranks());
}

}  // namespace testing
