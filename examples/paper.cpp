// Reproduces Tables I–IV and the image study of Mei et al. (arXiv:2504.14721), beside the published values.
// Usage: paper [Image_data.mat] [seeds, 3]. It exits with 1 if a result falls short of the paper's.

#include <cstdio>
#include <iomanip>
#include <tpds/io.hpp>

#include "models/paper_system.hpp"
#include "models/program.hpp"

namespace {

using tpds::Index;
using System = tpds::TPDS<double>;
using Reduced = tpds::ReducedTPDS<double>;
using Frames = std::vector<tpds::tensor3<double>>;
constexpr Index horizon = 19, levels = 8;

struct Method {
  const char* name;
  std::function<tpds::Balanced<double>(const System&)> balance;
  std::array<double, levels> published_errors;  ///< For k = 55, 60, …, 90.
};

struct Table {
  const char* title;
  double published_speed_up;  ///< At k = 80.
  Method tensor, unfolded;
};

std::array<Table, 3> tables() {
  const auto bt = [](const System& g) { return tpds::balance(g); };
  const auto bpod = [](const System& g) { return tpds::balance_bpod(g, {.horizon = horizon}); };
  const auto era = [](const System& g) {
    return tpds::balance_era(tpds::markov_parameters(g, 2 * horizon + 2));
  };
  const std::array snapshots{4.0e-15, 9.5e-14, 5.5e-12, 2.6e-10, 1.7e-8, 1.0e-6, 4.3e-5, 2.3e-3};
  return {{{"Table I",
            1.4601 / 0.3837,
            {"T-BT", bt, {1.2e-14, 1.09e-13, 6.38e-12, 3.74e-10, 2.81e-8, 1.05e-6, 7.06e-5, 2.19e-3}},
            {"BT", bt, {1.2e-14, 9.9e-14, 6.37e-12, 3.74e-10, 2.81e-8, 1.05e-6, 6.26e-5, 2.19e-3}}},
           {"Table II",
            3.7154 / 0.2981,
            {"T-BPOD", bpod, snapshots},
            {"BPOD", bpod, {6.0e-15, 9.5e-14, 5.5e-12, 2.6e-10, 1.7e-8, 1.0e-6, 4.3e-5, 2.1e-3}}},
           {"Table III",
            1.5652 / 0.2323,
            {"T-ERA", era, snapshots},
            {"ERA", era, {5.0e-15, 9.5e-14, 5.5e-12, 2.6e-10, 1.7e-8, 1.0e-6, 4.3e-5, 2.1e-3}}}}};
}

/// Prints one method's rows, and returns the shortest time of a reduction at k = 80.
double print_method(const Method& method, bool is_unfolded, Index seeds, Index& shortfalls) {
  std::array<std::vector<double>, levels> errors;
  std::array<Index, levels> parameters{};
  double seconds = std::numeric_limits<double>::infinity();
  for (Index seed = 1; seed <= seeds; ++seed) {
    const System system = models::paper_system(static_cast<std::uint64_t>(seed));
    const Index per_tuple = is_unfolded ? system.tubes() : 1;
    const double norm = tpds::hinf_norm(system).value;
    const models::Stopwatch watch;
    const auto balanced = method.balance(is_unfolded ? tpds::unfold(system) : system);
    balanced.reduce(tpds::drop(80 * per_tuple));
    seconds = std::min(seconds, watch.seconds());
    for (size_t i = 0; i < levels; ++i) {
      const Reduced rom = balanced.reduce(tpds::drop((55 + 5 * static_cast<Index>(i)) * per_tuple));
      const double error = tpds::relative_error(system, rom);
      errors[i].push_back(error);
      parameters[i] = std::max(parameters[i], rom.system.parameter_count());
      if (error > std::max(1e-13, 5 * method.published_errors[i]) ||
          (rom.error_bound && error > *rom.error_bound / norm + 1e-13))
        ++shortfalls;
    }
  }
  for (size_t i = 0; i < levels; ++i) {
    const auto [least, most] = std::minmax_element(errors[i].begin(), errors[i].end());
    std::printf("  %-7s %2zu  %9.2e  %9.2e  %9.2e  %8.4f\n", method.name, 55 + 5 * i,
                method.published_errors[i], *least, *most, 8e-6 * static_cast<double>(parameters[i]));
  }
  return seconds;
}

/// 22 frames of a 5×5 colour pattern in which every level darkens at a rate of its own.
Frames darkening_pattern() {
  Frames frames;
  std::array<double, 75> entries{};
  for (int t = 0; t < 22; ++t) {
    for (size_t i = 0; i < entries.size(); ++i)
      entries[i] =
          static_cast<double>(1 + i * 7 % 11) * std::pow(0.5 + 0.006 * static_cast<double>(i * 31 % 75), t);
    frames.emplace_back(5, 5, 3, entries.data());
  }
  return frames;
}

void print_image_study(const Frames& frames, bool is_authors_data, Index& shortfalls) {
  const std::array<Index, 6> published{10725, 7425, 4725, 2625, 1125, 225};
  std::printf("\nTable IV: parameters\n  method   k      paper      asked       kept\n");
  std::string errors;
  for (const bool is_unfolded : {false, true}) {
    for (Index k = 0; k <= 50; k += 10) {
      const tpds::EraOptions options{.horizon = 10};
      const Reduced rom = is_unfolded ? tpds::era(frames, tpds::drop(k), options)
                                      : tpds::tera(frames, tpds::drop(k), options);
      const System& g = rom.system;
      const Index r = rom.requested_order.value(), asked = g.tubes() * r * (r + g.inputs() + g.outputs()),
                  expected = published[static_cast<size_t>(k / 10)] * (is_unfolded ? 3 : 1);
      std::printf("  %-7s %2td  %9td  %9td  %9td\n", rom.method.c_str(), k, expected, asked,
                  g.parameter_count());
      if (asked != expected || (is_authors_data && k >= 30 && g.parameter_count() != expected)) ++shortfalls;

      std::ostringstream row;
      row << "  " << std::left << std::setw(8) << rom.method << std::setw(2) << k << std::scientific
          << std::setprecision(2);
      const Frames fitted = tpds::markov_parameters(g, 10);
      for (size_t j = 0; j < fitted.size(); ++j) {
        const tpds::tensor3<double> frame =
            is_unfolded ? tpds::tensor3<double>(tpds::bcirc(frames[j])) : frames[j];
        row << ' ' << tpds::spectral_norm(fitted[j] - frame) / tpds::spectral_norm(frame);
      }
      errors += row.str() + '\n';
    }
  }
  std::printf("\nThe image study: relative 2-norm errors of Z0 to Z9\n%s", errors.c_str());
}

}  // namespace

