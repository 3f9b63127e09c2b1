#pragma once

#include <zlib.h>

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <system_error>
#include <vector>

#include "tpds/io/detail/descriptor.hpp"
#include "tpds/io/formats/deck_cards.hpp"

// Finding and opening a deck, the files that it includes, and those beside it.

namespace tpds::detail {

/// "job" for job.inp and job.inp.gz, and nothing for any other name.
inline std::optional<std::string> job_name(const std::filesystem::path& path) {
  const std::filesystem::path plain = lower_extension(path) == ".gz" ? path.stem() : path.filename();
  return lower_extension(plain) == ".inp" ? std::optional(plain.stem().string()) : std::nullopt;
}

/// A file's bytes, unpacked if gzip packed them.
inline std::string read_text_file(const std::filesystem::path& path, ReadGuard& guard) {
  const InputFile file(path);
  guard.reserve(0, static_cast<double>(file.size()));
  if (file.read(0, 2) != "\x1f\x8b") return file.read(0, file.size());

  const std::unique_ptr<gzFile_s, decltype(&gzclose)> packed(gzopen(path.c_str(), "rbe"), gzclose);
  if (!packed) fail_on_file("read", path, errno);
  std::string text, piece(1 << 16, '\0');
  for (int count = 0;
       (count = gzread(packed.get(), piece.data(), static_cast<unsigned>(piece.size()))) > 0;) {
    guard.reserve(0, static_cast<double>(text.size()) + count);
    text.append(piece, 0, static_cast<size_t>(count));
  }
  int status = Z_OK;
  gzerror(packed.get(), &status);
  if (status != Z_OK) fail_on_file("read", path, "its gzip data is cut short or damaged");
  return text;
}

/// A deck with the files that it includes.
class DeckFiles {
 public:
  explicit DeckFiles(std::filesystem::path deck) : deck_(std::move(deck)) {}

  const std::filesystem::path& deck() const { return deck_; }

  std::vector<Card> read(ReadGuard& guard) {
    // The solvers look in the folder that they run in, which is the deck's; a reader would look beside the
    // line.
    const auto include = [&](std::string name, const DeckLine& from) {
      std::replace(name.begin(), name.end(), '\\', '/');
      for (const auto& folder : {deck_.parent_path(), std::filesystem::path(*from.file).parent_path()}) {
        if (const auto found = in_any_case(folder / name); !found.empty()) return open(found, guard);
      }
      from.fail("there is no file ", in_quotes(name), " to include");
    };
    return CardReader(include, guard).read(open(deck_, guard));
  }

  /// The file job + ending beside the deck, or an empty path.
  std::filesystem::path beside(const std::string& ending) const {
    return in_any_case(deck_.parent_path() / (job_name(deck_).value_or(deck_.stem().string()) + ending));
  }

  /// The part of the deck that was changed after this file, or an empty path.
  std::filesystem::path newer_than(const std::filesystem::path& file) const {
    // Copying or unpacking a folder stamps its files in any order, within about this.
    constexpr std::chrono::seconds together(2);
    std::error_code error;
    const auto exported = std::filesystem::last_write_time(file, error);
    for (const auto& part : read_) {
      if (const auto changed = std::filesystem::last_write_time(part, error);
          !error && changed > exported + together)
        return part;
    }
    return {};
  }

 private:
  DeckText open(const std::filesystem::path& path, ReadGuard& guard) {
    read_.push_back(path);
    return {path.string(), read_text_file(path, guard)};
  }

  /// The file of this name or, as decks from Windows need, of this name in another letter case.
  static std::filesystem::path in_any_case(const std::filesystem::path& path) {
    std::error_code error;
    if (std::filesystem::exists(path, error)) return path;
    std::filesystem::directory_iterator entry(path.has_parent_path() ? path.parent_path() : ".", error);
    for (; !error && entry != std::filesystem::directory_iterator(); entry.increment(error)) {
      if (lower_case(entry->path().filename().string()) == lower_case(path.filename().string()))
        return path.parent_path() / entry->path().filename();
    }
    return {};
  }

  std::filesystem::path deck_;
  std::vector<std::filesystem::path> read_;
};

}  // namespace tpds::detail
