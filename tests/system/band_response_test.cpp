#include "support/checks.hpp"

using namespace testing;

namespace {

/// ω²/(s² + 2ζω·s + ω²).
TPDS<double> oscillator(double omega, double zeta) {
  return {matrix({{0, omega}, {-omega, -2 * zeta * omega}}), matrix({{0}, {omega}}), matrix({{1, 0}}),
          continuous};
}

}  // namespace

TEST_CASE("a response over a band holds the top of a resonance, however narrow", "[response]") {
  const double zeta = GENERATE(0.3, 1e-7);
  const auto response = band_response(oscillator(123.456, zeta), {1, 1000});
  // Twenty golden sections leave 1e-4 of a step, and the height is quadratic in that.
  CHECK(std::abs(response.engine_orders[0].peak * 2 * zeta * std::sqrt(1 - zeta * zeta) - 1) < 1e-7);
  CHECK(std::is_sorted(response.frequencies.begin(), response.frequencies.end()));
  CHECK((response.frequencies.front() == 1 && response.frequencies.back() == 1000));
  CHECK(response.warnings.empty());
}

TEST_CASE("an engine order is a wave that travels with the sector number", "[response]") {
  constexpr Index s = 5;
  const TPDS<double> system(tensor3<double>::random(3, 3, s, 1) / 8, tensor3<double>::random(3, 2, s, 2),
                            tensor3<double>::random(3, 3, s, 3), TimeBase(0.5));
  const Index order = GENERATE(1, -1, 7);
  const auto response = band_response(system, {1, 2}, {.engine_order = order});
  Dense wave = Dense::Zero(2 * s, 2);
  for (Index k = 0; k < s; ++k)
    wave(2 * k, 0) = wave(2 * k + 1, 1) =
        std::polar(1.0, -2 * std::numbers::pi * static_cast<double>(order * k) / s);
  const Dense motion = product(
      reference::transfer({dense(system.A()), dense(system.B()), dense(system.C()), dense(system.D()), true},
                          std::polar(1.0, 0.5)),
      wave);
  for (Index i = 0; i < 6; ++i)
    CHECK(std::abs(response.engine_orders[0].amplitudes(0, i) / std::abs(motion(i % 3, i / 3)) - 1) <
          16 * rounding(3 * s));
  CHECK(band_response(system, {1, 2}).engine_orders.size() == s);
  check_error([&] { band_response(system, {1, 7}); }, {"half the sampling rate", "6.28"});
}

TEST_CASE("a response says where it has no limit, or is never reached", "[response]") {
  const auto undamped = band_response(oscillator(2, 0), {0, 10});
  CHECK(mentions(undamped.warnings, "no limit at 2 rad/s"));
  CHECK(undamped.engine_orders[0].amplitudes.allFinite());
  CHECK(band_response(oscillator(2, 0), {3, 10}).warnings.empty());
  CHECK(mentions(band_response(oscillator(2, -0.1), {3, 10}).warnings, "unstable"));
}
