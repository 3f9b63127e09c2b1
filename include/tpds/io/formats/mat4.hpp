#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "tpds/io/formats/mat_stream.hpp"
#include "tpds/io/formats/mat_values.hpp"
#include "tpds/io/formats/sparse_forms.hpp"

// MAT 4 is a run of matrices, each after five integers: type, rows, columns, complex and name length.
namespace tpds::detail {

/// A sparse matrix is saved as a table of row, column, real and any imaginary part. The last row has its
/// size.
inline io::Array mat4_sparse(const io::Array& table, ReadGuard& guard) {
  if (table.shape[0] < 1 || table.shape[1] < 3 || table.shape[1] > 4)
    guard.fail("damaged: a sparse matrix has no size");
  const Index count = table.shape[0] - 1;
  const auto column = [&](Index j) { return table.real.begin() + j * (count + 1); };
  io::Array values{.real = {column(2), column(2) + count}};
  if (table.shape[1] == 4) values.imag.assign(column(3), column(3) + count);
  SparseEntries entries({stored_extent(column(0)[count], guard), stored_extent(column(1)[count], guard)},
                        std::move(values), guard);
  for (Index k = 0; k < count; ++k) entries.add(column(0)[k] - 1, column(1)[k] - 1, static_cast<double>(k));
  return std::move(entries).matrix();
}

inline io::Variables open_mat4(const std::shared_ptr<const InputFile>& file, const SharedGuard& guard) {
  constexpr std::array types{number_type<double>,        number_type<float>,
                             number_type<std::int32_t>,  number_type<std::int16_t>,
                             number_type<std::uint16_t>, number_type<std::uint8_t>};
  enum Kind : std::uint64_t { dense, text, sparse };
  io::Variables variables(guard->source());
  for (std::uint64_t offset = 0, number = 1; offset < file->size(); ++number) {
    const std::string header = file->read(offset, 20);
    if (header.size() < 20) guard->fail("cut short in the header of variable ", number);
    const bool big_endian = load_number<std::uint32_t>(header.data(), false) >= 1000;
    const auto word = [&](std::size_t i) -> std::uint64_t {
      return load_number<std::uint32_t>(&header[4 * i], big_endian);
    };
    const std::uint64_t code = word(0) - (big_endian ? 1000 : 0), kind = code % 10, parts = word(3) + 1;
    if (code / 10 >= types.size() || kind > sparse || parts > 2 || word(4) < 1 || word(4) > 4096) {
      guard->fail(offset == 0 ? "not a MAT file, or cut short in its header"
                              : "damaged: a variable has no header");
    }
    const NumberType type = types[code / 10];
    const std::vector<Index> shape{static_cast<Index>(word(1)), static_cast<Index>(word(2))};
    const std::uint64_t start = offset + 20 + word(4), count = word(1) * word(2);
    if (start > file->size() || count > (file->size() - start) / (parts * type.width)) {
      guard->fail("cut short: variable ", number, " claims to be ", io::shape_text(shape),
                  ", but the file has ", file->size(), " bytes");
    }
    const std::uint64_t end = start + count * parts * type.width;
    std::string name = file->read(offset + 20, word(4));
    name = name.substr(0, name.find('\0'));
    offset = end;
    add_when_needed(variables, name, guard, [=](ReadGuard& own) -> io::Value {
      if (kind == text) return matlab_text();
      if (kind == dense) own.check_shape(shape);
      own.reserve(8 * static_cast<double>(count * parts));
      MatStream stream(*file, start, end, false, own);
      io::Array array{.shape = shape, .real = stream.read_numbers(count, type, big_endian)};
      if (parts == 2) array.imag = stream.read_numbers(count, type, big_endian);
      return kind == sparse ? mat4_sparse(array, own) : std::move(array);
    });
  }
  return variables;
}

}  // namespace tpds::detail