int main(int argc, char** argv) {
  return models::run(argc, argv, [](const models::Arguments& arguments) {
    const bool has_file = !arguments.empty() && !arguments[0].empty();
    const Frames frames =
        has_file ? tpds::io::load_markov<double>(arguments[0], {.variable = "image_data", .rows = 5}).markov
                 : darkening_pattern();
    const Index seeds = models::count(arguments, 1, 3);
    Index shortfalls = 0;
    for (const Table& table : tables()) {
      std::printf(
          "%s: relative H-infinity errors over %td seeds\n  method   k      paper  our least   our most  "
          "model MB\n",
          table.title, seeds);
      const double tensor = print_method(table.tensor, false, seeds, shortfalls),
                   unfolded = print_method(table.unfolded, true, seeds, shortfalls);
      std::printf("  time at k = 80: %.4f s against %.4f s, a ratio of %.0f (paper: %.1f)\n\n", tensor,
                  unfolded, unfolded / tensor, table.published_speed_up);
      std::cout.flush();
    }
    if (!has_file)
      std::printf("No image file was given, so this study is on a made-up darkening colour pattern.\n");
    print_image_study(frames, has_file, shortfalls);
    if (shortfalls > 0)
      throw std::runtime_error(std::to_string(shortfalls) + " results fall short of the paper's");
  });
}
