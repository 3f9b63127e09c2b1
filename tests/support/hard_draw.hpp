#pragma once

#include <random>

#include "support/systems.hpp"

namespace testing {

/// Draws one system of a kind that has troubled control libraries, and a way to reduce it.
class HardDraw {
 public:
  explicit HardDraw(std::uint64_t seed) : engine_(seed), n_(1 + below(10)), s_(1 + below(5)) {
    const TimeBase time = below(2) == 0 ? discrete : continuous;
    kind = below(7);
    const double radius = kind == near_unstable ? 1 - std::pow(10.0, -uniform(2, 7)) : uniform(0.1, 0.95);
    plain = random_system(
        {.n = n_, .m = 1 + below(3), .l = 1 + below(3), .s = s_, .seed = seed, .radius = radius});
    if (kind == non_normal) plain = {triangle(), plain.B(), plain.C()};
    if (kind == rank_deficient)
      plain = parallel(plain, TPDS<double>(plain.A(), plain.B() * uniform(0, 2), plain.C()));
    if (kind == tied) plain = delays();
    if (kind == zero_slices)
      plain = {plain.A(), plain.B() * mask(plain.inputs()), mask(plain.outputs()) * plain.C()};
    if (time.is_continuous()) plain = to_continuous(plain, Conversion::bilinear);
    system = below(4) == 0 ? with_random_mass(plain) : plain;
    if (kind == badly_scaled || below(4) == 0) {
      std::vector<double> units(static_cast<size_t>(plain.order()));
      for (double& unit : units) unit = std::pow(10.0, uniform(-7, 7));
      system = in_units(system, [&](Index i) { return units[static_cast<size_t>(i)]; });
    }
    const std::array rules{order(below(n_ + 2)), states(below(n_ * s_ + 2)),
                           tolerance(std::pow(10.0, -uniform(0, 12)))};
    rule = rules[static_cast<size_t>(below(3))];
    options.match_dc = below(4) == 0;
  }

  enum Kind : Index { ordinary, near_unstable, non_normal, rank_deficient, badly_scaled, tied, zero_slices };
  Index kind = ordinary;
  /// The same transfer function: `system` may have a mass matrix and bad units, and `plain` has neither.
  TPDS<double> plain, system;
  Truncation rule = order(0);
  BtOptions options;

 private:
  Index below(Index count) { return static_cast<Index>(engine_() % static_cast<std::uint64_t>(count)); }
  double uniform(double low, double high) {
    return low + (high - low) * static_cast<double>(engine_() >> 11) * 0x1p-53;
  }

  tensor3<double> triangle() {
    const double coupling = uniform(0.1, 2), pole = uniform(-0.8, 0.8), spread = below(2) == 0 ? 0 : 0.1;
    return tabulate<double>(n_, n_, s_, [&](Index i, Index j, Index k) {
      return j > i ? coupling * uniform(-1, 1) : i == j && k == 0 ? pole + spread * uniform(-1, 1) : 0;
    });
  }

  /// An all-pass system: a delay that also turns the ring, in rotated coordinates.
  TPDS<double> delays() {
    const auto q = tqr(tensor3<double>::random(n_, n_, s_, engine_())).Q,
               one = tensor3<double>::identity(n_, s_);
    const auto shift =
        tabulate<double>(n_, n_, s_, [&](Index i, Index j, Index k) { return i == j + 1 && k == s_ - 1; });
    return {q * shift * ttranspose(q), q * block(one, 0, 0, n_, 1),
            block(one, n_ - 1, 0, 1, n_) * ttranspose(q)};
  }

  tensor3<double> mask(Index size) {
    auto result = tensor3<double>::identity(size, s_);
    result.mutable_fourier_slice(below(result.stored_slices())).setZero();
    return result;
  }

  std::mt19937_64 engine_;
  Index n_, s_;
};

}  // namespace testing
