// Reduces a large sparse model of heat on a turning cylinder, and checks the result by direct sparse solves.
// Usage: million_states [grid points a side, 100] [sectors, 128]

#include "models/heat_cylinder.hpp"
#include "models/program.hpp"

int main(int argc, char** argv) {
  return models::run(argc, argv, [](const models::Arguments& arguments) {
    const tpds::Index side = models::count(arguments, 0, 100);
    const tpds::SparseTPDS<double> system =
        models::heat_cylinder(side, side, models::count(arguments, 1, 128));
    std::cout << "Reducing " << system.states() << " states" << std::endl;
    const models::Stopwatch watch;
    const auto rom = tpds::tbt(system, tpds::tolerance(1e-5));
    std::cout << rom << "  time: " << watch.seconds()
              << " s\n\nfrequency (rad/s)  error by direct solves, relative to the peak gain" << std::endl;

    const std::vector<double> frequencies{0, 30, 300, 3000, 30000};
    const tpds::GainComparison gains = tpds::compare_gains(system, rom.system, frequencies);
    const double peak = *std::max_element(gains.full.begin(), gains.full.end());
    for (size_t k = 0; k < frequencies.size(); ++k)
      std::cout << "  " << frequencies[k] << "\t\t   " << gains.error[k] / peak << '\n';
  });
}
