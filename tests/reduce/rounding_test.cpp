#include "support/sensitive_draw.hpp"

namespace testing {

/// Lags with these rates and steady-state gains, side by side.
inline StateSpace<double> lags(const std::vector<double>& rates, const std::vector<double>& gains) {
  const auto n = std::ssize(rates);
  StateSpace<double> g{Real::Zero(n, n), Real(n, 1), Real::Ones(1, n), Real::Zero(1, 1)};
  for (Index i = 0; i < n; ++i) {
    g.A(i, i) = -rates[static_cast<size_t>(i)];
    g.B(i, 0) = -g.A(i, i) * gains[static_cast<size_t>(i)];
  }
  return g;
}

inline TPDS<double> system_of(const StateSpace<double>& g, TimeBase time) {
  return system_of(entries_of(g, time));
}

inline reference::QuadSystem exact(const TPDS<double>& g) { return reference::QuadSystem(entries_of(g)); }

/// The result has no warning, and is within its bound and this tolerance.
inline void check_right(const TPDS<double>& g, const ReducedTPDS<double>& rom, double tolerance) {
  CAPTURE(rom.summary());
  const double gain = exact(g).hinf_norm(), error = exact(g).distance(exact(rom.system));
  CHECK(rom.warnings.empty());
  CHECK(error <= tolerance * gain);
  CHECK(error <= rom.error_bound.value_or(rom.error_estimate.value_or(-1)) + rounding(64) * gain);
  CHECK(std::abs(rom.measured_error.value_or(-1) - error) <= 0.02 * error + rounding(64) * gain);
  CHECK(std::abs(relative_error(g, rom) - error / gain) <= 0.02 * error / gain + rounding(64));
}

TEST_CASE("time scales that lie far apart each keep their accuracy") {
  const auto [slice, needed] = GENERATE(
      std::pair{lags({1e-6, 1e8}, {1, 1}), 2}, std::pair{lags({1e-6, 1, 1e6}, {1, 1, 1}), 3},
      std::pair{lags({1e-6, 1e8, 3}, {1, 1, 1e-10}), 2},
      std::pair{lags({1e-6, 1, 1e6, 1e3}, {1, 1, 1, 1e-10}), 3}, std::pair{lags({0.08, 1e14}, {1, -2}), 2});
  const auto g =
      system_of(GENERATE(false, true) && slice.A.minCoeff() > -1e9 ? rotated(slice, 1) : slice, continuous);
  const bool match_dc = GENERATE(false, true);
  for (auto rom :
       {tbt(g, tolerance(1e-8), {.match_dc = match_dc}), tbpod(g, tolerance(1e-8), {.match_dc = match_dc})}) {
    // Once rotated, a pole at -1e-6 is within 64 roundings of entries of 1e8 from the boundary.
    if (g.slice(0).A(0, 1) != 0.0 && slice.A.minCoeff() <= -1e8)
      std::erase_if(rom.warnings, [](const auto& text) { return mentions(text, "taken to be stable"); });
    check_right(g, rom, 1e-8);
    // Rounding the rotated entries gives the weak state a weight of its own.
    if (g.slice(0).A(0, 1) == 0.0) CHECK(rom.system.order() == needed);
  }
}

TEST_CASE("equal lags in a row keep their bound") {
  const Index n = GENERATE(4, 8);
  StateSpace<double> slice{0.999 * Real::Identity(n, n), Real::Identity(n, n).rightCols(1),
                           Real::Identity(1, n), Real::Zero(1, 1)};
  slice.A.diagonal(1).setConstant(0.001);
  const auto g = system_of(slice, discrete);
  const auto rom = tbt(g, tolerance(GENERATE(1e-6, 1e-11)));
  CHECK(exact(g).distance(exact(rom.system)) <=
        rom.error_bound.value() + rounding(64) * exact(g).hinf_norm());
}

TEST_CASE("a rigid pole that the FFT moves is warned of where that shows") {
  // Each sector has a soft pair of masses, tied to its neighbours, and a stiff link to a third.
  const double link = GENERATE(1.0, 702115470.0);
  tensor3_builder<double> A(6, 6, 3), B(6, 1, 3), C(1, 6, 3), E(6, 6, 3);
  const Real K{{214, -14, 0}, {-14, 14 + link, -link}, {0, -link, link}}, masses{{0.5, 1, 0.03125}};
  for (Index i = 0; i < 3; ++i) {
    A(i, 3 + i, 0) = E(i, i, 0) = 1;
    E(3 + i, 3 + i, 0) = masses(i);
    for (Index k = 0; k < 3; ++k) A(3 + i, k, 0) = -K(i, k);
  }
  A(3, 0, 1) = A(3, 0, 2) = 100;
  B(3, 0, 0) = C(0, 2, 0) = 1;
  const auto ring = TPDS<double>(A.build(), B.build(), C.build(), continuous).with_mass(E.build());
  const auto rom = tbt(ring, tolerance(1e-8), {.keep_unstable = true});
  // Whether the FFT reaches the pole depends on the states that the back end's Schur form gives the other
  // slices.
  const std::complex<double> slow(0, 0.01);
  const auto before = transfer_function(rom.system, slow),
             after = transfer_function(system_of(entries_of(rom.system)), slow);
  const bool is_warned = mentions(rom.warnings, "the poles that were kept");
  CHECK((is_warned || frobenius_norm(after - before) <= 1e-4 * frobenius_norm(before)));
  CHECK((link > 1 || !is_warned));
}

TEST_CASE("a pole too slow to resolve is not called unstable without a word") {
  const auto found = checked_stability(system_of(lags({1e-20, 1e20}, {1, 1}), continuous));
  CHECK((found.value.holds() || mentions(found.warnings, "stability boundary")));
}

TEST_CASE("the projections of a stiff system give its cut") {
  auto slice = lags({1e-6, 1e8, 3}, {1, 1, 1e-10});
  slice.E = Real::Identity(3, 3) * 2;
  const auto g = system_of(slice, continuous);
  const auto rom = tbt(g, order(2), {.match_dc = GENERATE(false, true), .projections = true});
  REQUIRE((rom.P && rom.Q));
  const auto P = rom.P.value_or(g.A()), Q = rom.Q.value_or(g.A());
  CHECK(gap(dense(ttranspose(Q) * g.E() * P), reference::eye(2)) <= 1e-8);
  CHECK(gap(dense(ttranspose(Q) * g.A() * P), dense(rom.system.A())) <= 1e-8);
}

TEMPLATE_TEST_CASE("a slow pole beside a fast one is stable", "", double, std::complex<double>) {
  const auto g = system_of(lags({1e-6, 1e9}, {1, 1}), continuous).cast<TestType>();
  const auto stability = checked_stability(g);
  const auto peak = checked_hinf_norm(g);
  const auto h2 = checked_h2_norm(g);
  CHECK(stability.value.holds());
  CHECK(std::abs(peak.value.value - 2) <= rounding(2));
  CHECK(std::abs(h2.value / std::sqrt(5e8) - 1) <= 1e-12);
  CHECK(stability.warnings.size() + peak.warnings.size() + h2.warnings.size() == 0);
  CHECK(std::abs(hankel_norm(g) - 0.5) <= 1e-7);
  CHECK(tbt(g, order(2), {.keep_unstable = true}).unstable_states() == 0);
}

TEST_CASE("float keeps time scales apart too") {
  const auto g = system_of(lags({1e-3, 1e5}, {1, 1}), continuous).cast<float>();
  const auto rom = tbt(g, tolerance(1e-3));
  CHECK(rom.warnings.empty());
  CHECK(exact(g.cast<double>()).distance(exact(rom.system.cast<double>())) <= rounding<float>(2));
}

TEST_CASE("a free chain has a pole at 0, which is kept on request") {
  const auto chain = free_chain({1, 1, 2}, {1e4, 1e4}, 0.1);
  const auto g = system_of(GENERATE(false, true) ? chain : divided(chain), continuous);
  CHECK_FALSE(is_stable(g));
  CHECK(std::abs(poles(g)[0][0]) <= 1e-20);
  CHECK_THROWS_AS(hinf_norm(g), UnstableSystem);
  CHECK_THROWS_AS(h2_norm(g), UnstableSystem);
  CHECK_THROWS_AS(hankel_values(g), UnstableSystem);
  check_error<UnstableSystem>([&] { tbt(g, tolerance(1e-6)); }, {"keep_unstable"});
  const auto rom = tbt(g, tolerance(1e-6), {.keep_unstable = true});
  CHECK(rom.unstable_states() == 1);
  CHECK(std::abs(std::abs(transfer_function(rom.system, {0, 1}).to_vector()[0]) - 0.249) <= 5e-4);
}

TEST_CASE("no free chain is stable, even where its entries are rounded") {
  for (const size_t count : {2U, 3U, 4U, 5U}) {
    for (int half_decades = 4; half_decades <= 12; ++half_decades) {
      const double k = std::pow(10.0, half_decades / 2.0), unevenness = GENERATE(0.0, 0.37);
      std::vector<double> masses(count, 1), springs(count, k);
      masses.back() = 2;
      for (size_t i = 0; i < count; ++i) {
        masses[i] += unevenness * static_cast<double>(i);
        springs[i] *= 1 + unevenness / static_cast<double>(i + 1);
      }
      CAPTURE(count, k, unevenness);
      const auto chain = free_chain(masses, springs, 0.1);
      CHECK_FALSE(is_stable(system_of(chain, continuous)));
      CHECK_FALSE(is_stable(system_of(divided(chain), continuous)));
    }
  }
}

TEST_CASE("a filter in companion form and a rotated Jordan block are right") {
  const auto g =
      system_of(GENERATE(butterworth(8, 0.01, discrete), rotated(jordan_block(4, 0.999), 3)), discrete);
  const auto peak = checked_hinf_norm(g);
  CHECK(peak.warnings.empty());
  CHECK(std::abs(peak.value.value / exact(g).hinf_norm() - 1) <= 1e-8);
  CHECK(std::abs(h2_norm(g) / exact(g).h2_norm() - 1) <= 1e-8);
  check_right(g, tbt(g, tolerance(1e-3)), 1e-3);
  check_right(g, tbt(g, order(g.order())), 1e-10);
}

TEST_CASE("a filter is taken if its entries are stable, though their last digits could change that") {
  int taken = 0;
  for (const double cutoff : {0.003, 0.004, 0.005, 0.006, 0.007}) {
    const auto g = system_of(butterworth(8, cutoff, discrete), discrete);
    CAPTURE(cutoff);
    REQUIRE(is_stable(g) == (exact(g).margin() > 0));
    if (!is_stable(g)) continue;
    check_right(g, tbt(g, tolerance(1e-3)), 1e-3);
    ++taken;
  }
  CHECK(taken >= 2);
}

TEST_CASE("a bound that the result's own digits cannot hold is withdrawn, with the figure") {
  // A double holds these poles only to 1e-4 of their distance from the circle.
  auto slice = lags({1e-12, 3e-12}, {1, 1});
  slice.A = detail::shifted(slice.A, 1);
  const auto g = system_of(rotated(slice, 2), discrete);
  const auto rom = tbt(g, tolerance(1e-8));
  const double error = exact(g).distance(exact(rom.system));
  CHECK(error > 1e-7);
  CHECK_FALSE(rom.error_bound);
  CHECK(rom.error_estimate >= error);
  CHECK(std::abs(rom.measured_error.value_or(0) / error - 1) <= 0.02);
  CHECK(mentions(rom.warnings, "the tolerance 1e-08 is not met"));
}

TEST_CASE("what the FFT does to a ring of filters is said") {
  reference::RawSystem raw = entries_of(butterworth(8, 0.01, discrete), discrete);
  raw.s = 3;
  for (auto* part : {&raw.A, &raw.B, &raw.C, &raw.D}) part->resize(3 * part->size());
  CHECK(tbt(system_of(raw), tolerance(1e-3)).warnings.empty());
  raw.A[64] = 1e-14;
  const auto g = system_of(raw);
  CHECK(mentions(tbt(g, tolerance(1e-3)).warnings, "the FFT across sectors"));
  CHECK(mentions(checked_hinf_norm(g).warnings, "rounding limits the H-infinity norm"));
  CHECK(mentions(checked_h2_norm(g).warnings, "rounding limits the H2 norm"));
}

TEST_CASE("a well-conditioned system is not measured, and keeps the theorem's bound") {
  const auto rom = tbt(random_system({.n = 12, .radius = 0.9}), order(GENERATE(3, 12)));
  const Matrix<double> dropped = rom.hankel_values.bottomRows(12 - rom.system.order());
  CHECK_FALSE(rom.measured_error);
  CHECK(rom.warnings.empty());
  CHECK(std::abs(rom.error_bound.value_or(-1) - 2 * dropped.colwise().sum().maxCoeff()) <=
        rounding(12) * rom.hankel_values.maxCoeff());
}

}  // namespace testing
