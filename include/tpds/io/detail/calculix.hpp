#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <filesystem>
#include <string>
#include <vector>

#include "tpds/core/parallel.hpp"
#include "tpds/core/progress.hpp"
#include "tpds/io/detail/command.hpp"
#include "tpds/io/detail/deck_matrices.hpp"
#include "tpds/io/detail/temporary_folder.hpp"
#include "tpds/io/formats/deck.hpp"

// A CalculiX deck's matrices: from the files beside it, or from a run of ccx.

namespace tpds::detail {

inline void require_solid_elements(const Deck& deck, const ReadGuard& guard) {
  for (const auto& [number, element] : deck.mesh.elements) {
    if (!is_expanded(element.type)) continue;
    guard.fail("element ", number, " has *ELEMENT, TYPE=", element.type,
               ", and CalculiX expands shells, beams and plane elements into solids on nodes that its export "
               "does not "
               "name; mesh that part with solid (C3D) elements");
  }
}

/// Reads job.sti, job.mas and job.dof.
inline DeckMatrices read_calculix_export(const std::array<std::filesystem::path, 3>& files,
                                         ReadGuard& guard) {
  DeckMatrices matrices;
  guard.set_source(files[2].string());
  matrices.dofs = parse_dof_table(read_text_file(files[2], guard), guard);
  for (const size_t i : {size_t{0}, size_t{1}}) {
    const ExportedMatrix& matrix = (i == 0 ? matrices.stiffness : matrices.mass) =
        read_exported_matrix(files[i], guard);
    const Index rows = std::ssize(matrices.dofs);
    const auto& last = matrix.entries.back();
    if (matrix.dofs.empty() && matrix.size <= rows && (i == 1 || last.column == rows - 1)) continue;
    guard.fail(
        "it has ", matrix.size, " rows, but ", files[2].filename().string(), " has ", rows,
        " dofs, so one is cut short or from another run; export them again, or delete them to have ccx run");
  }
  return matrices;
}

/// A field as ccx reads it right: it takes only the first 20 characters of a number.
inline std::string calculix_field(const std::string& field) {
  constexpr size_t widest = 20;
  const auto value = field.size() > widest ? parse_real(field) : std::nullopt;
  std::string text = field;
  for (int digits = 17; value && text.size() > widest; --digits) {
    std::array<char, 32> buffer{};
    text.assign(buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), *value,
                                             std::chars_format::general, digits)
                                   .ptr);
  }
  return text;
}

/// The model without its cyclic tie, any further cards, and one step that exports its matrices.
inline std::string export_deck(const Deck& deck, const std::string& more = "") {
  std::string text;
  const auto add_line = [&](const DeckLine& line) {
    for (size_t i = 0; i < line.fields.size(); ++i)
      text.append(i > 0 ? "," : "").append(calculix_field(line.fields[i]));
    text += line.fields.empty() ? ",\n" : "\n";
  };
  for (const Card& card : deck.cards) {
    if (card.keyword == "STEP") break;
    if (Deck::is_cyclic_card(card) || card.keyword == "BOUNDARY" || card.keyword == "HEADING") continue;
    add_line(card.head);
    for (const DeckLine& line : card.data) add_line(line);
  }
  if (!deck.clamped.empty()) text += "*BOUNDARY\n";
  for (const Dof& dof : deck.clamped) text += message(dof.node, ",", dof.direction, ",", dof.direction, "\n");
  return text + more + "*STEP\n*FREQUENCY,SOLVER=MATRIXSTORAGE\n*END STEP\n";
}

/// The lines of ccx's log from the first `marker` to the next blank one, on one line.
inline std::string calculix_complaint(const std::string& log, const char* marker) {
  constexpr size_t longest = 300;
  const size_t start = log.find(marker);
  if (start == std::string::npos) return "";
  std::string text = one_line(log.substr(start, log.find("\n\n", start) - start));
  text.erase(std::unique(text.begin(), text.end(), [](char a, char b) { return a == ' ' && b == ' '; }),
             text.end());
  return std::string(trimmed(text.substr(0, longest)));
}

inline void require_no_history(const Deck& deck) {
  if (deck.history == nullptr) return;
  deck.history->head.fail(
      "the matrices cannot be exported with this ", deck.history->title(), ": ", deck.history_reason,
      "; remove it, or export them yourself and put the .sti, .mas and .dof files beside the deck");
}

/// Has ccx run an export_deck() in a temporary folder. `need` says why, in case there is no ccx.
inline DeckMatrices run_calculix(const std::string& text, const char* need, const Progress& progress,
                                 ReadGuard& guard, std::vector<std::string>& warnings) {
  const TemporaryFolder folder({"job.inp", "job.sti", "job.mas", "job.dof", "job.dat", "job.frd", "job.sta",
                                "job.cvg", "job.12d", "spooles.out"});
  io::write_file(folder.path() / "job.inp", text);

  constexpr size_t longest_log = 1 << 20;
  std::string log;
  Monitor monitor(progress, 1);
  CommandResult result;
  try {
    result = run_command(
        {.arguments = {"ccx", "-i", "job"},
         .package = "calculix-ccx",
         .on_output = [&](std::string_view bytes) { log += log.size() < longest_log ? bytes : ""; },
         .folder = folder.path(),
         .setting = chosen_threads > 0 ? message("NUMBER_OF_CPUS=", chosen_threads.load()) : "",
         .on_wait = [&] { monitor.poll(); }});
  } catch (const io::MissingProgram& error) {
    throw io::MissingProgram(one_line(message(guard.source(), ": ", need, ", and ", error.what())));
  }
  const std::array files{folder.path() / "job.sti", folder.path() / "job.mas", folder.path() / "job.dof"};
  const std::string error = calculix_complaint(log, "*ERROR");
  if (std::error_code absent;
      !result.succeeded || !error.empty() || !std::filesystem::exists(files[2], absent))
    guard.fail("ccx could not export the matrices: ", !error.empty()     ? error
                                                      : result.succeeded ? "it wrote none"
                                                                         : result.complaint);
  // ccx goes on past a card that it does not know, which then changes nothing.
  if (const std::string warning = calculix_complaint(log, "*WARNING"); !warning.empty())
    warnings.push_back("ccx says: " + warning);
  monitor.advance();
  const std::string source = guard.source();
  DeckMatrices matrices = read_calculix_export(files, guard);
  guard.set_source(source);
  return matrices;
}

}  // namespace tpds::detail
