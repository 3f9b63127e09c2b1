#pragma once

// The kinds of value that an option takes.

#include <CLI/CLI.hpp>
#include <charconv>
#include <set>

#include "commands.hpp"

namespace cli {

using tpds::Index;

/// Reads a whole number in base 10. CLI11's own conversion would take 010 for 8.
inline Index whole_number(const std::string& option, const std::string& text, Index least) {
  Index value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc{} && end == text.data() + text.size() && value >= least) return value;
  throw CLI::ValidationError(option + " is '" + text + "'; expected a whole number of at least " +
                             std::to_string(least));
}

inline CLI::Option* add_count(CLI::App& app, const std::string& name, Index least,
                              const std::function<void(Index)>& store, const std::string& help) {
  return app
      .add_option_function<std::string>(
          name, [=](const std::string& text) { store(whole_number(name, text, least)); }, help)
      ->type_name("N");
}

inline CLI::Option* add_number(CLI::App& app, const std::string& name,
                               const std::function<void(double)>& store, const std::string& help) {
  const auto check = [=](double value) {
    if (!(value >= 0) || std::isinf(value))
      throw CLI::ValidationError(name + " is " + std::to_string(value) +
                                 "; expected a finite number of at least 0");
    store(value);
  };
  return app.add_option_function<double>(name, check, help)->type_name("X");
}

inline std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> parts(1);
  for (const char c : text)
    c == separator ? static_cast<void>(parts.emplace_back()) : parts.back().push_back(c);
  return parts;
}

/// An option of several numbers, in one of the allowed `counts`. `form` shows them, with their separator.
inline CLI::Option* add_numbers(CLI::App& app, const std::string& name, const std::string& form,
                                const std::set<size_t>& counts,
                                const std::function<void(const std::vector<double>&)>& store,
                                const std::string& help) {
  const auto read = [=](const std::string& text) {
    std::vector<double> numbers;
    const std::vector<std::string> parts = split(text, form.find(':') == std::string::npos ? ',' : ':');
    for (const std::string& part : parts) {
      if (double number = 0; CLI::detail::lexical_cast(part, number) && std::isfinite(number))
        numbers.push_back(number);
    }
    if (numbers.size() != parts.size() || !counts.contains(numbers.size()))
      throw CLI::ValidationError(name + " is '" + text + "'; expected " + form);
    try {
      store(numbers);
    } catch (const tpds::InvalidArgument& error) {
      throw CLI::ValidationError(name + ": " + error.what());
    }
  };
  return app.add_option_function<std::string>(name, read, help)->type_name(form);
}

/// An option of names that are separated by commas.
inline CLI::Option* add_names(CLI::App& app, const std::string& name, std::vector<std::string>& names,
                              const std::string& help) {
  return app.add_option_function<std::string>(
      name, [&names](const std::string& text) { names = split(text, ','); }, help);
}

/// Refuses any of these options that was given.
inline void refuse(const CLI::App& command, std::initializer_list<const char*> names, const char* reason) {
  for (const char* name : names) {
    if (command.count(name) > 0) throw CLI::ValidationError(name + std::string(reason));
  }
}

}  // namespace cli
