#include "support/systems.hpp"

namespace testing {

/// Adds white noise of this size relative to the whole sequence.
inline void add_noise(std::vector<tensor3<double>>& terms, double level, std::uint64_t seed) {
  double size = 0;
  for (const auto& term : terms) size = std::hypot(size, frobenius_norm(term));
  const Index rows = terms[0].rows(), cols = terms[0].cols(), s = terms[0].tubes();
  const double deviation = level * size / std::sqrt(static_cast<double>(std::ssize(terms) * rows * cols * s));
  for (auto& term : terms) term += tensor3<double>::random(rows, cols, s, seed++) * deviation;
}

inline Records<double> record_of(const TPDS<double>& g, std::uint64_t samples, double noise,
                                 std::uint64_t seed) {
  Records<double> records;
  for (std::uint64_t t = 0; t < samples; ++t)
    records.inputs.push_back(tensor3<double>::random(g.inputs(), 1, g.tubes(), seed + t));
  records.outputs = simulate(g, records.inputs, tensor3<double>::random(g.order(), 1, g.tubes(), 5)).outputs;
  add_noise(records.outputs, noise, seed + samples);
  return records;
}

TEST_CASE("a noise-free record gives back the transfer function") {
  const auto g = random_system({.s = GENERATE(1, 3, 4), .radius = 0.95});
  const auto records = record_of(g, 200, 0, 100);
  for (const auto& rom : {tera(records, order(4)), era(records, order(4)), tera(records, tolerance(1e-9))}) {
    CHECK(relative_error(g, rom) <= 1e-8);
    CHECK(rom.record_error.value_or(1) <= 1e-8);
  }
}

TEST_CASE("with 1% noise the error falls as the record grows, and an unseen record is predicted") {
  const auto g = random_system();
  const auto brief = tera(record_of(g, 250, 0.01, 100), order(4)),
             longer = tera(record_of(g, 4000, 0.01, 100), order(4));
  // Sixteen times the samples should give a quarter of the error.
  CHECK(relative_error(g, longer) <= relative_error(g, brief) / 2);
  CHECK(prediction_error(longer.system, record_of(g, 300, 0.01, 100'000)) <= 0.011);
}

TEST_CASE("an input that leaves a slice at rest is reported") {
  const auto g = random_system();
  Records<double> records = record_of(g, 200, 0, 100);
  for (auto& input : records.inputs) input = tensor3<double>(std::vector(3, input.frontal_slice(0)));
  check_error([&] { okid(records); }, {"does not excite slice 1"});
}

TEST_CASE("above_noise finds the order of noisy data") {
  const auto g = random_system({.n = 3, .radius = 0.9});
  auto markov = markov_parameters(g, 80);
  add_noise(markov, 1e-4, 50);
  const auto rom = tera(markov, above_noise());
  CHECK(rom.system.ranks() == std::vector<Index>{3, 3, 3});
  CHECK(mentions(rom.summary(), "taken for noise"));
}

TEST_CASE("an identified pole outside the circle is reported, and reflected on request") {
  const auto markov = markov_parameters(random_system({.radius = 1.003}), 40);
  CHECK(mentions(tera(markov, order(4)).warnings, "modulus 1.003"));
  const auto rom = tera(markov, order(4), {.stabilize = true});
  CHECK(is_stable(rom.system));
  CHECK(mentions(rom.warnings, "reflected"));
  CHECK(sequence_error(markov, markov_parameters(rom.system, 40)) <= 0.1);
}

TEST_CASE("the iterative Hankel SVD agrees with the dense one") {
  const auto g = random_system({.n = 24, .m = 3, .l = 4, .radius = 0.9});
  const auto markov = markov_parameters(g, 60);
  const Truncation rule = GENERATE(order(6), order(24), states(20), tolerance(1e-2), tolerance(1e-9));
  const auto expected = tera(markov, g.D(), rule, {.svd = HankelSvd::dense}),
             rom = tera(markov, g.D(), rule, {.svd = HankelSvd::iterative});
  CHECK(rom.system.ranks() == expected.system.ranks());
  CHECK((expected.hankel_values_complete && !rom.hankel_values_complete));
  CHECK(relative_error(g, rom) <= 1.1 * relative_error(g, expected) + 1e-10);
}

TEST_CASE("an iterative Hankel SVD refuses a rule that needs values which it left out") {
  const auto g = random_system({.n = 40, .m = 3, .l = 3, .s = 2, .radius = 0.9});
  const auto markov = markov_parameters(g, 100);
  const auto balanced = balance_era(markov, {.svd = HankelSvd::iterative}, tolerance(0.5));
  const Index computed = balanced.hankel_values().rows();
  REQUIRE(computed < 38);
  CHECK(balanced.reduce(tolerance(0.5)).warnings.empty());
  CHECK(balanced.reduce(order(computed)).system.order() == computed);
  for (const Truncation& rule : {order(38), states(76), tolerance(1e-13)})
    check_error([&] { balanced.reduce(rule); }, {"balance again"});
  CHECK(balance_era(markov, {.svd = HankelSvd::iterative}, order(38)).reduce(order(38)).system.order() == 38);
}

}  // namespace testing
