// What tpds leaves behind in the process, and what it takes from its surroundings.

#include <atomic>
#include <filesystem>
#include <fstream>

#include "support/systems.hpp"

namespace testing {
namespace {

void write_below(const std::filesystem::path& root, const std::string& name, const std::string& text) {
  std::filesystem::create_directories((root / name).parent_path());
  REQUIRE(std::ofstream(root / name, std::ios::binary) << text);
}

}  // namespace

TEST_CASE("the memory limit is the lowest of the process's control group and those above it") {
  const auto root =
      std::filesystem::temp_directory_path() / ("tpds-groups-" + std::to_string(std::random_device()()));
  const auto limit = [&] { return detail::control_group_memory(root.string()); };
  CHECK(limit() == detail::infinity);

  write_below(root, "proc/self/cgroup", "0::/slurm/job_7/step_0\n");
  write_below(root, "proc/self/mountinfo", "30 1 0:26 / /two rw shared:4 - cgroup2 cgroup2 rw\n");
  write_below(root, "two/slurm/job_7/step_0/memory.max", "max\n");
  write_below(root, "two/slurm/job_7/memory.max", "4000000000\n");
  write_below(root, "two/slurm/job_8/memory.max", "1000\n");
  CHECK(limit() == 4e9);
  write_below(root, "two/slurm/memory.high", "3000000000\n");
  CHECK(limit() == 3e9);

  // Version 1, in a container that is shown its own part of the hierarchy.
  write_below(root, "proc/self/cgroup", "5:cpu,cpuacct:/docker/a\n4:memory:/docker/a/job\n");
  write_below(root, "proc/self/mountinfo",
              "31 1 0:27 /docker/a /cpu rw - cgroup cgroup rw,cpu,cpuacct\n"
              "32 1 0:28 /docker/a /one rw - cgroup cgroup rw,memory\n");
  write_below(root, "cpu/memory.limit_in_bytes", "1000\n");
  write_below(root, "one/memory.limit_in_bytes", "9223372036854771712\n");
  write_below(root, "one/job/memory.limit_in_bytes", "2000000000\n");
  CHECK(limit() == 2e9);
  std::filesystem::remove_all(root);
}

#ifdef _OPENMP
TEST_CASE("a region that a library opens within a slice keeps to the thread limit") {
  const int limit = GENERATE(1, 2), before = omp_get_max_threads(), levels = omp_get_max_active_levels();
  omp_set_num_threads(3);
  omp_set_max_active_levels(2);
  set_threads(limit);
  std::atomic<int> widest{0};
  detail::run_slices(4, 1e9, [&](Index) {
#pragma omp parallel num_threads(4)
    if (omp_get_num_threads() > 1) widest = omp_get_num_threads();
  });
  set_threads(0);
  CHECK(widest == 0);
  CHECK(omp_get_max_threads() == 3);
  CHECK(omp_get_max_active_levels() == 2);
  omp_set_num_threads(before);
  omp_set_max_active_levels(levels);
}
#endif

#ifdef TPDS_USE_LAPACK
TEST_CASE("a workspace that LAPACK cannot count is refused") {
  const auto svd_of = [](auto scalar, Index n, detail::SvdVectors vectors) {
    detail::backend::require_countable_workspace(
        detail::backend::svd_workspace<decltype(scalar)>(n, n, vectors), "it");
  };
  // 3n² + 7n passes 2³¹ at n = 26,754, and the complex routine's 5n² + 5n at 20,724.
  check_error<LimitExceeded>([&] { svd_of(0.0, 26'754, detail::SvdVectors::thin); },
                             {"workspace", "2147483647"});
  check_error<LimitExceeded>([&] { svd_of(std::complex<double>(), 20'724, detail::SvdVectors::full); },
                             {"workspace"});
  CHECK_NOTHROW(svd_of(0.0, 26'700, detail::SvdVectors::thin));
  CHECK_NOTHROW(svd_of(0.0, 100'000, detail::SvdVectors::none));
}
#endif

}  // namespace testing
