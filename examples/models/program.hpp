#pragma once

#include <chrono>
#include <functional>
#include <iostream>
#include <string>
#include <vector>

namespace models {

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

using Arguments = std::vector<std::string>;

/// Runs a program's body, and turns an error into one line and the exit status 1.
inline int run(int argc, char** argv, const std::function<void(const Arguments&)>& body) {
  try {
    body({argv + 1, argv + argc});
    return 0;
  } catch (const std::exception& error) {
    std::cerr << argv[0] << ": " << error.what() << '\n';
    return 1;
  }
}

/// Argument `position` as a positive whole number, or `otherwise` if there are too few.
inline long count(const Arguments& arguments, size_t position, long otherwise) {
  if (position >= arguments.size()) return otherwise;
  const std::string& text = arguments[position];
  if (!text.empty() && text.size() < 10 && text.find_first_not_of("0123456789") == std::string::npos &&
      std::stol(text) > 0)
    return std::stol(text);
  throw std::invalid_argument("an argument is '" + text + "'; expected a positive whole number");
}

}  // namespace models
