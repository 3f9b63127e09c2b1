#pragma once

#include <zip.h>

#include <algorithm>
#include <deque>
#include <filesystem>
#include <memory>
#include <new>
#include <optional>
#include <string>
#include <utility>

#include "tpds/io/detail/when_needed.hpp"
#include "tpds/io/formats/npy.hpp"
#include "tpds/io/formats/scipy_sparse.hpp"
#include "tpds/io/pending_file.hpp"
#include "tpds/io/variables.hpp"

// NumPy's .npz format: a zip archive of .npy files.
namespace tpds::detail {

struct ZipDeleter {
  void operator()(zip_t* archive) const { zip_discard(archive); }
  void operator()(zip_file_t* member) const { zip_fclose(member); }
  void operator()(zip_source_t* source) const { zip_source_free(source); }
};
template <class Handle>
using ZipHandle = std::unique_ptr<Handle, ZipDeleter>;

/// Grows with the data that is really there, and reads on to the end, where libzip compares the checksum.
inline std::string unpack_member(zip_t* archive, const zip_stat_t& status, ReadGuard& guard) {
  guard.reserve(0, static_cast<double>(status.size));
  const ZipHandle<zip_file_t> member(zip_fopen_index(archive, status.index, 0));
  if (!member) guard.fail("cannot be unpacked: ", zip_strerror(archive));
  std::string bytes;
  std::string chunk(1 << 16, '\0');
  while (const zip_int64_t count = zip_fread(member.get(), chunk.data(), chunk.size())) {
    if (count < 0) guard.fail("damaged: ", zip_file_strerror(member.get()));
    bytes.append(chunk, 0, static_cast<std::size_t>(count));
    if (bytes.size() > status.size) break;
  }
  if (bytes.size() != status.size)
    guard.fail("damaged: it does not have the ", status.size, " bytes claimed");
  return bytes;
}

/// The letters of an array that is one short text, as bytes or as UTF-32.
inline std::string npy_text(std::string_view bytes, const ReadGuard& guard) {
  take_npy_header(bytes, guard);
  std::string text(bytes);
  std::erase(text, '\0');
  return text;
}

/// The arrays of an archive. One that SciPy's save_npz wrote has its matrix too, named after the file.
inline io::Variables open_npz(const std::filesystem::path& path, const SharedGuard& guard) {
  int error = 0;
  const std::shared_ptr<zip_t> archive = ZipHandle<zip_t>(zip_open(path.c_str(), ZIP_RDONLY, &error));
  if (!archive) guard->fail("cut short, damaged or not a .npz file: its zip directory cannot be read");
  io::Variables variables(guard->source());
  std::optional<zip_stat_t> format;
  const zip_int64_t count = zip_get_num_entries(archive.get(), 0);
  for (zip_int64_t i = 0; i < count; ++i) {
    zip_stat_t status;
    if (zip_stat_index(archive.get(), static_cast<zip_uint64_t>(i), 0, &status) != 0) {
      guard->fail("damaged: ", zip_strerror(archive.get()));
    }
    const std::string name = status.name;
    if (name == "format.npy") format = status;
    if (!lower_case(name).ends_with(".npy")) {
      variables.add(name, io::Unreadable{"is not a .npy array"});
      continue;
    }
    add_when_needed(variables, name.substr(0, name.size() - 4), guard, [archive, status](ReadGuard& own) {
      return npy_value(unpack_member(archive.get(), status, own), own);
    });
  }
  const std::vector<std::string> names = variables.names();
  const auto has = [&](const std::string& name) {
    return std::find(names.begin(), names.end(), name) != names.end();
  };
  const std::string stem = path.stem().string();
  if (!format || !has("shape") || !has("data") || has(stem)) return variables;
  add_when_needed(variables, stem, guard, [archive, status = *format, parts = variables](ReadGuard& own) {
    return scipy_sparse(npy_text(unpack_member(archive.get(), status, own), own), parts, own);
  });
  return variables;
}

/// NumPy has no cells short of pickling, so matrices of one size become the frontal slices of one array.
inline io::Array stack_cells(const std::string& name, const io::Cells& cells) {
  if (cells.empty()) return {.shape = {0, 0, 0}};
  const bool complex = std::any_of(cells.begin(), cells.end(), [](const auto& c) { return c.is_complex(); });
  io::Array stack{.shape = {cells[0].extent(0), cells[0].extent(1), std::ssize(cells)}};
  require_memory(element_count(stack.shape) * (complex ? 48 : 24), "writing a cell array as .npz",
                 "use .mat");
  for (const io::Array& cell : cells) {
    if (cell.rank() > 2 || cell.shape != cells[0].shape) {
      throw InvalidArgument("the cells of ", in_quotes(name), " are ", io::shape_text(cells[0].shape),
                            " and ", io::shape_text(cell.shape),
                            "; expected matrices of one size, or a .mat file");
    }
    const io::Array slice = io::to_dense(cell);
    stack.real.insert(stack.real.end(), slice.real.begin(), slice.real.end());
    stack.imag.insert(stack.imag.end(), slice.imag.begin(), slice.imag.end());
    if (complex) stack.imag.resize(stack.real.size());
  }
  return stack;
}

/// Builds the archive in memory: on disk libzip would make a temporary file of its own, unknown to
/// remove_pending_files().
inline void write_npz(const std::filesystem::path& path, const io::Variables& variables) {
  PendingFile pending(path);
  std::deque<std::string> contents;  // libzip reads them only when the archive is closed.
  const ZipHandle<zip_source_t> buffer(zip_source_buffer_create(nullptr, 0, 0, nullptr));
  ZipHandle<zip_t> archive(buffer ? zip_open_from_source(buffer.get(), ZIP_TRUNCATE, nullptr) : nullptr);
  if (!archive) throw std::bad_alloc();
  zip_source_keep(buffer.get());
  const auto require = [&](bool done) {
    if (!done) fail_on_file("write", path, archive ? zip_strerror(archive.get()) : "libzip lost the archive");
  };
  for (const auto& [name, value] : variables.all()) {
    const auto* cells = std::get_if<io::Cells>(&value);
    const std::string& bytes = contents.emplace_back(
        cells != nullptr ? format_npy(stack_cells(name, *cells)) : format_npy(std::get<io::Array>(value)));
    ZipHandle<zip_source_t> member(zip_source_buffer(archive.get(), bytes.data(), bytes.size(), 0));
    require(member != nullptr);
    const zip_int64_t index = zip_file_add(archive.get(), (name + ".npy").c_str(), member.get(), 0);
    require(index >= 0);
    static_cast<void>(member.release());  // The archive owns it now.
    require(zip_set_file_compression(archive.get(), static_cast<zip_uint64_t>(index), ZIP_CM_STORE, 0) == 0);
  }
  require(zip_close(archive.get()) == 0);
  static_cast<void>(archive.release());  // Closing freed it.

  require(zip_source_open(buffer.get()) == 0);
  std::string chunk(1 << 16, '\0');
  while (const zip_int64_t count = zip_source_read(buffer.get(), chunk.data(), chunk.size())) {
    require(count > 0);
    pending.write({chunk.data(), static_cast<std::size_t>(count)});
  }
  require(zip_source_close(buffer.get()) == 0);
  pending.commit();
}

}  // namespace tpds::detail
