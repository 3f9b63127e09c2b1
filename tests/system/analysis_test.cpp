#include "support/systems.hpp"

namespace testing {

TEMPLATE_TEST_CASE("Gramians, responses and norms are those of the unfolded system", "", ALL_SCALARS) {
  using T = TestType;
  const Index s = GENERATE(1, 2, 3, 4);
  const TimeBase time = GENERATE(discrete, continuous);
  CAPTURE(s, time.sample_time());
  const auto drawn = random_system<T>({.n = 3, .s = s, .time = time});
  const TPDS<T> g = time.is_discrete() ? drawn : TPDS<T>(drawn.A(), drawn.B(), drawn.C(), time);
  const reference::System G = dense(g);
  const double tolerance = 4 * rounding<T>(3 * s);

  const Dense reach = reference::gramian(G.A, G.B, G.is_discrete);
  CHECK(gap(dense(controllability_gramian(g)), reach) <= tolerance);
  CHECK(gap(dense(tlyap(g.A(), g.B() * ttranspose(g.B()), time)), reach) <= tolerance);
  CHECK(gap(dense(observability_gramian(g)),
            reference::gramian(reference::adjoint(G.A), reference::adjoint(G.C), G.is_discrete)) <=
        tolerance);

  const double hinf = reference::hinf_norm(G), h2 = reference::h2_norm(G);
  const std::vector<double> hankel = reference::hankel_values(G);
  for (const TPDS<T>& form : {g, with_random_mass(g)}) {
    CHECK((is_stable(form) && controllability(form).holds() && observability(form).holds()));
    CHECK(gap(dense(transfer_function(form, {0.5, 1.5})), reference::transfer(G, {0.5, 1.5})) <= tolerance);
    CHECK(gap(dense(frequency_response(form, {0.1, -0.7})[1]),
              reference::transfer(G, G.is_discrete ? std::polar(1.0, -0.7) : std::complex(0.0, -0.7))) <=
          tolerance);
    CHECK(std::abs(hinf_norm(form).value / hinf - 1) <= std::sqrt(rounding<T>(1)));
    CHECK(std::abs(h2_norm(form) / h2 - 1) <= tolerance);
    CHECK(std::abs(hankel_norm(form) / hankel[0] - 1) <= tolerance);
  }
}

TEST_CASE("norms of lightly damped systems match the unfolded system's") {
  const auto g =
      random_system({.n = 6, .s = GENERATE(1, 4, 5), .seed = GENERATE(1U, 2U, 3U), .radius = 0.9995});
  const HinfNorm peak = hinf_norm(g);
  CHECK(std::abs(peak.value / reference::hinf_norm(dense(g)) - 1) <= 1e-6);
  CHECK(std::abs(h2_norm(g) / reference::h2_norm(dense(g)) - 1) <= 1e-7);
  CHECK(std::abs(reference::singular_values(
                     frequency_response(g, {peak.frequency})[0].fourier_slice(peak.slice))[0] /
                     peak.value -
                 1) <= 1e-6);
}

TEST_CASE("the Gramian of a skew tube needs its conjugate") {
  const auto one = tube({1, 0, 0, 0});
  CHECK(gap(dense(controllability_gramian(TPDS<double>(tube({0, 0.25, 0, -0.25}), one, one))),
            dense(tube({7.0 / 6, 0, -1.0 / 6, 0}))) <= rounding(4));
}

TEST_CASE("the H-infinity norm finds a peak at a negative frequency") {
  const auto one = tube({1, 0, 0, 0});
  const HinfNorm peak = hinf_norm(TPDS<double>(tube({0, 0.45, 0, -0.45}), one, one));
  CHECK(std::abs(peak.value - 10) <= 1e-7);
  CHECK(std::abs(peak.frequency + std::numbers::pi / 2) <= 1e-4);
  CHECK(peak.slice == 1);
}

TEST_CASE("a pole 1e-12 inside the circle has finite norms") {
  const double pole = 1 - 1e-12, energy = 1 / ((1 - pole) * (1 + pole));
  const TPDS<double> g(matrix({{pole, 0}, {0, 0.3}}), matrix({{1}, {1}}), matrix({{1, 1}}));
  CHECK(std::abs(hankel_values(g)(0, 0) / energy - 1) <= 1e-6);
  CHECK(std::abs(h2_norm(g) / std::sqrt(energy) - 1) <= 1e-6);
  CHECK(std::abs(hinf_norm(g).value * (1 - pole) - 1) <= 1e-6);
  CHECK(tbt(g, order(1)).system.order() == 1);
}

TEST_CASE("the H-infinity norm ends near a pole-zero cancellation") {
  const auto g = random_system({.n = 6, .radius = 0.999});
  const TPDS<double> nearly_opposite(g.A(), g.B(), g.C() * (-1 + 1e-6), g.D() * (-1 + 1e-6));
  CHECK(std::abs(hinf_norm(parallel(g, nearly_opposite)).value / (1e-6 * hinf_norm(g).value) - 1) <= 1e-4);
}

TEST_CASE("relative_error is right to 2% down to 1e-12") {
  const TimeBase time = GENERATE(discrete, continuous);
  const double size = GENERATE(1e-3, 1e-9, 1e-12);
  const auto g = random_system({.n = 6, .s = 4, .time = time, .radius = GENERATE(0.7, 0.999)}),
             h = random_system({.n = 2, .s = 4, .seed = 2, .time = time, .radius = 0.99});
  const double weight = size * reference::hinf_norm(dense(g)) / reference::hinf_norm(dense(h));
  const auto disturbed = parallel(g, TPDS<double>(h.A(), h.B(), h.C() * weight, h.D() * weight, time));
  CHECK(std::abs(relative_error(g, disturbed) / size - 1) <= 0.02);
  if (size > 1e-10) CHECK(std::abs(relative_error(g, unfold(disturbed)) / size - 1) <= 0.02);
}

TEST_CASE("rounding noise in a delay line does not spoil its response") {
  const Index n = GENERATE(2, 6, 30);
  const auto noise = tensor3<double>::random(n, n, 1, 1) * 1e-17, one = tensor3<double>::identity(n, 1);
  const auto shift = tabulate<double>(n, n, 1, [](Index i, Index j, Index) { return i == j + 1; });
  const TPDS<double> g(shift + noise, block(one, 0, 0, n, 1), block(one, n - 1, 0, 1, n));
  CHECK(std::abs(dense(frequency_response(g, {0.3})[0])(0, 0) -
                 std::polar(1.0, -0.3 * static_cast<double>(n))) <= rounding(n));
  CHECK(std::abs(hinf_norm(g).value - 1) <= 1e-7);
  CHECK(std::abs(hankel_norm(g) - 1) <= rounding(n));
}

TEST_CASE("the slices that fail a test are listed") {
  const TPDS<double> g(tube({0.5, 0.3, 0.1, 0.3}), tube({1, 0, 1, 0}), tube({1, 1, 0, 0}));
  CHECK(stability(g).failing_slices == std::vector<Index>{0});
  CHECK(controllability(g).failing_slices == std::vector<Index>{1, 3});
  CHECK(observability(g).failing_slices == std::vector<Index>{2});
  CHECK(std::abs(poles(g)[0][0] - 1.2) <= rounding(4));
  check_error<UnstableSystem>([&] { hinf_norm(g); }, {"slice 0", "1.2"});
  check_error<UnstableSystem>([&] { h2_norm(g); }, {"slice 0", "1.2"});
  CHECK_FALSE(
      controllability(TPDS<double>(matrix({{0.5, 0}, {0, 0.5}}), matrix({{1}, {2}}), matrix({{1, 1}})))
          .holds());
}

}  // namespace testing
