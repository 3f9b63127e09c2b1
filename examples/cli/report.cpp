#include "report.hpp"

#include <unistd.h>

#include <iostream>
#include <map>

namespace cli {

std::string with_flags(std::string text) {
  static const std::map<std::string, std::string> flags{{"give a band", "give --band or --band-hz"},
                                                        {"give a narrow band", "give a narrow --band"},
                                                        {"keep_unstable", "--keep-unstable"},
                                                        {"match_dc", "--match-dc"},
                                                        {"stabilize", "--stabilize"},
                                                        {"closed_loop", "--closed-loop"},
                                                        {"TableOptions::inputs", "--inputs"},
                                                        {"TableOptions::outputs", "--outputs"},
                                                        {"TableOptions::time", "--time"},
                                                        {"MistuneOptions::reach", "--reach"},
                                                        {"max_steps", "--max-steps"},
                                                        {"output_rank", "--output-rank"},
                                                        {"observer_order", "--observer-order"},
                                                        {"max_distance", "--max-distance"},
                                                        {"max_bytes", "--max-bytes"},
                                                        {"max_extent", "--max-extent"},
                                                        {"max_rank", "--max-rank"},
                                                        {"max_nesting", "--max-nesting"},
                                                        {"tpds::continuous", "--continuous"},
                                                        {"tpds::discrete", "--discrete"},
                                                        {"HankelSvd::iterative", "--svd iterative"},
                                                        {"above_noise()", "--above-noise"},
                                                        {"DataOptions::rows", "--rows"},
                                                        {"VideoSelection::frames", "--frames"},
                                                        {"VideoSelection::width", "--size"}};
  // Only a word that stands alone, and so is no part of a file's or a variable's name.
  const auto is_among = [&](size_t at, std::string_view marks) {
    return at >= text.size() || marks.find(text[at]) != std::string_view::npos;
  };
  for (const auto& [option, flag] : flags) {
    for (size_t at = 0; (at = text.find(option, at)) != std::string::npos; ++at) {
      if (is_among(at - 1, " (") && is_among(at + option.size(), " ),;\n"))
        text.replace(at, option.size(), flag);
    }
  }
  return text;
}

Report::Report(const Arguments& arguments, tpds::io::OutputKind output) : arguments_(arguments) {
  using tpds::io::OutputKind;
  std::vector<std::filesystem::path> inputs{arguments.input};
  if (!arguments.second_input.empty()) inputs.emplace_back(arguments.second_input);
  if (!arguments.pattern.empty()) inputs.emplace_back(arguments.pattern);
  if (!arguments.amplitude_table.empty())
    tpds::io::check_output(arguments.amplitude_table, OutputKind::table, inputs);
  if (!arguments.output.empty()) tpds::io::check_output(arguments.output, output, inputs);
  if (!arguments.plot.empty()) tpds::io::check_output(arguments.plot, OutputKind::figure, inputs);
  if (!arguments.render.empty()) tpds::io::check_output(arguments.render, OutputKind::video, inputs);
}

Report::~Report() { erase_bar(); }

tpds::Progress Report::progress(const std::string& task) {
  if (isatty(STDERR_FILENO) == 0) return {};
  return [this, task](tpds::Index done, tpds::Index total) {
    constexpr tpds::Index width = 40;
    std::string bar = "[" + std::string(static_cast<size_t>(width * done / total), '#');
    bar.resize(width + 1, ' ');
    bar += "] " + std::to_string(100 * done / total) + "% of " + task;
    bar.resize(std::max(bar.size(), bar_.size()), ' ');
    if (bar != bar_) std::cerr << '\r' << bar << std::flush;
    bar_ = bar;
    return true;
  };
}

void Report::erase_bar() {
  if (!bar_.empty()) std::cerr << '\r' << std::string(bar_.size(), ' ') << '\r' << std::flush;
  bar_.clear();
}

void Report::plot(const std::function<std::vector<tpds::io::Panel>()>& panels) {
  if (arguments_.plot.empty()) return;
  try {
    tpds::io::write_figure(arguments_.plot,
                           {std::filesystem::path(arguments_.input).filename().string(), panels()});
    say("Wrote ", arguments_.plot);
  } catch (const tpds::Error& error) {
    erase_bar();
    const std::string warning = std::string("there is no plot: ") + error.what();
    std::cerr << "tpds: " << warning << '\n';
    said_warnings_.push_back(warning);
  }
}

void Report::print() {
  erase_bar();
  for (auto* list : {&said_warnings_, &warnings_})
    std::transform(list->begin(), list->end(), list->begin(), with_flags);
  if (arguments_.json) {
    said_warnings_.insert(said_warnings_.end(), warnings_.begin(), warnings_.end());
    set("warnings", said_warnings_);
    set("seconds", seconds());
    std::cout << json_.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) << '\n';
  } else {
    std::cout << text_.str();
    for (const std::string& warning : warnings_) std::cout << "warning: " << warning << '\n';
  }
  if (!std::cout.flush()) throw tpds::FileError("cannot write to standard output");
}

tpds::io::Variables read_system_variables(const std::string& path, const Arguments& arguments) {
  if (!tpds::io::is_deck(path)) {
    auto variables = tpds::io::open_variables(path, arguments.limits);
    if (!tpds::io::has_sector(variables)) return variables;
  }
  throw UsageError(
      path +
      " is a sector; tpds modes takes it, and tpds reduce with --force and a band makes a model of it");
}

}  // namespace cli
