#pragma once

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <filesystem>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include "tpds/io/detail/descriptor.hpp"
#include "tpds/io/process.hpp"

#ifndef __GLIBC__
extern "C" char** environ;
#endif

namespace tpds::detail {

inline void require_system_call(int error, const char* action) {
  if (error != 0) throw Error("cannot ", action, ": ", std::generic_category().message(error));
}

struct Pipe {
  Descriptor read_end;
  Descriptor write_end;
};

inline Pipe open_pipe() {
  std::array<int, 2> ends{};
#ifdef __APPLE__
  require_system_call(::pipe(ends.data()) == 0 ? 0 : errno, "make a pipe");
  for (const int end : ends)
    require_system_call(::fcntl(end, F_SETFD, FD_CLOEXEC) == 0 ? 0 : errno, "make a pipe");
#else
  require_system_call(::pipe2(ends.data(), O_CLOEXEC) == 0 ? 0 : errno, "make a pipe");
#endif
  return {Descriptor(ends[0]), Descriptor(ends[1])};
}

/// How a program ended: with a status of its own, or by a signal.
struct Ending {
  int status = 0;
  int signal = 0;
};

/// A running program. It is killed if its owner leaves without waiting for it.
///
/// A host that ignores SIGCHLD, or reaps children in a handler, leaves waitpid nothing to find. There a shell
/// stands between: it runs the program, whose arguments it never parses, and reports on a pipe.
class ChildProcess {
 public:
  /// `streams` become its standard input, output and error. `package` is Debian's, for the message if it is
  /// missing. `setting` is a NAME=value for its environment.
  ChildProcess(std::vector<std::string> words, std::vector<int> streams, const std::filesystem::path& folder,
               std::string package, std::string setting = {})
      : name_(words.at(0)), package_(std::move(package)), setting_(std::move(setting)) {
    if (is_left_to_us()) {
      program_ = child_ = spawn(words, streams, folder);
      return;
    }
    Pipe report = open_pipe();
    streams.push_back(report.write_end.number());
    // The outer shell's standard error is closed off, lest it add words of its own to the program's.
    constexpr const char* script =
        R"(exec 4>&2 2>/dev/null; /bin/sh -c 'echo $$ >&3; exec "$@" 2>&4 3>&- 4>&-' sh "$@"; echo $? >&3)";
    words.insert(words.begin(), {"/bin/sh", "-c", script, "sh"});
    child_ = spawn(words, streams, folder);
    report.write_end.close();
    report_ = std::move(report.read_end);
    program_ = reported_number();
  }
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess() {
    if (child_ <= 0) return;
    // A shell with news has seen the program end, and another process may have its number by now.
    pollfd news{report_.number(), POLLIN, 0};
    if (program_ > 0 && ::poll(&news, 1, 0) == 0) ::kill(program_, SIGKILL);
    int status = 0;
    reap(status);
  }

  Ending wait() {
    int status = 0;
    if (!report_.is_open()) {
      require_system_call(reap(status), "wait for a program");
      return WIFSIGNALED(status) ? Ending{0, WTERMSIG(status)} : Ending{WEXITSTATUS(status), 0};
    }
    const int reported = reported_number();
    reap(status);
    require_system_call(reported < 0 ? ECHILD : 0, "wait for a program");
    constexpr int not_found = 127, past_signals = 128;
    if (reported == not_found) fail_missing();
    return reported > past_signals && reported < past_signals + 32 ? Ending{0, reported - past_signals}
                                                                   : Ending{reported, 0};
  }

 private:
  static bool is_left_to_us() {
    struct sigaction action {};
    return ::sigaction(SIGCHLD, nullptr, &action) == 0 && action.sa_handler == SIG_DFL &&
           (action.sa_flags & SA_NOCLDWAIT) == 0;
  }

  [[noreturn]] void fail_missing() const {
    throw io::MissingProgram(
        name_, " is not installed or not in PATH; on Debian or Ubuntu, run: ", "apt install ", package_);
  }

  pid_t spawn(std::vector<std::string>& words, const std::vector<int>& streams,
              const std::filesystem::path& folder) const {
    std::vector<char*> arguments(words.size() + 1);
    std::transform(words.begin(), words.end(), arguments.begin(),
                   [](std::string& word) { return word.data(); });
    std::string setting = setting_;
    const std::string prefix = setting.substr(0, setting.find('=') + 1);
    std::vector<char*> environment;
    for (char** entry = environ; entry != nullptr && *entry != nullptr; ++entry) {
      if (setting.empty() || !std::string_view(*entry).starts_with(prefix)) environment.push_back(*entry);
    }
    if (!setting.empty()) environment.push_back(setting.data());
    environment.push_back(nullptr);
    posix_spawn_file_actions_t actions;
    require_system_call(posix_spawn_file_actions_init(&actions), "start a program");
    int error = 0;
    for (std::size_t i = 0; i < streams.size() && error == 0; ++i) {
      error = posix_spawn_file_actions_adddup2(&actions, streams[i], static_cast<int>(i));
    }
    if (error == 0 && !folder.empty()) error = posix_spawn_file_actions_addchdir_np(&actions, folder.c_str());
    pid_t id = 0;
    if (error == 0)
      error = posix_spawnp(&id, arguments[0], &actions, nullptr, arguments.data(), environment.data());
    posix_spawn_file_actions_destroy(&actions);
    if (error == ENOENT) fail_missing();
    require_system_call(error, message("start ", name_).c_str());
    return id;
  }

  /// The shell's next line, or −1 if it has gone.
  int reported_number() const {
    std::string line;
    for (char letter = 0; letter != '\n';) {
      const auto count = ::read(report_.number(), &letter, 1);
      if (count == 0 || (count < 0 && errno != EINTR)) return -1;
      if (count > 0 && letter != '\n') line += letter;
    }
    return parse_whole<int>(line).value_or(-1);
  }

  int reap(int& status) noexcept {
    const pid_t id = std::exchange(child_, 0);
    while (::waitpid(id, &status, 0) < 0) {
      if (errno != EINTR) return errno;
    }
    return 0;
  }

  std::string name_, package_, setting_;
  pid_t child_ = 0, program_ = 0;
  Descriptor report_;
};

}  // namespace tpds::detail
