// Reduces a lightly damped bladed disk, built from its mass and stiffness matrices.

#include "models/bladed_disk.hpp"

#include "models/program.hpp"

int main() {
  constexpr tpds::Index sectors = 24;
  const tpds::Truncation rule = tpds::tolerance(1e-4);
  const tpds::TPDS<double> disk = models::bladed_disk(50, sectors);
  const models::Stopwatch watch;
  const auto rom = tpds::tbt(disk, rule);
  const double seconds = watch.seconds();

  std::cout << "A disk of " << sectors << " sectors with " << disk.order() / 2
            << " degrees of freedom each: " << disk.states() << " states\n"
            << rom << "\nnodal diameter  states kept\n";
  for (tpds::Index diameter = 0; diameter <= sectors / 2; ++diameter)
    std::cout << "  " << diameter << "\t\t" << rom.system.slice(diameter).order() << '\n';
  std::cout << "\ntrue relative error: " << tpds::relative_error(disk, rom)
            << "\nrelative bound:      " << rom.error_bound.value() / tpds::hinf_norm(disk).value
            << "\ntime:                " << seconds << " s\n";

  const tpds::TPDS<double> smaller = models::bladed_disk(10, sectors);
  const models::Stopwatch by_slices;
  const tpds::Index kept = tpds::tbt(smaller, rule).system.states();
  const double tensor_seconds = by_slices.seconds();
  const models::Stopwatch unfolded;
  tpds::bt(smaller, tpds::states(kept));
  std::cout << "\nA smaller disk, from " << smaller.states() << " states to " << kept << ": T-BT takes "
            << tensor_seconds << " s, and unfolded BT " << unfolded.seconds() << " s\n";
}
