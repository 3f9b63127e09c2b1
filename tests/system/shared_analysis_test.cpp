#include "support/sensitive_draw.hpp"

namespace testing {

/// A rod with cold ends, heated and measured in these cells.
inline TPDS<double> dense_rod(Index n, Index heated, Index measured) {
  return {
      tabulate<double>(n, n, 1, [](Index i, Index j, Index) { return i == j ? -2 : std::abs(i - j) == 1; }),
      tabulate<double>(n, 1, 1, [&](Index i, Index, Index) { return i == heated; }),
      tabulate<double>(1, n, 1, [&](Index, Index j, Index) { return j == measured; }), continuous};
}

TEST_CASE("an analysis of a rod gives its closed forms") {
  constexpr Index n = 63;
  Analysis<double> from_end(dense_rod(n, 0, n - 1));
  CHECK((from_end.stability().value.holds() && from_end.controllability().holds() &&
         from_end.observability().holds()));
  CHECK(std::abs(from_end.hinf_norm().value.value * (n + 1) - 1) <= rounding(n * n));

  // The middle cell is a node of every second mode. For a symmetric system the Hankel values sum to G(0)/2.
  Analysis<double> from_middle(dense_rod(n, n / 2, n / 2));
  CHECK((!from_middle.controllability().holds() && !from_middle.observability().holds()));
  CHECK(std::abs(from_middle.hankel_values().sum() * 8 / (n + 1) - 1) <= rounding(n * n));
}

TEST_CASE("an error that attains its bound is measured there") {
  // A symmetric system's error peaks at rest, and is twice the dropped Hankel values.
  const auto rod = dense_rod(200, 0, 0);
  const auto rom = tbt(rod, tolerance(1e-8));
  const double at_rest = std::abs(transfer_function(rom.system, 0.0).to_vector()[0] - 200.0 / 201);
  CHECK(rom.warnings.empty());
  CHECK(std::abs(rom.measured_error.value_or(0) / at_rest - 1) <= 0.01);
  CHECK(std::abs(rom.error_bound.value_or(0) / at_rest - 1) <= 0.01);
}

TEST_CASE("a repeated mode needs an input for each of its copies") {
  const Index modes = GENERATE(3, 6, 12, 32), ports = GENERATE(1, 2), n = 2 * modes;
  StateSpace<double> slice{Real::Zero(n, n), tensor3<double>::random(n, ports, 1, 1).frontal_slice(0),
                           tensor3<double>::random(ports, n, 1, 2).frontal_slice(0),
                           Real::Zero(ports, ports)};
  for (Index k = 0; k < modes; ++k) {
    const double frequency = std::pow(std::min(k + 1, modes - 1), 2);
    slice.A.block(2 * k, 2 * k, 2, 2) = frequency * Real{{-0.02, 1}, {-1, -0.02}};
  }
  if (GENERATE(false, true)) slice = rotated(slice, 3);
  Analysis analysis(system_of(entries_of(slice, continuous)));
  CHECK(analysis.controllability().holds() == (ports == 2));
  CHECK(analysis.observability().holds() == (ports == 2));
}

TEST_CASE("one input reaches a Jordan block from its end alone") {
  const auto block = jordan_block(5, -1);
  for (const Index driven : {3, 4}) {
    const StateSpace<double> slice{block.A, Real::Identity(5, 5).col(driven), block.C, block.D};
    CHECK(controllability(system_of(entries_of(slice, continuous))).holds() == (driven == 4));
  }
}

TEST_CASE("a norm or a Hankel value that overflows is an error, though each entry is finite") {
  const auto filled = [](Index rows, Index cols, double value) {
    return tabulate<double>(rows, cols, 1, [&](Index, Index, Index) { return value; });
  };
  for (const double entry : {1e308, 1.5e308})
    check_error<NumericalFailure>([&] { tera(std::vector(4, filled(1, 1, entry)), order(1)); },
                                  {"overflowed"});
  const TPDS<double> g(filled(1, 1, 0), filled(1, 4, 1e154), filled(4, 1, 1e154));
  check_error<NumericalFailure>([&] { tbt(g, order(1)); }, {"overflow"});
  check_error<NumericalFailure>([&] { hankel_values(g); }, {"overflow"});
  check_error<NumericalFailure>([&] { h2_norm(g); }, {"overflow"});
  check_error<NumericalFailure>([&] { hinf_norm(g); }, {"overflow"});
}

TEST_CASE("an analysis answers as the functions do, in any order and after a move") {
  const TimeBase time = GENERATE(discrete, continuous);
  auto a = tensor3<double>::random(6, 6, 4, 1);
  a /= 1.2 * spectral_norm(a);
  if (time.is_continuous()) a -= tensor3<double>::identity(6, 4);
  const TPDS<double> g(a, tensor3<double>::random(6, 2, 4, 2), tensor3<double>::random(2, 6, 4, 3), time);
  set_memory_limit(GENERATE(0.0, 1000.0));  // The second leaves no room to keep anything.
  Analysis<double> first(g);
  set_memory_limit(0);
  CHECK(std::abs(first.hinf_norm().value.value / hinf_norm(g).value - 1) <= rounding(6));
  Analysis<double> moved = std::move(first);
  CHECK(std::abs(moved.h2_norm().value / h2_norm(g) - 1) <= rounding(6));
  CHECK((moved.hankel_values() - hankel_values(g)).norm() <= rounding(6) * hankel_values(g).norm());
  CHECK(
      (moved.stability().value.holds() && moved.controllability().holds() && moved.observability().holds()));

  Analysis<double> unstable(TPDS<double>(a + 3.0 * tensor3<double>::identity(6, 4), g.B(), g.C(), time));
  CHECK(!unstable.stability().value.holds());
  check_error<UnstableSystem>([&] { unstable.h2_norm(); }, {"slice 0"});
  CHECK(unstable.controllability().holds());
}

TEST_CASE("the H-infinity norm through a truncation finds a peak that is at no pole") {
  // s/((s + 1)(s + 4)) peaks at 1/5 at the frequency 2. The other states add at most `rest`.
  constexpr Index n = 60;
  const double rest = GENERATE(0.0, 1e-12);
  const auto pole = [](Index i) { return i == 0 ? -1.0 : -3.0 - static_cast<double>(i); };
  const auto residue = [&](Index i) { return i == 0 ? -1.0 / 3 : i == 1 ? 4.0 / 3 : rest / n; };
  const TPDS<double> g(
      tabulate<double>(n, n, 1, [&](Index i, Index j, Index) { return i == j ? pole(i) : 0; }),
      tabulate<double>(n, 1, 1, [](Index, Index, Index) { return 1; }),
      tabulate<double>(1, n, 1, [&](Index, Index j, Index) { return residue(j); }), continuous);
  const HinfNorm peak = hinf_norm(g);
  CHECK(std::abs(5 * peak.value - 1) <= std::sqrt(rounding(1)));
  CHECK(std::abs(peak.frequency - 2) <= 1e-3);
}

TEST_CASE("the H-infinity norm of slices that are large enough to truncate is that of the unfolded system") {
  const TimeBase time = GENERATE(discrete, continuous);
  constexpr Index n = detail::worth_truncating;
  auto a = tensor3<double>::random(n, n, 1, 4);
  a /= 0.6 * spectral_norm(a);
  if (time.is_continuous()) a -= tensor3<double>::identity(n, 1);
  const TPDS<double> g(a, tensor3<double>::random(n, 2, 1, 5), tensor3<double>::random(2, n, 1, 6),
                       tensor3<double>::random(2, 2, 1, 7), time);
  const reference::System plain{dense(g.A()), dense(g.B()), dense(g.C()), dense(g.D()), time.is_discrete()};
  CHECK(std::abs(hinf_norm(g).value / reference::hinf_norm(plain) - 1) <= 10 * std::sqrt(rounding(1)));
}

TEST_CASE("the grid of a peak search passes a pole on the boundary") {
  const TimeBase time = GENERATE(discrete, continuous);
  const double rest = time.is_discrete() ? 1 : 0;
  const auto grid = detail::PoleMap{{rest, rest - 0.5}, time, true}.grid();
  CHECK(grid.back() >= std::numbers::pi);
}

}  // namespace testing
