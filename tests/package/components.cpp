// Links with second_unit.cpp, which includes the same headers.

#include <tpds/cyclic.hpp>
#include <tpds/io.hpp>
#include <tpds/mpi.hpp>

double second_unit_norm();

int main() {
  const auto unit = tpds::Matrix<double>::Ones(1, 1).sparseView();
  const tpds::Sector spring(unit, unit, {{1, 1}}, {{1, {0, 0, 0}}});
  if (std::abs(tpds::cyclic::modes(spring).diameters[0].hz.at(0) / tpds::to_hz(1) - 1) > 1e-12) return 1;

  tpds::io::write_array("one.mtx", tpds::io::scalar_array(1));
  const auto one = tpds::io::to_tensor<double>(tpds::io::read_variables("one.mtx").array("one"));
  return tpds::frobenius_norm(one) == second_unit_norm() && tpds::mpi::bytes_sent() == 0 ? 0 : 1;
}
