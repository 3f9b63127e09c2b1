// Links with second_unit.cpp, which includes the same headers.

#include <tpds/io.hpp>
#include <tpds/mpi.hpp>

double second_unit_norm();

int main() {
  tpds::io::write_array("one.mtx", tpds::io::scalar_array(1));
  const auto one = tpds::io::to_tensor<double>(tpds::io::read_variables("one.mtx").array("one"));
  return tpds::frobenius_norm(one) == second_unit_norm() && tpds::mpi::bytes_sent() == 0 ? 0 : 1;
}
