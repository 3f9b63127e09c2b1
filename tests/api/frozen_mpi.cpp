// The MPI interface of release 1.0.0. It must build and pass unchanged against every later release.

#include <tpds/mpi.hpp>

int main(int argc, char** argv) {
  namespace mpi = tpds::mpi;
  MPI_Init(&argc, &argv);
  const auto one = tpds::tensor3<double>::identity(1, 4);
  const tpds::TPDS<double> g(0.5 * one, one, one);
  const tpds::SparseTPDS<double> sparse(tpds::sparse_tensor3<double>(1, 1, 4), one, one);
  const auto markov = tpds::markov_parameters(g, 4);
  const mpi::DenseSlices<double> built{
      .tubes = 4, .build = [&](tpds::Index j) { return g.slice(j); }, .time = tpds::discrete};
  const mpi::SparseSlices<double> formed = mpi::slices_of(sparse);
  const mpi::MarkovSlices<double> measured = mpi::scatter(MPI_COMM_WORLD, mpi::slices_of(markov, g.D()), 0);
  const mpi::MarkovSlice<std::complex<double>> slice = mpi::slices_of(markov).build(0);

  bool passed = slice.markov.size() == 4 && slice.D.size() == 0 && mpi::bytes_sent() >= 0;
  const tpds::Truncation rule = tpds::order(1);
  for (const auto& rom :
       {mpi::tbt(MPI_COMM_WORLD, built, rule, {}), mpi::tbt(MPI_COMM_WORLD, formed, rule),
        mpi::tbpod(MPI_COMM_WORLD, mpi::slices_of(g), rule, {}), mpi::tbpod(MPI_COMM_WORLD, formed, rule),
        mpi::tera(MPI_COMM_WORLD, measured, rule, {})}) {
    passed = passed && rom.system.states() == 4;
  }
  MPI_Finalize();
  return passed ? 0 : 1;
}
