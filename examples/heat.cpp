// Reduces heat flow on a turning cylinder. examples/run.sh builds and runs this.

#include "models/heat_cylinder.hpp"
#include "models/program.hpp"

int main() {
  const tpds::TPDS<double> system = models::heat_cylinder(8, 8, 64).to_dense();
  const models::Stopwatch watch;
  const auto rom = tpds::tbt(system, tpds::tolerance(1e-4));
  const double seconds = watch.seconds(), norm = tpds::hinf_norm(system).value;

  std::cout << "Heat on a cylinder: " << system.tubes() << " sectors of " << system.order()
            << " grid points, reduced by T-BT to 1e-4\n"
            << "  states:         " << system.states() << " -> " << rom.system.states() << '\n'
            << "  parameters:     " << system.parameter_count() << " -> " << rom.system.parameter_count()
            << '\n'
            << "  error bound:    " << rom.error_bound.value() / norm << " (relative, H-infinity)\n"
            << "  true error:     " << tpds::relative_error(system, rom) << '\n'
            << "  time to reduce: " << seconds << " s, on " << tpds::backend() << '\n';
}
