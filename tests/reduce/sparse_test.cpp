#include "models/heat_cylinder.hpp"
#include "support/systems.hpp"

namespace testing {

template <class T>
sparse_tensor3<T> sparse(const tensor3<T>& a) {
  std::vector<SparseMatrix<T>> slices;
  for (const auto& slice : a.frontal_slices()) slices.emplace_back(slice.sparseView());
  return sparse_tensor3<T>(slices);
}

template <class T>
SparseTPDS<T> sparse(const TPDS<T>& g) {
  const SparseTPDS<T> result(sparse(g.A()), g.B(), g.C(), g.D(), g.time());
  return g.has_mass() ? result.with_mass(sparse(g.E())) : result;
}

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

TEST_CASE("ADI finds the Hankel values of heat on a cylinder") {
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

TEST_CASE("a sparse system that is unstable or has a singular E is refused by slice") {
  const auto one = tube({1, 0});
  check_error<NumericalFailure>(
      [&] {
        tbt(sparse(TPDS<double>(tube({-1, -1.5}), one, one, continuous)), order(1));
      },
      {"slice 1", "did not converge"});
  check_error<NumericalFailure>([] { tbt(models::heat_cylinder(8, 8, 6), order(4), {.max_steps = 2}); },
                                {"slice 0", "max_steps"});
  check_error(
      [&] {
        tbt(sparse(TPDS<double>(one * 0.5, one, one)).with_mass(sparse(tube({1, 1}))), order(1));
      },
      {"slice 1", "E is singular"});
}

}  // namespace testing
