#include <tpds/io.hpp>

#include "helpers.hpp"
#include "support/systems.hpp"

namespace testing {

using io_test::Folder;

template <class T>
void check_same_result(const ReducedTPDS<T>& loaded, const ReducedTPDS<T>& saved) {
  CHECK(loaded.system.ranks() == saved.system.ranks());
  CHECK(loaded.system.time() == saved.system.time());
  CHECK(transfer_gap(loaded.system, saved.system) <= rounding<T>(saved.system.states()));
  CHECK(descending(loaded.hankel_values) == descending(saved.hankel_values));
  CHECK(loaded.summary() == saved.summary());
  CHECK((loaded.rule == saved.rule && loaded.error_bound == saved.error_bound &&
         loaded.unstable_ranks == saved.unstable_ranks));
  CHECK(gap(dense(loaded.P.value()), dense(saved.P.value())) <= rounding<T>(saved.system.states()));
}

TEMPLATE_TEST_CASE("a saved result loads whole", "[io]", double, std::complex<double>) {
  const Folder folder;
  const auto g = random_system<TestType>(
      {.s = GENERATE(1, 4, 5), .time = GENERATE(discrete, continuous, TimeBase(0.1))});
  // Order 0 is case 9, and order 9 gives a warning.
  const auto rom = tbt(g, GENERATE(states(7), order(0), order(9)), {.projections = true});
  for (const std::string& extension : io_test::variable_extensions()) {
    io::save(folder / ("model" + extension), rom);
    check_same_result(io::load_reduced<TestType>(folder / ("model" + extension)), rom);
  }
}

TEST_CASE("a saved model says that its last digits are the FFT's", "[io]") {
  const auto g = random_system({.s = 4});
  const auto rom = tbt(g, GENERATE(states(7), order(2)));
  const auto loaded = io::to_reduced<double>(io::to_variables(rom));
  const auto by_fft = detail::fft_rounding(loaded.system);
  REQUIRE(by_fft.order() == rom.system.order());
  CHECK(by_fft.A.minCoeff() > 0);
  CHECK(checked_relative_error(g, loaded).warnings.empty());
}

TEST_CASE("an identified model loads with its offsets and its fit", "[io]") {
  const Folder folder;
  const auto g = random_system({.n = 2, .s = GENERATE(1, 3)});
  Records<double> records;
  for (std::uint64_t t = 0; t < 100; ++t)
    records.inputs.push_back(tensor3<double>::random(2, 1, g.tubes(), t));
  records.outputs = simulate(g, records.inputs).outputs;
  for (auto& output : records.outputs) output += tensor3<double>::random(3, 1, g.tubes(), 100);
  const auto rom = identify(records, order(2));
  for (const std::string& extension : io_test::variable_extensions()) {
    io::save(folder / ("model" + extension), rom);
    const auto loaded = io::load_reduced<double>(folder / ("model" + extension));
    CHECK(loaded.summary() == rom.summary());
    CHECK(sequence_error(predict(rom, records), predict(loaded, records)) <= rounding(100));
  }
}

TEST_CASE("dense and sparse systems with E load as they were saved", "[io]") {
  const Folder folder;
  const auto g = with_random_mass(random_system({.time = continuous}));
  io::save(folder / "dense.mat", g);
  io::save(folder / "sparse.mat", io::load_sparse_system<double>(folder / "dense.mat"));
  CHECK(io::read_variables(folder / "sparse.mat").is_cells("E"));
  CHECK(transfer_gap(io::load_system<double>(folder / "sparse.mat"), g) <= rounding(12));
}

TEST_CASE("saved orders give way to arrays that were edited", "[io]") {
  const auto rom = tbt(random_system({.s = 4}), states(5));
  const auto with = [&](const std::string& name, const io::Array& value) {
    io::Variables edited;
    const io::Variables saved = io::to_variables(rom);
    for (const auto& variable : saved.all())
      edited.add(variable.name, variable.name == name ? io::Value(value) : variable.value);
    return edited;
  };
  const auto loaded =
      io::to_reduced<double>(with("B", io::to_array(tensor3<double>::random(rom.system.order(), 2, 4, 1))));
  CHECK(loaded.system.states() == 4 * rom.system.order());
  CHECK(mentions(loaded.warnings, "no longer agree"));
  check_error<FileError>([&] { io::to_reduced<double>(with("ranks", io::scalar_array(1))); },
                         {"'ranks'", "expected 4"});
  check_error<FileError>([&] { io::to_reduced<double>(with("tpds_format", io::scalar_array(2))); },
                         {"version is 2", "newer release"});
  check_error<FileError>(
      [] { io::to_system<double>(io::to_variables(random_system<std::complex<double>>())); },
      {"'A'", "complex"});
}

TEST_CASE("a video model reproduces a fading clip, and keeps its mean frame", "[io]") {
  io::Video clip{.width = 4, .height = 3, .frame_rate = 10};
  for (int t = 0; t < 12; ++t) {
    for (int level = 0; level < 36; ++level)
      clip.rgb.push_back(static_cast<std::uint8_t>(level + (t < 7 ? (level % 3) << (6 - t) : 0)));
  }
  const Folder folder;
  io::save(folder / "clip.mat", io::identify_video(clip, tolerance(1e-12)));
  const io::Video copy = io::reconstruct(io::load_video_model(folder / "clip.mat"), 12);
  CHECK(copy.frame_rate == 10);
  CHECK(io::psnr(clip, copy).overall > 48);  // Errors of one level everywhere would give 48.13 dB.
  io::Video brighter = clip;
  for (auto& level : brighter.rgb) ++level;
  CHECK(std::abs(io::psnr(clip, brighter).overall - 20 * std::log10(255.0)) <= 1e-12);
}

}  // namespace testing
