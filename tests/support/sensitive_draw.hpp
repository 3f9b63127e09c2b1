#pragma once

#include <numbers>
#include <random>

#include "support/quad_oracle.hpp"
#include "support/systems.hpp"

namespace testing {

using Real = Matrix<double>;

inline TPDS<double> system_of(const reference::RawSystem& g) {
  const auto part = [&](const std::vector<double>& data, Index rows, Index cols) {
    return tensor3<double>(rows, cols, g.s, data.data());
  };
  const TPDS<double> system(part(g.A, g.n, g.n), part(g.B, g.n, g.m), part(g.C, g.l, g.n),
                            part(g.D, g.l, g.m), g.is_discrete ? discrete : continuous);
  return g.E.empty() ? system : system.with_mass(part(g.E, g.n, g.n));
}

/// The entries that saving a system without E would write.
inline reference::RawSystem entries_of(const TPDS<double>& g) {
  return {static_cast<int>(g.order()),
          static_cast<int>(g.inputs()),
          static_cast<int>(g.outputs()),
          static_cast<int>(g.tubes()),
          g.A().to_vector(),
          g.B().to_vector(),
          g.C().to_vector(),
          g.D().to_vector(),
          {},
          g.time().is_discrete()};
}

inline reference::RawSystem entries_of(const StateSpace<double>& g, TimeBase time) {
  const auto flat = [](const Real& a) { return std::vector<double>(a.data(), a.data() + a.size()); };
  return {static_cast<int>(g.order()),
          static_cast<int>(g.B.cols()),
          static_cast<int>(g.C.rows()),
          1,
          flat(g.A),
          flat(g.B),
          flat(g.C),
          flat(g.D),
          flat(g.E),
          time.is_discrete()};
}

/// numerator/denominator from their roots, in the companion form of MATLAB's and SciPy's tf2ss.
inline StateSpace<double> companion(const std::vector<std::complex<double>>& zeros,
                                    const std::vector<std::complex<double>>& poles, double gain) {
  const auto n = std::ssize(poles);
  const auto polynomial = [&](const std::vector<std::complex<double>>& roots) {
    std::vector<std::complex<double>> c{1};
    for (const auto root : roots) {
      c.emplace_back(0);
      for (size_t i = c.size() - 1; i > 0; --i) c[i] -= root * c[i - 1];
    }
    c.insert(c.begin(), poles.size() - roots.size(), 0);
    return c;
  };
  const auto a = polynomial(poles), b = polynomial(zeros);
  StateSpace<double> g{Real::Zero(n, n), Real::Identity(n, 1), Real(1, n),
                       Real::Constant(1, 1, gain * b[0].real())};
  for (Index i = 0; i < n; ++i) {
    const auto next = static_cast<size_t>(i) + 1;
    g.A(0, i) = -a[next].real();
    if (i > 0) g.A(i, i - 1) = 1;
    g.C(0, i) = gain * b[next].real() - g.D(0, 0) * a[next].real();
  }
  return g;
}

/// A Butterworth low-pass filter. In discrete time the cut-off is a part of the Nyquist frequency.
inline StateSpace<double> butterworth(Index order, double cutoff, TimeBase time) {
  const double radius = time.is_discrete() ? std::tan(std::numbers::pi * cutoff / 2) : cutoff;
  std::vector<std::complex<double>> poles, zeros(time.is_discrete() ? static_cast<size_t>(order) : 0, -1);
  std::complex<double> gain = 1;
  for (Index k = 1 - order; k < order; k += 2) {
    const auto pole =
        -std::polar(radius, std::numbers::pi * static_cast<double>(k) / static_cast<double>(2 * order));
    poles.push_back(time.is_discrete() ? (1.0 + pole) / (1.0 - pole) : pole);
    gain *= time.is_discrete() ? radius / (1.0 - pole) : radius;
  }
  return companion(zeros, poles, gain.real());
}

/// A chain of masses with free ends and the damping alpha·M + beta·K, from a force on the first to the
/// position of the last. `ground` ties each mass to a fixed point.
inline StateSpace<double> free_chain(const std::vector<double>& masses, const std::vector<double>& springs,
                                     double alpha, double beta = 0, double ground = 0) {
  const auto n = std::ssize(masses);
  StateSpace<double> g{Real::Zero(2 * n, 2 * n), Real::Zero(2 * n, 1), Real::Zero(1, 2 * n), Real::Zero(1, 1),
                       Real::Identity(2 * n, 2 * n)};
  const auto add_spring = [&](Index i, Index j, double k) {
    g.A(n + i, j) -= k;
    g.A(n + i, n + j) -= beta * k;
  };
  for (Index i = 0; i < n; ++i) {
    g.A(i, n + i) = 1;
    g.E(n + i, n + i) = masses[static_cast<size_t>(i)];
    g.A(n + i, n + i) -= alpha * masses[static_cast<size_t>(i)];
    add_spring(i, i, ground);
    for (const Index j : {i - 1, i + 1}) {
      if (j < 0 || j == n) continue;
      add_spring(i, i, springs[static_cast<size_t>(std::min(i, j))]);
      add_spring(i, j, -springs[static_cast<size_t>(std::min(i, j))]);
    }
  }
  g.B(n, 0) = g.C(0, n - 1) = 1;
  return g;
}

/// The same with a diagonal E divided out.
inline StateSpace<double> divided(StateSpace<double> g) {
  for (Index i = 0; i < g.order(); ++i) {
    g.A.row(i) /= g.E(i, i);
    g.B.row(i) /= g.E(i, i);
  }
  return {g.A, g.B, g.C, g.D};
}

/// g in a random orthogonal basis.
inline StateSpace<double> rotated(const StateSpace<double>& g, std::uint64_t seed) {
  const Real q = tqr(tensor3<double>::random(g.order(), g.order(), 1, seed)).Q.frontal_slice(0);
  return detail::projected(g, q, q);
}

inline StateSpace<double> jordan_block(Index n, double pole) {
  StateSpace<double> g{Real::Zero(n, n), Real::Ones(n, 1), Real::Ones(1, n), Real::Zero(1, 1)};
  for (Index i = 0; i < n; ++i) {
    g.A(i, i) = pole;
    if (i > 0) g.A(i - 1, i) = 1;
  }
  return g;
}

/// Draws one system whose poles or gains rounding can move far, and a way to reduce it.
class SensitiveDraw {
 public:
  enum Kind : Index { stiff, free_body, filter, jordan };
  static constexpr std::array names{"stiff", "free", "companion", "Jordan"};

