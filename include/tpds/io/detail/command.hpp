#pragma once

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "tpds/io/detail/child_process.hpp"

namespace tpds::detail {

struct Command {
  /// The program, looked up in PATH, and its arguments. No shell ever parses them.
  std::vector<std::string> arguments;
  /// The Debian package that has the program.
  std::string package;
  /// Its standard input: these bytes, or the open file `input_file`.
  std::string_view input{};
  int input_file = -1;
  /// Its standard output: passed to `on_output` as it comes, or sent to the open file `output_file`.
  std::function<void(std::string_view)> on_output{};
  int output_file = -1;
  /// Its working folder, where that is not ours.
  std::filesystem::path folder{};
  /// A NAME=value to add to its environment.
  std::string setting{};
  /// Called several times a second while it runs. An exception from here kills it.
  std::function<void()> on_wait{};
};

struct CommandResult {
  bool succeeded = false;
  /// The last line of its standard error or, after a silent failure, how it ended.
  std::string complaint;
};

/// Writes what the pipe will take, and closes it after the last byte.
inline void feed_pipe(Descriptor& pipe, std::string_view& bytes) {
  const auto written = bytes.empty() ? 0 : ::write(pipe.number(), bytes.data(), bytes.size());
  if (written < 0 && errno != EINTR && errno != EAGAIN) require_system_call(errno, "write to a program");
  if (written > 0) bytes.remove_prefix(static_cast<std::size_t>(written));
  if (bytes.empty()) pipe.close();
}

/// Reads what the pipe has, and closes it at its end.
inline std::string_view drain_pipe(Descriptor& pipe, std::string& buffer) {
  const auto count = ::read(pipe.number(), buffer.data(), buffer.size());
  if (count < 0 && errno != EINTR) require_system_call(errno, "read from a program");
  if (count == 0) pipe.close();
  return {buffer.data(), count > 0 ? static_cast<std::size_t>(count) : 0};
}

inline std::string last_line(std::string text) {
  text.erase(text.find_last_not_of(" \t\r\n") + 1);
  text.erase(0, text.find_last_of("\r\n") + 1);
  return one_line(text.erase(0, text.find_first_not_of(" \t")));
}

/// Runs a program to its end. @throws io::MissingProgram, or whatever `on_output` throws.
inline CommandResult run_command(const Command& command) {
  require_at_least("a command's argument count", std::ssize(command.arguments), 1);
  // Our copy of input.read_end stays open, so writing after the child has gone cannot raise SIGPIPE.
  Pipe input = open_pipe();
  Pipe output = open_pipe();
  Pipe errors = open_pipe();
  require_system_call(::fcntl(input.write_end.number(), F_SETFL, O_NONBLOCK) == 0 ? 0 : errno, "make a pipe");
  ChildProcess child(
      command.arguments,
      {command.input_file >= 0 ? command.input_file : input.read_end.number(),
       command.output_file >= 0 ? command.output_file : output.write_end.number(), errors.write_end.number()},
      command.folder, command.package, command.setting);
  output.write_end.close();
  errors.write_end.close();

  constexpr std::size_t longest_log = 4096;
  std::string_view unsent = command.input;
  std::string buffer(1 << 16, '\0');
  std::string log;
  while (output.read_end.is_open() || errors.read_end.is_open()) {
    std::array<pollfd, 3> waits{{{input.write_end.number(), POLLOUT, 0},
                                 {output.read_end.number(), POLLIN, 0},
                                 {errors.read_end.number(), POLLIN, 0}}};
    if (::poll(waits.data(), waits.size(), command.on_wait ? 100 : -1) < 0 && errno != EINTR)
      require_system_call(errno, "wait for a program");
    if (command.on_wait) command.on_wait();
    if (waits[0].revents != 0) feed_pipe(input.write_end, unsent);
    if (waits[1].revents != 0) {
      const std::string_view bytes = drain_pipe(output.read_end, buffer);
      if (command.on_output) command.on_output(bytes);
    }
    if (waits[2].revents != 0) log += drain_pipe(errors.read_end, buffer);
    if (log.size() > longest_log) log.erase(0, log.size() - longest_log);
  }
  input.write_end.close();

  const Ending ending = child.wait();
  if (ending.signal != 0) return {false, message("it was stopped by signal ", ending.signal)};
  CommandResult result{ending.status == 0, last_line(log)};
  if (!result.succeeded && result.complaint.empty())
    result.complaint = message("it exited with status ", ending.status);
  return result;
}

}  // namespace tpds::detail
