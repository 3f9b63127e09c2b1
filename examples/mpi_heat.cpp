// Reduces the sparse heat model with its slices spread over MPI ranks.
// Usage: mpirun -n 2 mpi_heat [grid points a side, 60] [sectors, 32]

#include <tpds/mpi.hpp>

#include "models/heat_cylinder.hpp"
#include "models/program.hpp"

int main(int argc, char** argv) {
  int provided = 0, rank = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  const int status = models::run(argc, argv, [&](const models::Arguments& arguments) {
    const tpds::Index side = models::count(arguments, 0, 60);
    // Every rank holds one sector's matrices, and forms only its own Fourier slices.
    const auto system = models::heat_cylinder(side, side, models::count(arguments, 1, 32));
    const models::Stopwatch watch;
    const auto rom = tpds::mpi::tbt(MPI_COMM_WORLD, tpds::mpi::slices_of(system), tpds::tolerance(1e-5));
    if (rank > 0) return;
    std::cout << rom << "  from " << system.states() << " states in " << watch.seconds()
              << " s\n  rank 0 sent " << tpds::mpi::bytes_sent() << " bytes, and ran on " << tpds::backend()
              << '\n';
  });
  MPI_Finalize();
  return status;
}
