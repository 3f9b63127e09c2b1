// T-ERA: a model from 40 samples of an impulse response, and nothing else.

#include <iostream>

#include "models/paper_system.hpp"

int main() {
  const tpds::TPDS<double> unknown = models::paper_system(1);
  const std::vector<tpds::tensor3<double>> measured = tpds::markov_parameters(unknown, 40);

  const auto rom = tpds::tera(measured, tpds::tolerance(1e-6));
  std::cout << rom << "  error on the samples: "
            << tpds::sequence_error(measured, tpds::markov_parameters(rom.system, 40))
            << "\n  true relative error: " << tpds::relative_error(unknown, rom) << '\n';
}
