// The process: its signals, its error line and its exit codes.

#include <algorithm>
#include <csignal>
#include <iostream>

#include "commands.hpp"

namespace {

constexpr int bad_input = 1, bad_usage = 2;

extern "C" void stop_cleanly(int signal) {
  tpds::io::remove_pending_files();
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

int fail(int status, std::string text) {
  std::replace(text.begin(), text.end(), '\n', ' ');
  std::cerr << "tpds: " << cli::with_flags(text) << '\n';
  return status;
}

}  // namespace

int main(int argc, char** argv) {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    // A signal that the caller ignores, as nohup does, stays ignored.
    if (std::signal(signal, stop_cleanly) == SIG_IGN) std::signal(signal, SIG_IGN);
  }
  std::signal(SIGXFSZ, SIG_IGN);  // A file size limit then shows as a failed write.
  try {
    cli::parse_and_run(argc, argv);
    return 0;
  } catch (const cli::UsageError& error) {
    return fail(bad_usage, error.what());
  } catch (const std::bad_alloc&) {
    return fail(bad_input, "there is not enough free memory");
  } catch (const std::exception& error) {
    return fail(bad_input, error.what());
  }
}
