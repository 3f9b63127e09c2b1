// Run under mpirun. Every rank makes every check, against the serial result.

#include <sys/resource.h>
#include <unistd.h>

#include <fstream>
#include <tpds/mpi.hpp>

#include "models/heat_cylinder.hpp"
#include "support/systems.hpp"

namespace testing {

/// Keeps MPI running from the first test to the end of the program.
class World {
 public:
  static MPI_Comm get() {
    static const World world;
    return MPI_COMM_WORLD;
  }
  World(const World&) = delete;
  World& operator=(const World&) = delete;
  ~World() { MPI_Finalize(); }

 private:
  World() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  }
};

inline int own_rank() {
  int rank = 0;
  MPI_Comm_rank(World::get(), &rank);
  return rank;
}

inline int rank_count() {
  int size = 0;
  MPI_Comm_size(World::get(), &size);
  return size;
}

template <class T>
void check_as_serial(const ReducedTPDS<T>& rom, const ReducedTPDS<T>& serial) {
  CHECK(rom.summary() == serial.summary());
  CHECK(rom.system.ranks() == serial.system.ranks());
  CHECK(transfer_gap(rom.system, serial.system) <= rounding<T>(serial.system.states()));
}

TEMPLATE_TEST_CASE("ranks give the serial result", "", double, std::complex<double>) {
  // With s = 1 there are more ranks than slices.
  const auto g = random_system<TestType>({.n = 6, .s = GENERATE(1, 2, 7)});
  const auto markov = markov_parameters(g, 20);
  const Truncation rule = GENERATE(order(3), states(9), tolerance(0.05));
  const auto projected =
      mpi::tbt(World::get(), mpi::slices_of(g), rule, {.match_dc = true, .projections = true});
  check_as_serial(projected, tbt(g, rule, {.match_dc = true}));
  CHECK(projected.P.value().rows() == 6);
  check_as_serial(mpi::tbpod(World::get(), mpi::slices_of(g), rule, {.horizon = 5}),
                  tbpod(g, rule, {.horizon = 5}));
  for (const HankelSvd svd : {HankelSvd::dense, HankelSvd::iterative})
    check_as_serial(mpi::tera(World::get(), mpi::slices_of(markov, g.D()), rule, {.svd = svd}),
                    tera(markov, g.D(), rule, {.svd = svd}));
}

TEST_CASE("a rank builds only its own sparse slices") {
  const auto g = models::heat_cylinder(5, 5, 8);
  std::atomic<int> strays = 0;
  const mpi::SparseSlices<double> slices{8,
                                         [&, rank = own_rank(), ranks = rank_count()](Index j) {
                                           if (j % ranks != rank) ++strays;
                                           return g.slice(j);
                                         },
                                         continuous};
  check_as_serial(mpi::tbt(World::get(), slices, tolerance(1e-4)), tbt(g, tolerance(1e-4)));
  check_as_serial(mpi::tbpod(World::get(), slices, order(3), {.horizon = 9}),
                  tbpod(g, order(3), {.horizon = 9}));
  CHECK(strays == 0);
}

TEST_CASE("one rank can scatter data that the others lack") {
  const auto g = random_system({.s = 7, .time = TimeBase(0.5)});
  const auto markov = markov_parameters(g, 12);
  const int root = rank_count() - 1;
  const bool has_data = own_rank() == root;
  check_as_serial(
      mpi::tbt(World::get(),
               mpi::scatter(World::get(), has_data ? mpi::slices_of(g) : mpi::DenseSlices<double>(), root),
               order(2)),
      tbt(g, order(2)));
  check_as_serial(
      mpi::tera(
          World::get(),
          mpi::scatter(World::get(), has_data ? mpi::slices_of(markov) : mpi::MarkovSlices<double>(), root),
          order(2)),
      tera(markov, order(2)));
}

TEST_CASE("a packet that is longer than MPI can count goes in pieces") {
  const detail::Team team(World::get(), 7);
  const auto text = [](int rank) {
    return detail::message("what rank ", rank, " has to say", std::string(size_t(rank), '!'));
  };
  const std::vector<detail::Packet> all = team.exchange(detail::Packet(text(own_rank())));
  for (int rank = 0; rank < rank_count(); ++rank)
    CHECK(all.at(static_cast<size_t>(rank)).bytes() == text(rank));
  const int last = rank_count() - 1;
  CHECK(team.hand_over(detail::Packet(text(own_rank())), 0, last).bytes() ==
        (own_rank() == last ? text(0) : ""));
}

#ifdef __linux__
TEST_CASE("a rank that has no room for the others' packets stops them all") {
  if (rank_count() == 1) return;
  const detail::Team team(World::get());
  detail::Packet own(std::string(own_rank() == 0 ? 200'000'000 : 0, 'x'));
  rlimit before{};
  REQUIRE(getrlimit(RLIMIT_AS, &before) == 0);
  rlim_t pages = 0;
  REQUIRE(std::ifstream("/proc/self/statm") >> pages);
  const rlimit tight{pages * static_cast<rlim_t>(sysconf(_SC_PAGESIZE)) + 100'000'000, before.rlim_max};
  if (own_rank() == 1) REQUIRE(setrlimit(RLIMIT_AS, &tight) == 0);
  check_error<LimitExceeded>([&] { team.exchange(std::move(own)); }, {"a rank ran out of memory"});
  REQUIRE(setrlimit(RLIMIT_AS, &before) == 0);
}
#endif

TEST_CASE("a failure on one rank is the same exception on all") {
  const TPDS<double> unstable(tube({0.6, -0.6}), tube({1, 0}), tube({1, 0}));
  check_error<UnstableSystem>([&] { mpi::tbt(World::get(), mpi::slices_of(unstable), order(1)); },
                              {"slice 1", "1.2"});

  const auto g = random_system({.s = 12});
  const auto spoilt = [&](const std::function<void(StateSpace<std::complex<double>>&)>& spoil) {
    mpi::tbt(World::get(),
             mpi::DenseSlices<double>{12,
                                      [&](Index j) {
                                        auto slice = g.slice(j);
                                        if (j == 4) spoil(slice);
                                        return slice;
                                      }},
             order(1));
  };
  check_error<Error>([&] { spoilt([](auto&) { throw std::runtime_error("no mesh"); }); }, {"no mesh"});
  check_error([&] { spoilt([](auto& slice) { slice.A(0, 0) = std::nan(""); }); }, {"A of slice 4", "NaN"});
  check_error([&] { spoilt([](auto& slice) {
                      slice = {slice.A, slice.A, slice.A, slice.A};
                    }); },
              {"B of slice 4"});

  const bool is_last = own_rank() == rank_count() - 1;
  CHECK_THROWS_AS(mpi::tbt(World::get(), mpi::slices_of(g), order(1),
                           {.progress = [&](Index, Index) { return !is_last; }}),
                  Cancelled);
  if (rank_count() > 1)
    check_error([&] { mpi::tbt(World::get(), mpi::slices_of(g), order(is_last ? 2 : 1)); },
                {"order(2)", "rank 0"});
}

}  // namespace testing
