// T-BPOD: from a model, and from a solver that only takes steps.

#include <iostream>

#include "models/paper_system.hpp"

int main() {
  const tpds::TPDS<double> system = models::paper_system(1);
  const auto rom = tpds::tbpod(system, tpds::order(20), {.horizon = 19});
  std::cout << rom << "  true relative error: " << tpds::relative_error(system, rom) << "\n\n";

  const tpds::tensor3<double> A = system.A(), At = tpds::ttranspose(A);
  const tpds::MatrixFreeTPDS<double> solver{.apply = [&](const auto& x) { return A * x; },
                                            .apply_adjoint = [&](const auto& y) { return At * y; },
                                            .B = system.B(),
                                            .C = system.C()};
  const auto from_steps = tpds::tbpod(solver, tpds::tolerance(1e-6));
  std::cout << from_steps << "  true relative error: " << tpds::relative_error(system, from_steps) << '\n';
}
