#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "tpds/io/formats/mat_stream.hpp"
#include "tpds/io/formats/mat_values.hpp"
#include "tpds/io/formats/sparse_forms.hpp"

// The inside of one variable of a MAT 5 file: tagged elements, of which an array holds others.
namespace tpds::detail {

/// An array as far as its name.
struct Mat5Heading {
  enum Kind { cell = 1, structure, object, text, sparse, first_dense, last_dense = 15, function, opaque };

  /// Where it claims to end in the stream.
  std::uint64_t end = 0;
  /// 0 for the empty element that stands for [] in a cell or a field.
  std::uint32_t kind = 0;
  bool is_complex = false, is_logical = false;
  std::vector<Index> shape{0, 0};
  std::string name{}, class_name{};

  bool is_one_struct() const { return kind == structure && element_count(shape) == 1; }
  bool is_object() const { return kind == object || kind == opaque; }
};

class Mat5Elements {
 public:
  Mat5Elements(MatStream& stream, bool big_endian, ReadGuard& guard)
      : stream_(stream), big_endian_(big_endian), guard_(guard) {}

  std::uint64_t position() const { return stream_.position(); }

  /// Of the array that comes next, which must stop by `limit`.
  Mat5Heading heading(std::uint64_t limit) {
    const Element array = next_element(limit);
    require(array.type == array_type, "an element is not an array");
    Mat5Heading found{.end = array.end};
    if (array.size == 0) return found;
    const std::uint32_t flags = word(bytes(found.end), 0);
    found.kind = flags & 0xff;
    found.is_complex = (flags & 0x800) != 0;
    found.is_logical = (flags & 0x200) != 0;
    require(found.kind > 0, "an array has no class");
    if (found.kind != Mat5Heading::opaque) {
      const std::string extents = bytes(found.end);
      require(extents.size() >= 4, "an array has no shape");
      found.shape.clear();
      for (std::size_t axis = 0; axis < extents.size() / 4; ++axis)
        found.shape.push_back(word(extents, axis));
    }
    found.name = bytes(found.end);
    if (found.kind == Mat5Heading::opaque) bytes(found.end);  // The type system, such as MCOS.
    if (found.is_object()) found.class_name = bytes(found.end);
    return found;
  }

  /// After a struct's heading. Its fields come next.
  std::vector<std::string> field_names(std::uint64_t end) {
    const std::size_t length = word(bytes(end), 0);
    const std::string all = bytes(end, 1 << 26);
    require(length > 0 || all.empty(), "a struct's field names have no length");
    std::vector<std::string> names;
    for (std::size_t at = 0; at < all.size(); at += length) {
      guard_.reserve(bytes_per_member);
      const std::string padded = all.substr(at, length);
      names.push_back(padded.substr(0, padded.find('\0')));
    }
    return names;
  }

  /// Passes over what is left of an array, whatever that is, and returns by how much it fell short of `end`.
  ///
  /// Octave 7 claims 4 bytes too many for a text matrix of 3 or 4 letters, and so for all that holds it.
  std::uint64_t skip_rest(std::uint64_t end, std::uint64_t shortfall = 0, int depth = 0) {
    constexpr int deepest = 200;
    while (position() + shortfall + 8 <= end) {
      const Element element = next_tag();
      if (element.type == array_type && element.end <= end && depth < deepest) {
        shortfall += skip_rest(element.end, 0, depth + 1);
      } else {
        stream_.skip_to(std::max(position(), std::min(element.end, end - shortfall)));
      }
    }
    return end - std::min(end, position());
  }

  /// The contents of an array, after its heading.
  io::Value value(const Mat5Heading& array, Index depth) {
    guard_.check_nesting(depth);
    if (array.kind == 0) return io::Array{};
    if (array.is_object()) return matlab_object(array.class_name);
    if (array.kind == Mat5Heading::text) return matlab_text();
    if (array.kind == Mat5Heading::function) return matlab_function();
    if (array.is_one_struct()) return io::Unreadable{"is not a numeric array"};
    if (array.kind == Mat5Heading::structure) return matlab_struct_array(array.shape);
    if (array.kind > Mat5Heading::last_dense)
      return io::Unreadable{"is stored in a form that cannot be read"};
    guard_.check_shape(array.shape);
    if (array.kind == Mat5Heading::cell) return cells(array, depth);
    return array.kind == Mat5Heading::sparse ? sparse(array, numbers(array.end)) : dense(array);
  }