  explicit SensitiveDraw(std::uint64_t seed) : kind(static_cast<Index>(seed % 4)), engine_(seed) {
    time = below(2) == 0 ? discrete : continuous;
    const Index s = 1 + below(6);
    // The slices are all alike, which an FFT gets exactly, or each has numbers of its own.
    const bool is_uniform = kind != free_body && below(2) == 0;
    const std::uint64_t shape = engine_();
    std::vector<StateSpace<double>> slices;
    for (Index j = 0; j < (is_uniform ? 1 : s / 2 + 1); ++j) {
      engine_.seed(shape);
      slices.push_back(slice(j));
    }
    raw = entries_of(slices[0], time);
    raw.s = static_cast<int>(s);
    using G = StateSpace<double>;
    for (const auto& [part, data] :
         {std::pair{&G::A, &raw.A}, {&G::B, &raw.B}, {&G::C, &raw.C}, {&G::D, &raw.D}, {&G::E, &raw.E}})
      *data = frontal_slices(slices, part, s);
    const std::array rules{order(below(raw.n + 1)), states(below(raw.n * s + 1)), tolerance(decades(-10, -1)),
                           tolerance(decades(-10, -1))};
    rule = rules[static_cast<size_t>(below(4))];
    options.match_dc = below(4) == 0;
  }

  Index kind;
  TimeBase time;
  reference::RawSystem raw{};
  Truncation rule = order(0);
  BtOptions options;
  double lowest_frequency =
      0;  ///< Well below a free system's resonances, and far above its rounded rigid pole.

 private:
  Index below(Index count) { return static_cast<Index>(engine_() % static_cast<std::uint64_t>(count)); }
  double uniform(double low, double high) {
    return low + (high - low) * static_cast<double>(engine_() >> 11) * 0x1p-53;
  }
  double decades(double low, double high) { return std::pow(10.0, uniform(low, high)); }

