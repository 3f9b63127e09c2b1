// A host program that calls tpds. It is a program of its own, as other tests would leave their marks on the
// heap.

#include <matio.h>
#include <unistd.h>

#include <fstream>
#include <tpds/io.hpp>

#include "io/helpers.hpp"
#include "support/systems.hpp"

namespace testing {
namespace {

double resident_bytes() {
  double total = 0, resident = 0;
  REQUIRE(std::ifstream("/proc/self/statm") >> total >> resident);
  return resident * static_cast<double>(sysconf(_SC_PAGESIZE));
}

void call_tpds() {
  const auto a = tensor3<double>::random(2, 2, 2, 1);
  CHECK((a * a).tubes() == 2);
  CHECK(tbt(random_system({.n = 60, .s = 9}), order(5)).system.order() == 5);
}

int host_messages = 0;

}  // namespace

TEST_CASE("a host gets back the memory that it frees") {
  const double before = resident_bytes();
  call_tpds();
  std::vector<std::vector<char>> blocks, kept;
  for (int i = 0; i < 200; ++i) {
    blocks.emplace_back(4'000'000, 1);
    kept.emplace_back(100'000, 1);  // On the heap, these would hold the blocks below them.
  }
  CHECK(resident_bytes() - before > 800e6);
  blocks.clear();
  // 20 MB are the host's own. The rest is for code, thread stacks and the buffers of BLAS and FFTW.
  CHECK(resident_bytes() - before < 20e6 + 64e6);
}

#if defined(_OPENMP) && defined(TPDS_USE_LAPACK)
TEST_CASE("a host's thread settings are as it left them") {
  namespace openblas = detail::openblas;
  const bool is_openblas = openblas::set_threads != nullptr;
  if (is_openblas) openblas::set_threads(2);
  omp_set_num_threads(5);
  const auto settings = [&] {
    return std::vector{omp_get_max_threads(), omp_get_max_active_levels(), omp_get_dynamic(),
                       Eigen::nbThreads(), is_openblas ? openblas::get_threads() : 0};
  };
  const std::vector<int> before = settings();
  set_threads(GENERATE(0, 1, 2));
  call_tpds();
  CHECK(settings() == before);
  const TPDS<double> unstable(tube({0.6, -0.6}), tube({1, 0}), tube({1, 0}));
  CHECK_THROWS_AS(tbt(unstable, order(1)), UnstableSystem);
  CHECK(settings() == before);
  set_threads(0);
}
#endif

TEST_CASE("a host keeps its matio handler") {
  Mat_LogInitFunc("host", [](int, char*) { ++host_messages; });
  const io_test::Folder folder;
  io::write_variables(folder / "x.mat", io_test::sample_variables());
  CHECK(io::read_variables(folder / "x.mat").contains("A"));
  CHECK(host_messages == 0);
  Mat_Warning("from the host");
  CHECK(host_messages == 1);
}

TEST_CASE("a host keeps its HDF5 handler, which hears nothing of our files") {
  namespace hdf5 = detail::hdf5;
  const io_test::Folder folder;
  int messages = 0;
  const auto count = [](hdf5::Id, void* counter) { return ++*static_cast<int*>(counter); };
  REQUIRE(hdf5::library().H5Eset_auto2(hdf5::usual, count, &messages) >= 0);
  const auto path =
      folder.save("x.mat", std::string("MATLAB 7.3").append(114, ' ') + std::string("\0\2IM", 4));
  io_test::check_unreadable(path, "damaged");
  CHECK(messages == 0);
  CHECK(hdf5::library().H5Fopen(path.c_str(), 0, hdf5::usual) < 0);
  CHECK(messages == 1);
  hdf5::library().H5Eset_auto2(hdf5::usual, nullptr, nullptr);
}

}  // namespace testing
