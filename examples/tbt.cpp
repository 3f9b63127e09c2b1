// T-BT: factor a model once, then cut it in several ways.

#include <iostream>

#include "models/paper_system.hpp"

int main() {
  const tpds::TPDS<double> system = models::paper_system(1);
  const tpds::Balanced<double> balanced = tpds::balance(system);
  for (const tpds::Truncation& rule : {tpds::order(20), tpds::states(100), tpds::tolerance(1e-3)}) {
    const tpds::ReducedTPDS<double> rom = balanced.reduce(rule);
    std::cout << rom << "  true relative error: " << tpds::relative_error(system, rom) << "\n\n";
  }
}
