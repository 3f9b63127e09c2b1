// Published values of the SLICOT benchmarks, of the paper's images and of the KEMAR head.
#ifdef TPDS_DATA_DIR

#include <tpds/io.hpp>

#include "support/systems.hpp"

namespace testing {

inline std::filesystem::path public_file(const std::string& name) {
  return std::filesystem::path(TPDS_DATA_DIR) / name;
}

template <class T>
void check_published_hankel_values(const TPDS<T>& g, const io::Variables& file, double tolerance) {
  std::vector<double> published = file.array("hsv").real;
  std::sort(published.rbegin(), published.rend());
  const std::vector<double> found = descending(tbt(g, order(5)).hankel_values);
  double worst = 0;
  for (size_t i = 0; i < published.size() && published[i] >= 1e-9 * published[0]; ++i)
    worst = std::max(worst, std::abs(found[i] / published[i] - 1));
  CHECK(worst <= tolerance);
}

TEST_CASE("build, iss and pde have their published Hankel values and gains", "[public]") {
  const std::string name = GENERATE("build", "iss", "pde");
  CAPTURE(name);
  const auto file = io::read_variables(public_file("slicot/" + name + ".mat"));
  const auto g = std::get<TPDS<double>>(io::to_system<double>(file, {.time = continuous}).system);
  check_published_hankel_values(g, file, 1e-6);
  CHECK(is_stable(tbt(g, order(30)).system));

  const auto response = frequency_response(g, file.array("w").real);
  double worst = 0;
  for (size_t k = 0; k < response.size(); ++k) {
    const auto entries = response[k].to_vector();
    for (size_t i = 0; i < entries.size(); ++i)
      worst = std::max(worst,
                       std::abs(std::abs(entries[i]) / file.array("mag").real[k + i * response.size()] - 1));
  }
  CHECK(worst <= 1e-6);
}

TEST_CASE("rounding gives the public models no warning", "[public]") {
  const std::string name = GENERATE("build", "iss", "pde", "heat-disc");
  CAPTURE(name);
  const auto g = io::load_system<double>(public_file("slicot/" + name + ".mat"),
                                         {.time = name == "heat-disc" ? discrete : continuous});
  const auto balanced = balance(g);
  for (const Truncation& rule : {order(5), order(g.order()), tolerance(1e-3), tolerance(1e-10)}) {
    const auto rom = balanced.reduce(rule);
    CHECK(rom.error_bound);
    CHECK_FALSE(mentions(rom.warnings, "rounding limits"));
  }
  CHECK(checked_hinf_norm(g).warnings.empty());
  CHECK(checked_h2_norm(g).warnings.empty());
}

TEST_CASE("heat-disc and Orr-Som have their published Hankel values", "[public]") {
  const auto heat = public_file("slicot/heat-disc.mat");
  check_published_hankel_values(io::load_system<double>(heat), io::read_variables(heat), 1e-5);

  using Complex = std::complex<double>;
  const auto flow = io::read_variables(public_file("slicot/Orr-Som.mat"));
  const auto one = tensor3<Complex>::identity(100, 1);
  check_published_hankel_values(TPDS<Complex>(io::to_tensor<Complex>(flow.array("A")), one, one, continuous),
                                flow, 1e-6);
}

TEST_CASE("the paper's images give the known Hankel values and errors", "[public]") {
  const auto frames =
      io::load_markov<double>(public_file("paper_images.mat"), {.variable = "image_data", .rows = 5}).markov;
  const auto balanced = balance_era(frames, {.horizon = 10});
  const auto is_near = [](double value, double known, double digits) {
    return std::abs(value / known - 1) <= digits;
  };
  const Matrix<double> values = balanced.hankel_values();
  CHECK((is_near(values(0, 0), 122.055372, 1e-8) && is_near(values(1, 0), 89.2353326, 1e-8)));
  CHECK((is_near(values(0, 1), 123.744295, 1e-8) && is_near(values(1, 1), 102.736506, 1e-8)));
  const auto error = [&](Index k, size_t j) {
    return spectral_norm(markov_parameters(balanced.reduce(drop(k)).system, 2)[j] - frames[j]) /
           spectral_norm(frames[j]);
  };
  CHECK((is_near(error(40, 0), 1.50e-11, 5e-3) && is_near(error(40, 1), 3.96e-9, 5e-3)));
  CHECK((is_near(error(50, 0), 1.12e-2, 5e-3) && is_near(error(50, 1), 3.41e-1, 5e-3)));
  CHECK(balanced.reduce(drop(30)).system.parameter_count() == 2625);
}

TEST_CASE("the KEMAR ring is fitted to the known errors", "[public]") {
  const auto measured = io::load_markov<double>(public_file("kemar_ring.mat")).markov;
  const auto balanced = balance_era(measured);
  CHECK(std::abs(balanced.hankel_values()(0, 2) - 102.306715) <= 1e-6);
  for (const auto& [rule, known] :
       {std::pair{order(20), 0.393}, {order(40), 0.098}, {states(1440), 0.110}, {states(2880), 0.052}}) {
    CHECK(std::abs(sequence_error(measured, markov_parameters(balanced.reduce(rule).system, 512)) - known) <=
          5e-4);
  }
  CHECK(mentions(balanced.reduce(order(40)).warnings, "modulus 1.003"));
}

}  // namespace testing

#endif
