// The main job. A scalar system with the pole 1/2 in every slice has the Hankel values 4/3.

#include <iostream>
#include <tpds/tpds.hpp>

int main() {
  const auto one = tpds::tensor3<double>::identity(1, 8);
  const tpds::ReducedTPDS<double> rom = tpds::tbt(tpds::TPDS<double>(0.5 * one, one, one), tpds::order(1));
  std::cout << "tpds " << tpds::version << " on " << tpds::backend() << '\n';
  return rom.system.states() == 8 && std::abs(rom.hankel_values(0, 3) - 4.0 / 3) < 1e-14 ? 0 : 1;
}