  /// The inverse DFT of real slices, of which slice s − j is slice j.
  static std::vector<double> frontal_slices(const std::vector<StateSpace<double>>& slices,
                                            Real StateSpace<double>::*part, Index s) {
    const Real& first = slices[0].*part;
    std::vector<double> data(static_cast<size_t>(first.size() * s));
    std::copy_n(first.data(), first.size(), data.data());
    for (Index j = 1; j < s && slices.size() > 1; ++j) {
      const Real& own = slices[static_cast<size_t>(std::min(j, s - j))].*part;
      for (Index i = 0; i < first.size() * s; ++i) {
        const Index entry = i % first.size(), k = i / first.size();
        const double turn = 2 * std::numbers::pi * static_cast<double>(j * k % s) / static_cast<double>(s);
        data[static_cast<size_t>(i)] += (own(entry) - first(entry)) * std::cos(turn) / static_cast<double>(s);
      }
    }
    return data;
  }

  StateSpace<double> slice(Index j) {
    const double stretch = 1 + 0.3 * static_cast<double>(j);
    if (kind == stiff) return stiff_slice(stretch);
    if (kind == free_body) return free_slice(static_cast<double>(j));
    if (kind == filter) {
      const Index order = 2 + below(9);
      return butterworth(order, stretch * (time.is_discrete() ? decades(-2.4, -0.5) : decades(-3, 4)), time);
    }
    const double margin = stretch * decades(-4, -0.5), side = below(4) == 0 ? -1 : 1;
    StateSpace<double> g = jordan_block(2 + below(5), time.is_discrete() ? side * (1 - margin) : -margin);
    if (below(2) == 0) g = detail::sum_of(g, jordan_block(1 + below(2), -0.5));
    return rotated(g, engine_());
  }

  /// Lags and resonances of any speed, some of which matter little.
  StateSpace<double> stiff_slice(double stretch) {
    const Index n = 2 + below(7), form = below(4), ports = 1 + below(2);
    StateSpace<double> g{Real::Zero(n, n), Real(n, ports), Real(ports, n), Real::Zero(ports, ports)};
    for (Index i = 0; i < n; ++i) {
      const double rate = stretch * (time.is_discrete() ? decades(-12, -0.5) : decades(-6, 9));
      const double weight = below(3) == 0 ? decades(-12, 0) : 1;
      g.A(i, i) = -rate;
      for (Index k = 0; k < ports; ++k) {
        g.B(i, k) = rate * weight * uniform(-1, 1);
        g.C(k, i) = uniform(-1, 1);
      }
      for (Index k = 0; k < i && form == 1; ++k) g.A(i, k) = rate * uniform(-1, 1);
      if (form != 1 && i % 2 == 1 && below(3) == 0) {
        g.A(i - 1, i) = rate;
        g.A(i, i - 1) = -rate;
        g.A(i - 1, i - 1) = g.A(i, i) = -rate * decades(time.is_discrete() ? -0.2 : -3, 0);
        g.B.row(i - 1).setZero();
      }
    }
    if (time.is_discrete()) g.A = detail::shifted(g.A, 1);
    if (form == 2) return rotated(g, engine_());
    if (form == 3) {
      g.E = detail::shifted<double>(tensor3<double>::random(n, n, 1, engine_()).frontal_slice(0), 4);
      g = {detail::multiply(g.E, g.A), detail::multiply(g.E, g.B), g.C, g.D, g.E};
    }
    return g;
  }

  /// One chain of a ring of them, which springs tie to their neighbours. It steps by the implicit Euler
  /// method.
  StateSpace<double> free_slice(double diameter) {
    std::vector<double> masses(static_cast<size_t>(2 + below(4))), springs = masses;
    const bool is_round = below(2) == 0;
    const double stiffness = std::pow(10.0, static_cast<double>(2 + below(5)));
    for (double& mass : masses) mass = is_round ? static_cast<double>(1 + below(3)) : uniform(0.5, 3);
    for (double& spring : springs) spring = is_round ? stiffness : stiffness * uniform(0.3, 3);
    const double alpha = below(4) == 0 ? 0 : decades(-2, 0),
                 beta = alpha == 0 ? decades(-3, -1) / std::sqrt(stiffness) : 0;
    StateSpace<double> g = free_chain(masses, springs, alpha, beta, diameter * stiffness * decades(-1, 1));
    const bool keeps_mass = below(2) == 0;
    const double step = decades(-2, 0) / std::sqrt(stiffness);
    lowest_frequency = std::sqrt(stiffness) / 100 * (time.is_discrete() ? step : 1);
    if (!keeps_mass) g = divided(g);
    if (time.is_continuous()) return g;
    const Real mass = detail::mass_or_identity(g);
    g = {mass, g.B * step, g.C, g.D, mass - step * g.A};
    return keeps_mass ? g : detail::standard_form(g);
  }

  std::mt19937_64 engine_;
};

}  // namespace testing
