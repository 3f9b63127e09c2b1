#include <numbers>
#include <random>

#include "support/systems.hpp"

namespace testing::logged {

using Samples = std::vector<double>;

inline Samples white(size_t count, unsigned seed) {
  const auto values = tensor3<double>::random(static_cast<Index>(count), 1, 1, seed);
  return values.to_vector();
}

/// y(t) = a₁·y(t − 1) + a₂·y(t − 2) + b₁·u(t − 1) + b₂·u(t − 2), by its own recurrence.
struct Plant {
  double a1 = 1.5, a2 = -0.7, b1 = 0.1, b2 = 0.05;
  size_t delay = 0;

  Samples operator()(const Samples& u) const {
    Samples y(u.size());
    const auto before = [](const Samples& x, size_t t, size_t k) { return t < k ? 0 : x[t - k]; };
    for (size_t t = 0; t < u.size(); ++t)
      y[t] = a1 * before(y, t, 1) + a2 * before(y, t, 2) + b1 * before(u, t, 1 + delay) +
             b2 * before(u, t, 2 + delay);
    return y;
  }

  /// The largest error of one output of a model around the circle, over the largest gain.
  double error_of(const TPDS<double>& model, Index output = 0, double unit = 1) const {
    double error = 0, gain = 0;
    for (int k = 0; k <= 12; ++k) {
      const auto z = std::polar(1.0, std::numbers::pi * k * k / 144);
      const auto g = (b1 * z + b2) / (z * z - a1 * z - a2) / std::pow(z, static_cast<double>(delay));
      error = std::max(error, std::abs(reference::transfer(dense(model), z)(output, 0) / unit - g));
      gain = std::max(gain, std::abs(g));
    }
    return error / gain;
  }
};

inline Samples changed(Samples y, double noise, unsigned seed, double unit = 1, double offset = 0) {
  const Samples e = white(y.size(), seed);
  for (size_t t = 0; t < y.size(); ++t) y[t] = unit * (y[t] + noise * e[t]) + offset;
  return y;
}

inline Records<double> records_of(const std::vector<Samples>& inputs, const std::vector<Samples>& outputs) {
  const auto samples = [](const std::vector<Samples>& channels) {
    std::vector<tensor3<double>> all;
    for (size_t t = 0; t < channels[0].size(); ++t)
      all.push_back(tabulate<double>(std::ssize(channels), 1, 1, [&](Index i, Index, Index) {
        return channels[static_cast<size_t>(i)][t];
      }));
    return all;
  };
  return {samples(inputs), samples(outputs)};
}

/// The subspace method and OKID.
inline std::vector<ReducedTPDS<double>> both(const Records<double>& records, const Truncation& rule) {
  return {identify(records, rule), tera(records, rule)};
}

/// 1/(z − pole) under u = r − y/2, with a disturbance of its state.
inline Records<double> loop(double pole, const Samples& reference, const Samples& disturbance) {
  Samples u, y;
  double x = 0;
  for (size_t t = 0; t < reference.size(); ++t) {
    y.push_back(x);
    u.push_back(reference[t] - x / 2);
    x = pole * x + u[t] + disturbance[t];
  }
  return records_of({u}, {y});
}

TEST_CASE("case 35: a long delay is found", "[records]") {
  const Plant g{.delay = 45};
  const Samples u = white(2000, 1);
  for (const auto& rom : both(records_of({u}, {g(u)}), tolerance(1e-6))) {
    CAPTURE(rom.summary());
    CHECK(std::abs(rom.system.order() - 47) <= 1);
    CHECK(g.error_of(rom.system) <= 1e-4);
  }
}

TEST_CASE("case 36: a chirp, sines, a step and a pulse are inputs enough", "[records]") {
  const int kind = GENERATE(0, 1, 2, 3);
  Samples u(2000);
  for (size_t k = 0; k < u.size(); ++k) {
    const auto t = static_cast<double>(k);
    double sines = 0;
    for (const double w : {0.1, 0.3, 0.55, 0.9, 1.4, 2.2}) sines += std::sin(w * t + w);
    u[k] = kind == 0 ? std::sin(t * t / 4000) : kind == 1 ? sines : (kind == 2 ? k >= 10 : k == 5) ? 1 : 0;
  }
  for (const auto& rom : both(records_of({u}, {Plant{}(u)}), order(2))) {
    CAPTURE(kind, rom.summary());
    CHECK(Plant{}.error_of(rom.system) <= 1e-6);
  }
}

TEST_CASE("one sine is too poor an input, and says so", "[records]") {
  Samples u(500);
  for (size_t t = 0; t < u.size(); ++t) u[t] = std::sin(0.3 * static_cast<double>(t));
  for (const auto& rom : both(records_of({u}, {changed(Plant{}(u), 0.01, 2)}), tolerance(1e-3)))
    CHECK(mentions(rom.warnings, "too poor"));
}

TEST_CASE("case 37: a small output counts as much as a large one", "[records]") {
  const Plant slow{0.9, 0, 0.1, 0}, fast{-0.5, 0, 0.5, 0};
  const Samples u = white(2000, 1);
  for (const auto& rom :
       both(records_of({u}, {changed(slow(u), 1e-3, 2), changed(fast(u), 1e-3, 3, 1e-6)}), order(2))) {
    CHECK(slow.error_of(rom.system) <= 2e-3);
    CHECK(fast.error_of(rom.system, 1, 1e-6) <= 2e-3);
  }
}

TEST_CASE("case 38: an offset is estimated, and OKID warns of it", "[records]") {
  const Samples u = white(2000, 1);
  const auto records = records_of({u}, {changed(Plant{}(u), 0.01, 2, 1, 20)});
  const auto rom = identify(records, order(2));
  CHECK(Plant{}.error_of(rom.system) <= 5e-3);
  // The gain at rest is 0.75.
  CHECK(std::abs(rom.y_offset.value()(0, 0, 0) - 0.75 * rom.u_offset.value()(0, 0, 0) - 20) <= 1e-3);
  CHECK((rom.record_error.value() < 0.05 && rom.warnings.empty() && !rom.error_estimate));
  CHECK(sequence_error(records.outputs, predict(rom, records)) <= 0.011 / 20);
  CHECK(mentions(tera(records, order(2)).warnings, "offsets"));
}

TEST_CASE("case 39: an unstable plant in a loop is scored by prediction", "[records]") {
  const auto records = loop(1.05, white(2000, 1), Samples(2000));
  for (const auto& rom : both(records, order(1))) {
    CHECK(std::abs(rom.system.A()(0, 0, 0) - 1.05) <= 1e-8);
    CHECK((rom.fit.value().by_prediction && rom.record_error.value() <= 1e-6 &&
           mentions(rom.warnings, "unstable")));
  }
  const auto stable = identify(records, order(1), {.stabilize = true});
  CHECK((is_stable(stable.system) && mentions(stable.warnings, "not the plant")));
}

TEST_CASE("a disturbed loop with a reference gives the plant", "[records]") {
  const auto rom =
      identify(loop(0.9, white(4000, 1), changed(Samples(4000), 0.5, 2)), order(1), {.closed_loop = true});
  CHECK(Plant{0.9, 0, 1, 0}.error_of(rom.system) <= 0.15);
  CHECK(rom.fit.value().choices.value().closed_loop);
}

TEST_CASE("case 40: a loop without a reference is reported", "[records]") {
  for (const auto& rom : both(loop(0.9, Samples(2000), white(2000, 1)), order(1)))
    CHECK(mentions(rom.warnings, "the input is a function of the output"));
}

TEST_CASE("case 41: a response that ends too soon gets no estimate", "[records]") {
  std::vector markov(50, matrix({{0}}));
  markov[GENERATE(24U, 25U)] = matrix({{1}});
  const auto rom = tera(markov, GENERATE(tolerance(1e-6), order(2), order(25)));
  CHECK((mentions(rom.warnings, "too short") && !rom.error_estimate));
}

TEST_CASE("snapshots that are all kept give no estimate of 0", "[records]") {
  const auto g = random_system({.n = 12, .m = 1, .l = 1, .radius = 0.95});
  for (const auto& rom :
       {tbpod(g, drop(0), {.horizon = 3}), tbpod(sparse(g), drop(0), {.horizon = 3}),
        tbpod(matrix_free(g), drop(0), {.horizon = 3}), tera(markov_parameters(g, 8), drop(0))})
    CHECK((mentions(rom.warnings, "too short") && !rom.error_estimate));
}

TEST_CASE("a channel's unit or offset changes the model by that alone", "[records]") {
  const Samples u = white(900, 1), v = white(900, 2), y = changed(Plant{}(u), 0.05, 3),
                z = changed(Plant{0.8, 0, 1, 0}(v), 0.3, 4);
  const Truncation rule = GENERATE(order(3), order(2), tolerance(0.1));
  const auto plain = identify(records_of({u, v}, {y, z}), rule);
  const auto other =
      identify(records_of({changed(u, 0, 1, 1e4, 3e5), v}, {y, changed(z, 0, 1, -3e-7, 1e-4)}), rule);
  const auto units = [](double a, double b) { return matrix({{a, 0}, {0, b}}); };
  const TPDS<double>& g = other.system;
  const auto in = units(1e4, 1), out = units(1, 1 / -3e-7);
  // The offsets cost the samples three digits, and the search may spend as many again.
  CHECK(transfer_gap(TPDS<double>(g.A(), g.B() * in, out * g.C(), out * g.D() * in), plain.system) <= 1e-7);
  CHECK(std::abs((other.u_offset.value()(0, 0, 0) - 3e5) / 1e4 - plain.u_offset.value()(0, 0, 0)) <= 1e-7);
  CHECK(std::abs((other.y_offset.value()(1, 0, 0) - 1e-4) / -3e-7 - plain.y_offset.value()(1, 0, 0)) <= 1e-7);
}

/// ±1, held for so many samples at a time.
inline Samples switching(size_t count, size_t hold, unsigned seed) {
  const Samples signs = white(count, seed);
  Samples u(count);
  for (size_t t = 0; t < count; ++t) u[t] = signs[t / hold] > 0 ? 1 : -1;
  return u;
}

TEST_CASE("a drift is fitted and named", "[records]") {
  const Samples u = switching(1000, 50, 1);
  Samples y = changed(Plant{0.95, 0, 0.05, 0}(u), 0.02, 2);
  for (size_t t = 0; t < y.size(); ++t) y[t] += 0.003 * static_cast<double>(t);
  const auto rom = identify(records_of({u}, {y}), order(2));
  CHECK((rom.fit.value().percent[0] > 80 && mentions(rom.warnings, "the output drifts")));
}

TEST_CASE("a gain where the input has no power is warned of", "[records]") {
  Samples u(1000);
  for (size_t t = 0; t < u.size(); ++t) u[t] = std::sin(2e-4 * static_cast<double>(t * t));
  const Plant plant{0.9, 0, 0.1, 0, 10};
  const auto rom = identify(records_of({u}, {changed(plant(u), 0.02, GENERATE(1U, 2U))}));
  CHECK((plant.error_of(rom.system) < 2 || mentions(rom.warnings, "too poor")));
}

TEST_CASE("noise on a logged step holds nothing out", "[records]") {
  Samples u(600, 1);
  std::fill_n(u.begin(), 60, 0);
  const auto rom = identify(records_of({changed(u, 0.04, 1)}, {changed(Plant{}(u), 0.005, 2)}), order(2));
  CHECK((rom.fit.value().held_out == 0 && rom.fit.value().percent[0] > 80));
}

TEST_CASE("a sensor's last digit is no dynamics, and an open loop no feedback", "[records]") {
  const Samples u = switching(1000, 20, 3);
  const Plant lag{0.8, 0, 0.2, 0};
  Samples y = lag(u);
  for (double& value : y) value = std::round(100 * value) / 100;
  const auto rom = identify(records_of({u}, {y}));
  CHECK((rom.system.order() == 1 && lag.error_of(rom.system) < 0.01));

  Samples direct = changed(lag(u), 0.001, 4);
  for (size_t t = 0; t < u.size(); ++t) direct[t] += u[t];
  CHECK(identify(records_of({u}, {direct}), order(1)).warnings.empty());
  for (const unsigned seed : {1U, 2U, 3U, 4U})
    CHECK(identify(records_of({white(1000, seed)}, {changed(white(1000, seed), 0.05, 9)}), order(0))
              .warnings.empty());
}

TEST_CASE("a loop without a reference shows in a coarse log too", "[records]") {
  Records<double> records = loop(0.9, Samples(1000), white(1000, 1));
  for (auto& input : records.inputs) input = matrix({{std::round(10 * input(0, 0, 0)) / 10}});
  CHECK(mentions(identify(records, order(1)).warnings, "function of the output"));
}

TEST_CASE("without a rule the order comes from the part held out", "[records]") {
  const Samples u = white(2000, 1), clean = Plant{}(u), y = changed(clean, 0.05, 2);
  const auto rom = identify(records_of({u}, {y}));
  REQUIRE((rom.system.order() == 2 && rom.fit.value().held_out == 500));
  // No model can beat the plant itself by much.
  double mean = 0, noise = 0, size = 0;
  for (size_t t = 1500; t < 2000; ++t) mean += y[t] / 500;
  for (size_t t = 1500; t < 2000; ++t) {
    noise = std::hypot(noise, y[t] - clean[t]);
    size = std::hypot(size, y[t] - mean);
  }
  CHECK(std::abs(rom.fit.value().percent[0] - 100 * (1 - noise / size)) <= 0.5);
}

TEST_CASE("a record that says little gets a warning or an error", "[records]") {
  CHECK(
      mentions(identify(records_of({white(600, 1)}, {white(600, 2)}), order(2)).warnings, "explains little"));
  const Samples u = white(30, 1), y = changed(Plant{}(u), 0.01, 2);
  CHECK(mentions(identify(records_of({u}, {y}), order(8)).warnings, "too short"));
  check_error([] { identify(records_of({white(4, 1)}, {white(4, 2)})); }, {"too short"});
  check_error([&] { identify(records_of({Samples(30, 1)}, {y})); }, {"never changes"});
}

TEMPLATE_TEST_CASE("a ring is identified from several experiments, each from its own state", "[records]",
                   ALL_SCALARS) {
  using Tensor = tensor3<TestType>;
  const auto g = random_system<TestType>({.n = 2, .m = 1, .l = 2, .s = 4});
  Records<TestType> records;
  for (std::uint64_t t = 0; t < 90; ++t) records.inputs.push_back(Tensor::random(1, 2, 4, t));
  records.outputs = simulate(g, records.inputs, Tensor::random(2, 2, 4, 99)).outputs;
  const Tensor offset = Tensor::random(2, 1, 4, 100);
  for (auto& output : records.outputs) output += hcat(offset, offset);
  const auto rom = identify(records, order(2));
  const double tolerance = std::sqrt(rounding<TestType>(1));
  CHECK(transfer_gap(rom.system, g) <= tolerance);
  CHECK(sequence_error(records.outputs, predict(rom, records)) <= tolerance);
  CHECK(identify(records, states(5)).system.states() <= 5);
}

}  // namespace testing::logged
