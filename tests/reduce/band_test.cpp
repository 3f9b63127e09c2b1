#include "support/systems.hpp"

namespace testing {

/// A ring of 4 with 20 oscillators each. In slice j, oscillator k has the squared frequency k² + 2 −
/// 2·cos(πj/2).
struct OscillatorRing {
  static constexpr Index count = 20;
  static constexpr double damping = 0.004;

  static TPDS<double> system() {
    const auto K = tabulate<double>(count, count, 4, [](Index i, Index j, Index k) {
      return i != j || k == 2 ? 0 : k == 0 ? static_cast<double>((i + 1) * (i + 1) + 2) : -1;
    });
    const auto one = tensor3<double>::identity(count, 4),
               B = tabulate<double>(count, 1, 4, [](Index, Index, Index k) { return k == 0; });
    return TPDS<double>::second_order(one, damping * one, K, B, ttranspose(B));
  }

  static double square(Index j, Index k) { return static_cast<double>(k * k + 2 * j); }

  /// The largest gain and the largest error of a model, at each resonance in a band and at 200 even steps.
  template <class T>
  static std::pair<double, double> gain_and_error(const TPDS<T>& model, const Band& band) {
    double gain = 0, error = 0;
    for (Index j = 0; j <= 2; ++j) {
      const auto slice = model.template cast<double>().slice(j);
      for (Index at = -200; at <= count; ++at) {
        const double w = at > 0 ? std::sqrt(square(j, at))
                                : band.low() - (band.high() - band.low()) * static_cast<double>(at) / 200;
        if (!band.contains(w)) continue;
        std::complex<double> exact = 0;
        for (Index k = 1; k <= count; ++k) exact += 1.0 / std::complex(square(j, k) - w * w, damping * w);
        gain = std::max(gain, std::abs(exact));
        error = std::max(
            error,
            std::abs(reference::transfer({slice.A, slice.B, slice.C, slice.D, false}, {0, w})(0, 0) - exact));
      }
    }
    return {gain, error};
  }
};

TEST_CASE("a model of a band is right there, and little larger than the modes in it") {
  const auto g = OscillatorRing::system();
  const Band band(9.5, 12.5);
  for (const auto& rom : {tbt(g, band, tolerance(1e-4)), tbt(sparse(g), band, tolerance(1e-4))}) {
    CAPTURE(rom.summary());
    const auto [gain, error] = OscillatorRing::gain_and_error(rom.system, band);
    CHECK(error <= 1e-4 * gain);
    CHECK(rom.system.order() <= 14);  // Three modes, and two on each side for those beyond.
    CHECK(mentions(rom.warnings, "unstable") == !is_stable(rom.system));
    CHECK((rom.band == band && rom.measured_error <= rom.error_estimate && !rom.error_bound));
    // The search promises a peak to 1%, and the two grids differ.
    CHECK(std::abs(rom.band_gain.value() / gain - 1) <= 0.02);
    CHECK(std::abs(band_gain(g, band).value / gain - 1) <= 0.02);
    CHECK(std::abs(relative_error(sparse(g), rom.system, band) / (error / gain) - 1) <= 0.05);
  }
  const auto single = tbt(g.cast<float>(), band, tolerance(1e-2));
  const auto [gain, error] = OscillatorRing::gain_and_error(single.system, band);
  CHECK(error <= 1e-2 * gain);
  CHECK(tbt(g, band, order(6)).system.ranks() == std::vector<Index>(4, 6));
}

TEST_CASE("a discrete band is in the units of the sample time, and an unstable system gives a warning") {
  const auto drawn = random_system({.n = 12, .radius = GENERATE(0.9, 1.2)});
  const TPDS<double> g(drawn.A(), drawn.B(), drawn.C(), drawn.D(), TimeBase(0.01));
  const auto rom = tbt(g, Band(20, 60), tolerance(1e-6));
  CHECK(mentions(rom.warnings, "unstable") == !is_stable(rom.system));
  for (const double angle : {0.2, 0.33, -0.41, 0.6}) {
    const auto z = std::polar(1.0, angle);
    const Dense miss =
        reference::sum(reference::transfer(dense(rom.system), z), reference::transfer(dense(g), z), -1);
    CHECK(reference::singular_values(miss)[0] <= 1e-6 * rom.band_gain.value());
  }
  check_error([&] { tbt(g, Band(20, 400), order(2)); }, {"half the sampling rate"});
  check_error([&] { tbt(g, Band(20, 60), order(2), {.match_dc = true}); }, {"match_dc", "band"});
}

TEST_CASE("a band may start at a pole at rest that the output does not see") {
  const auto seeing = [](double part) {
    return TPDS<double>(matrix({{0, 0}, {0, -1}}), matrix({{1}, {1}}), matrix({{part, 1}}), continuous);
  };
  check_error<NumericalFailure>([&] { tbt(seeing(1), Band(0, 4), order(2)); }, {"undamped", "0 rad/s"});
  CHECK(transfer_gap(tbt(seeing(0), Band(0, 4), tolerance(1e-6)).system, seeing(0)) <= 1e-5);
}

TEST_CASE("an undamped pole in the band is named") {
  const TPDS<double> g(matrix({{0, 3}, {-3, 0}}), matrix({{0}, {1}}), matrix({{1, 0}}), continuous);
  check_error<NumericalFailure>([&] { tbt(g, Band(1, 4), order(2)); }, {"undamped", "3 rad/s"});
  CHECK(tbt(g, Band(4, 5), tolerance(1e-6)).measured_error <= 1e-6 * 3 / 7);
}

}  // namespace testing
