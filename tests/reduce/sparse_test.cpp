#include "models/heat_cylinder.hpp"
#include "support/systems.hpp"

namespace testing {

TEMPLATE_TEST_CASE("the sparse reducers meet their tolerance", "", ALL_SCALARS) {
  using T = TestType;
  const auto drawn = random_system<T>({.n = 12, .s = GENERATE(1, 4), .time = GENERATE(discrete, continuous)});
  const auto g = GENERATE(false, true) ? with_random_mass(drawn) : drawn;
  CHECK(gap(dense(transfer_function(sparse(g), {0.5, 1.5})), reference::transfer(dense(g), {0.5, 1.5})) <=
        rounding<T>(48));
  for (const auto& rom : {tbt(sparse(g), tolerance(1e-3)), tbpod(sparse(g), tolerance(1e-3), {.horizon = 60}),
                          tbt(sparse(g), tolerance(1e-3), {.match_dc = true})}) {
    CHECK(relative_error(drawn, rom) <= 1e-3);
    CHECK((rom.error_estimate && !rom.error_bound));
  }
}

TEST_CASE("the projection finds the Hankel values of heat on a cylinder") {
  const auto g = models::heat_cylinder(8, 8, 6);
  const auto rom = tbt(g, tolerance(1e-5)), exact = tbt(g.to_dense(), tolerance(1e-5));
  CHECK(relative_error(g.to_dense(), rom) <= 1e-5);
  CHECK(rom.system.order() <= exact.system.order() + 1);
  for (Index j = 0; j < 6; ++j)
    CHECK(std::abs(rom.hankel_values(2, j) - exact.hankel_values(2, j)) <= 1e-7 * exact.hankel_values(0, 0));
}

TEST_CASE("the error of a sparse system's model is that of the dropped part") {
  // 1/(s + 1) + 100/(s + 100) among silent states, against its fast term: 1 of the 2 at rest.
  const Index n = GENERATE(2, 500);
  SparseMatrix<double> a(n, n);
  for (Index i = 0; i < n; ++i) a.insert(i, i) = i == 0 ? -1 : -100;
  const auto b = tabulate<double>(n, 1, 1, [](Index i, Index, Index) {
    return i == 0 ? 1 : i == 1 ? 10 : 0;
  });
  const SparseTPDS<double> full(sparse_tensor3<double>(std::vector{a}), b, ttranspose(b), continuous);
  CHECK(std::abs(relative_error(full, TPDS<double>(tube({-100}), tube({10}), tube({10}), continuous)) - 0.5) <
        1e-6);
  CHECK(full.cast<float>().A().nonzeros() == n);
}

/// A rod of n cells, with both ends held at 0 or both insulated, and `extra` states that are left empty.
inline SparseMatrix<double> rod(Index n, bool insulated, Index extra = 0) {
  SparseMatrix<double> a(n + extra, n + extra);
  a.reserve(Eigen::VectorXi::Constant(n + extra, 3));
  for (Index i = 0; i < n; ++i) {
    a.insert(i, i) = insulated && (i == 0 || i == n - 1) ? -100 : -200;
    if (i > 0) a.insert(i, i - 1) = a.insert(i - 1, i) = 100;
  }
  return a;
}

inline double gain_at(const TPDS<double>& g, std::complex<double> z) {
  return std::abs(reference::transfer(dense(g), z)(0, 0));
}

TEST_CASE("a slow rod beside a fast pole keeps its steady-state gain, in any units") {
  const double unit = GENERATE(1.0, 1e6);
  SparseMatrix<double> a = rod(2000, false, 1);
  a.insert(2000, 2000) = -1e5;
  const auto port = [](double last) {
    return tabulate<double>(2001, 1, 1, [=](Index i, Index, Index) {
      return i == 10 ? 10 : i == 2000 ? last : 0;
    });
  };
  const SparseTPDS<double> g(sparse_tensor3<double>(std::vector{a}), port(1e5 * unit),
                             ttranspose(port(1 / unit)), continuous);
  const auto rom = tbt(g, tolerance(1e-4));
  const double exact = 1 + 11.0 * 1990 / 2001;
  CHECK(std::abs(gain_at(rom.system, 0) - exact) <= 1e-4 * exact);
  CHECK(rom.warnings.empty());
  CHECK(rom.measured_error.value() >= 0.99 * std::abs(gain_at(rom.system, 0) - exact));
  CHECK(mentions(tbt(g, tolerance(1e-4), {.max_steps = 2}).warnings, "max_steps"));
}

TEST_CASE("sparse states that B hardly reaches still count") {
  const TPDS<double> g(matrix({{-1, 0, 0}, {0, -100, 0}, {0, 0, -1e4}}), matrix({{1e6}, {100}, {0.01}}),
                       matrix({{1e-6, 1, 1e6}}), continuous);
  CHECK(std::abs(gain_at(tbt(sparse(g), tolerance(1e-4)).system, 0) - 3) <= 3e-4);
}

TEST_CASE("a sparse Butterworth filter in companion form has its gain") {
  const double a = std::sqrt(4 + 2 * std::numbers::sqrt2), b = 2 + std::numbers::sqrt2;
  const TPDS<double> g(
      matrix({{-1e3 * a, -1e6 * b, -1e9 * a, -1e12}, {1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}),
      matrix({{1}, {0}, {0}, {0}}), matrix({{0, 0, 0, 1e12}}), continuous);
  const auto rom = tbt(sparse(g), tolerance(1e-6));
  for (const double w : {0.0, 0.5, 1.0, 3.0})
    CHECK(std::abs(gain_at(rom.system, {0, 1e3 * w}) - 1 / std::sqrt(1 + std::pow(w, 8))) <= 1e-6);
}

TEST_CASE("a sparse pole on or beyond the boundary is refused by name, or kept") {
  const auto one = tube({1, 0, 0, 0});
  const TPDS<double> integrator(tube({-0.8, 0.1, 0, 0.7}), one, one, continuous),
      growing(tube({-1, -1.5, 0, 0}), one, one, continuous),
      ringing(matrix({{0, 3}, {-3, 0}}), matrix({{0}, {1}}), matrix({{1, 0}}), continuous);
  check_error<UnstableSystem>([&] { tbt(sparse(integrator), order(1)); },
                              {"slice 0", "the pole 0 ", "keep_unstable"});
  check_error<UnstableSystem>([&] { tbt(sparse(growing), order(1)); }, {"slice 2", "the pole 0.5"});
  check_error<UnstableSystem>([&] { tbt(sparse(ringing), order(1)); }, {"3i"});
  for (const auto& g : {integrator, growing, ringing}) {
    const auto rom = tbt(sparse(g), tolerance(1e-8), {.keep_unstable = true});
    CHECK(rom.unstable_states() == (g.tubes() == 1 ? 2 : 1));
    CHECK(transfer_gap(rom.system, g) <= 1e-8);
  }
}

TEST_CASE("an insulated rod keeps its heat") {
  const auto b = tabulate<double>(500, 1, 1, [](Index i, Index, Index) { return i == 10; });
  const SparseTPDS<double> g(sparse_tensor3<double>(std::vector{rod(500, true)}), b, ttranspose(b),
                             continuous);
  CHECK_THROWS_AS(tbt(g, tolerance(1e-6)), UnstableSystem);
  const auto rom = tbt(g, tolerance(1e-6), {.keep_unstable = true});
  CHECK(rom.unstable_states() == 1);
  // The heat spreads over the 500 cells. At this frequency the rest adds 1e-8 to that.
  CHECK(std::abs(gain_at(rom.system, {0, 1e-7}) * 500e-7 - 1) <= 1e-6);
}

TEST_CASE("an integrator beside a very fast pole leaves the slow ones their accuracy") {
  const TPDS<double> g(matrix({{0, 0, 0}, {0, -0.1, 0}, {0, 0, -1e7}}), matrix({{1}, {1}, {1e7}}),
                       matrix({{1, 1, 1}}), continuous);
  const auto rom = tbt(sparse(g), tolerance(1e-6), {.keep_unstable = true});
  CHECK(rom.unstable_states() == 1);
  CHECK(transfer_gap(rom.system, g) <= 1e-6);
}

TEST_CASE("a state's unit does not change the error of any form of a system") {
  const double u = GENERATE(1.0, 1e6, 1e9);
  const auto a =
      tabulate<double>(8, 8, 1, [](Index i, Index j, Index) { return i == j ? 1 - std::pow(0.5, i) : 0; });
  const auto ones = tabulate<double>(8, 1, 1, [](Index, Index, Index) { return 1; });
  const TPDS<double> plain(a, ones, ttranspose(ones)),
      g = in_units(plain, [&](Index i) { return i == 0 ? u : 1; });
  const double expected = relative_error(plain, tbt(plain, order(6)));
  for (const auto& rom : {tbt(g, order(6)), tbt(sparse(g), order(6)), tbpod(matrix_free(g), order(6))})
    CHECK(std::abs(relative_error(plain, rom) / expected - 1) <= 0.02);  // What relative_error() resolves.
}

TEST_CASE("the estimate includes what output_rank loses") {
  const auto g = random_system({.n = 8});
  const BpodOptions endless{.output_rank = 1}, finite{.horizon = 100, .output_rank = 1};
  const Truncation rule = tolerance(1e-6);
  for (const auto& rom : {tbpod(g, rule, endless), tbpod(g, rule, finite), tbpod(sparse(g), rule, finite),
                          tbpod(matrix_free(g), rule, endless)}) {
    CHECK(mentions(rom.warnings, "is not met"));
    CHECK(rom.error_estimate.value() >= relative_error(g, rom) * hinf_norm(g).value);
  }
}

}  // namespace testing
