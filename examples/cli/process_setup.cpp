// Settings for the whole process, which a program may make and the library may not. They need glibc.

#include <cstdlib>

#if defined(__linux__) && defined(__GLIBC__)
#include <malloc.h>
#include <sched.h>
#include <sys/auxv.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstring>
#include <string_view>
#include <vector>

#include "tpds/linalg/backend/openblas.hpp"

namespace {

/// Lets one slice reuse the pages of the last, which spares their faults.
void keep_freed_memory() {
  mallopt(M_MMAP_THRESHOLD, 16 << 20);
  mallopt(M_TRIM_THRESHOLD, 32 << 20);
}

/// As it loads, OpenBLAS maps a buffer for each core, and retries for ever if a limit forbids that. Only the
/// environment can give it fewer, so under a tight limit the program starts again with one that does.
void fit_threads_to_limit(char** argv, char** environment) {
  namespace openblas = tpds::detail::openblas;
  const double limit = tpds::detail::address_limit();
  if (limit == tpds::detail::infinity || openblas::take_buffer == nullptr) return;
  if (!tpds::detail::can_map(openblas::buffer_bytes)) {
    std::fputs("tpds: the memory limit (ulimit -v or -d) leaves no room for OpenBLAS's buffer; raise it\n",
               stderr);
    _exit(1);
  }
  // Each thread may come to have two buffers, and the job needs room too.
  const long affordable = std::max(1L, static_cast<long>(limit / (3 * openblas::buffer_bytes)));
  cpu_set_t allowed;
  const long cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed)
                                                                         : sysconf(_SC_NPROCESSORS_CONF);
  constexpr std::array<std::string_view, 2> names{"OMP_NUM_THREADS=", "OPENBLAS_NUM_THREADS="};
  std::array<long, 2> asked{};
  std::vector<char*> changed;
  for (char** entry = environment; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    const size_t k = text.starts_with(names[0]) ? 0 : 1;
    if (text.starts_with(names[k])) {
      asked[k] = std::strtol(*entry + names[k].size(), nullptr, 10);
    } else {
      changed.push_back(*entry);
    }
  }
  if (asked[0] < 1) asked[0] = cores;
  if (asked[1] < 1) asked[1] = asked[0];
  if (std::max(asked[0], asked[1]) <= affordable) return;
  std::array<std::array<char, 48>, 2> settings{};
  for (size_t k = 0; k < names.size(); ++k) {
    std::snprintf(settings[k].data(), settings[k].size(), "%s%ld", names[k].data(),
                  std::min(asked[k], affordable));
    changed.push_back(settings[k].data());
  }
  changed.push_back(nullptr);
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  execve(reinterpret_cast<const char*>(getauxval(AT_EXECFN)), argv, changed.data());
  std::fputs("tpds: the memory limit is too low for this many threads; set OMP_NUM_THREADS=1\n", stderr);
  _exit(1);
}

void set_up_process(int /*argc*/, char** argv, char** environment) {
  keep_freed_memory();
  fit_threads_to_limit(argv, environment);
}

// The loader calls these before any library's constructor.
[[gnu::used, gnu::section(".preinit_array")]] constexpr auto before_libraries = &set_up_process;

}  // namespace
#endif