 private:
  struct Element {
    std::uint32_t type = 0;
    std::uint64_t size = 0;
    std::uint64_t end = 0;
  };

  static constexpr std::uint32_t array_type = 14;

  void require(bool holds, const char* fault) const {
    if (!holds) guard_.fail("damaged: ", fault);
  }

  std::uint32_t word(const std::string& bytes, std::size_t index) const {
    require(bytes.size() >= 4 * index + 4, "an array's header is too short");
    return load_number<std::uint32_t>(&bytes[4 * index], big_endian_);
  }

  /// Up to four bytes of data share the tag's eight, and longer data is padded to eight.
  Element next_tag() {
    const std::uint32_t first = word(stream_.read(4), 0);
    if (first >> 16 != 0) return {first & 0xffff, first >> 16, position() + 4};
    const std::uint64_t size = word(stream_.read(4), 0);
    return {first, size, position() + (first == array_type ? size : (size + 7) / 8 * 8)};
  }

  Element next_element(std::uint64_t limit) {
    require(position() + 8 <= limit, "an array lacks one of its parts");
    Element element = next_tag();
    element.end = std::min(element.end, limit);
    require(position() + element.size <= element.end,
            "a part of an array claims more bytes than the array has");
    return element;
  }

  std::string bytes(std::uint64_t limit, std::uint64_t most = 1 << 16) {
    const Element element = next_element(limit);
    require(element.size <= most, "an array's header is too long");
    std::string found = stream_.read(element.size);
    stream_.skip_to(element.end);
    return found;
  }

  /// Numbers may be stored in any type that holds them exactly.
  std::vector<double> numbers(std::uint64_t limit) {
    constexpr NumberType none{};
    constexpr std::array types{none,
                               number_type<std::int8_t>,
                               number_type<std::uint8_t>,
                               number_type<std::int16_t>,
                               number_type<std::uint16_t>,
                               number_type<std::int32_t>,
                               number_type<std::uint32_t>,
                               number_type<float>,
                               none,
                               number_type<double>,
                               none,
                               none,
                               number_type<std::int64_t>,
                               number_type<std::uint64_t>};
    const Element element = next_element(limit);
    require(element.type < types.size() && types[element.type].width > 0,
            "an array has an unknown number type");
    const std::uint64_t count = element.size / types[element.type].width;
    guard_.reserve(8 * static_cast<double>(count));
    std::vector<double> values = stream_.read_numbers(count, types[element.type], big_endian_);
    stream_.skip_to(element.end);
    return values;
  }

  io::Array values_of(const Mat5Heading& array) {
    io::Array found{.shape = array.shape, .real = numbers(array.end)};
    if (array.is_complex) found.imag = numbers(array.end);
    require(!array.is_complex || found.imag.size() == found.real.size(),
            "an array's two parts differ in length");
    return found;
  }

  io::Array dense(const Mat5Heading& array) {
    if (element_count(array.shape) == 0) return {.shape = array.shape};
    io::Array found = values_of(array);
    // Octave 7 gives a sparse logical matrix the class of a dense one, so these were its row indices.
    if (array.is_logical && position() + 8 <= array.end) return sparse(array, found.real);
    if (static_cast<double>(found.real.size()) != element_count(array.shape)) {
      guard_.fail("damaged: an array claims to be ", io::shape_text(array.shape), " but has ",
                  found.real.size(), " elements");
    }
    return found;
  }

  io::Array sparse(const Mat5Heading& array, const std::vector<double>& rows) {
    const std::vector<double> starts = numbers(array.end);
    require(array.shape.size() == 2 && std::ssize(starts) == array.shape[1] + 1,
            "a sparse matrix lacks columns");
    io::Array values = values_of(array);
    // MATLAB gives a logical matrix's bytes the type of doubles.
    if (array.is_logical && static_cast<double>(values.real.size()) < starts.back())
      values = {.real = std::vector<double>(rows.size(), 1)};
    return from_compressed_columns(array.shape, starts, rows, std::move(values), guard_);
  }

  io::Value cells(const Mat5Heading& array, Index depth) {
    require(8 * element_count(array.shape) <= static_cast<double>(array.end - position()),
            "a cell array lacks elements");
    return matlab_cells(array.shape, guard_, [&] {
      const Mat5Heading cell = heading(array.end);
      io::Value found = value(cell, depth + 1);
      skip_rest(cell.end);
      return found;
    });
  }

  MatStream& stream_;
  bool big_endian_;
  ReadGuard& guard_;
};

}  // namespace tpds::detail
