#pragma once

#include <matio.h>

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "tpds/io/detail/read_guard.hpp"
#include "tpds/io/formats/bytes.hpp"
#include "tpds/io/formats/mat_stream.hpp"

// matio trusts the sizes in a MAT 4 or 5 file: it allocates what they claim, and returns whatever part of the
// data is there. So every size is checked against the bytes that follow before matio sees the file.
namespace tpds::detail {

/// A top-level variable as its header gives it. matio drops an object's name and class.
struct MatHeading {
  std::string name;
  bool is_object = false;
  std::string class_name{};
};

/// Our files give their variable count after this text, since a cut between two variables leaves a valid
/// file.
inline constexpr std::string_view mat_count_mark = "MATLAB 5.0 MAT-file, written by tpds, variables: ";

class Mat5Checker {
 public:
  Mat5Checker(MatStream& stream, bool big_endian, ReadGuard& guard)
      : stream_(stream), big_endian_(big_endian), guard_(guard) {}

  /// Checks the array that comes next, which must stop by `limit`, and all that is nested in it.
  MatHeading check_array(std::uint64_t limit, Index depth) {
    guard_.check_nesting(depth);
    const Element array = next_element(limit);
    require(array.type == MAT_T_MATRIX, "an element is not an array");
    MatHeading heading;
    if (array.size > 0) heading = check_contents(array.end, depth);
    stream_.skip_to(array.end);
    return heading;
  }

 private:
  struct Element {
    std::uint32_t type = 0;
    std::uint64_t size = 0;
    std::uint64_t end = 0;
  };

  // What matio and we spend on a cell or a field, however small it is.
  static constexpr double bytes_per_child = 400;

  void require(bool holds, const char* fault) const {
    if (!holds) guard_.fail("damaged: ", fault);
  }

  std::uint32_t word(const std::string& bytes, std::size_t index) const {
    require(bytes.size() >= 4 * index + 4, "an array's header is too short");
    return load_number<std::uint32_t>(&bytes[4 * index], big_endian_);
  }

  /// Reads a tag. Up to four bytes of data share the tag's eight, and longer data is padded to eight.
  Element next_element(std::uint64_t limit) {
    require(stream_.position() + 8 <= limit, "an array lacks one of its parts");
    const std::uint32_t first = word(stream_.read(4), 0);
    if (first >> 16 != 0) {
      require(first >> 16 <= 4, "a short element claims more than four bytes");
      return {first & 0xffff, first >> 16, stream_.position() + 4};
    }
    const std::uint64_t size = word(stream_.read(4), 0);
    require(stream_.position() + size <= limit, "a part of an array claims more bytes than the array has");
    return {first, size, std::min(limit, stream_.position() + (size + 7) / 8 * 8)};
  }

  std::string read_header_element(std::uint64_t limit) {
    const Element element = next_element(limit);
    require(element.size <= 1 << 16, "an array's header is too long");
    std::string bytes = stream_.read(element.size);
    stream_.skip_to(element.end);
    return bytes;
  }

  /// Passes over an element of numbers, and returns how many it has.
  double skip_numbers(std::uint64_t limit) {
    const Element element = next_element(limit);
    require(element.type <= MAT_T_UTF32, "an array has an unknown number type");
    const std::size_t width = Mat_SizeOf(static_cast<matio_types>(element.type));
    require(width > 0, "an array has an unknown number type");
    const std::uint64_t count = element.size / width;
    guard_.reserve(8 * static_cast<double>(count));
    stream_.skip_to(element.end);
    return static_cast<double>(count);
  }

  void check_children(double count, std::uint64_t end, Index depth) {
    require(8 * count <= static_cast<double>(end - stream_.position()), "a cell or struct lacks elements");
    guard_.reserve(bytes_per_child * count);
    for (auto left = static_cast<Index>(count); left > 0; --left) check_array(end, depth + 1);
  }

  double field_count(std::uint64_t end) {
    const std::uint64_t name_length = word(read_header_element(end), 0);
    const Element names = next_element(end);
    require(name_length > 0 || names.size == 0, "a struct's field names have no length");
    guard_.reserve(static_cast<double>(names.size));
    stream_.skip_to(names.end);
    const std::uint64_t count = names.size == 0 ? 0 : names.size / name_length;
    return static_cast<double>(count);
  }

  void check_sparse(const std::vector<Index>& shape, bool complex, std::uint64_t end) {
    require(shape.size() == 2, "a sparse array is not a matrix");
    skip_numbers(end);
    require(skip_numbers(end) == static_cast<double>(shape[1] + 1), "a sparse matrix lacks columns");
    skip_numbers(end);
    if (complex) skip_numbers(end);
  }

  MatHeading check_contents(std::uint64_t end, Index depth) {
    const std::uint32_t flags = word(read_header_element(end), 0);
    const std::uint32_t kind = flags & 0xff;
    const bool complex = (flags & MAT_F_COMPLEX) != 0;
    if (kind == MAT_C_OPAQUE) {
      MatHeading heading{read_header_element(end), true};
      read_header_element(end);  // The type system, such as MCOS.
      heading.class_name = read_header_element(end);
      return heading;
    }
    const std::string extents = read_header_element(end);
    std::vector<Index> shape;
    for (std::size_t axis = 0; axis < extents.size() / 4; ++axis) shape.push_back(word(extents, axis));
    require(!shape.empty(), "an array has no shape");
    guard_.check_shape(shape);
    const double count = element_count(shape);
    MatHeading heading{read_header_element(end), kind == MAT_C_OBJECT};
    if (heading.is_object) heading.class_name = read_header_element(end);

    if (kind == MAT_C_CELL || kind == MAT_C_FUNCTION) {
      check_children(count, end, depth);
    } else if (kind == MAT_C_STRUCT || kind == MAT_C_OBJECT) {
      check_children(count * field_count(end), end, depth);
    } else if (kind == MAT_C_SPARSE) {
      check_sparse(shape, complex, end);
    } else if (kind == MAT_C_CHAR) {
      guard_.reserve(2 * count);
    } else if (kind >= MAT_C_DOUBLE && kind <= MAT_C_UINT64 && count > 0) {
      for (int part = 0; part < (complex ? 2 : 1); ++part) {
        if (const double found = skip_numbers(end); found != count) {
          guard_.fail("damaged: an array claims to be ", io::shape_text(shape), " but has ", found,
                      " elements");
        }
      }
    }
    return heading;
  }

  MatStream& stream_;
  bool big_endian_;
  ReadGuard& guard_;
};

inline std::vector<MatHeading> check_mat5_framing(const InputFile& file, bool big_endian, ReadGuard& guard) {
  std::vector<MatHeading> headings;
  for (std::uint64_t offset = 128; offset < file.size();) {
    const std::string tag = file.read(offset, 8);
    const std::uint64_t end =
        offset + 8 + (tag.size() < 8 ? 0 : load_number<std::uint32_t>(&tag[4], big_endian));
    if (end > file.size()) {
      guard.fail("cut short: variable ", headings.size() + 1, " runs to byte ", end, ", but the file has ",
                 file.size());
    }
    const bool compressed = load_number<std::uint32_t>(tag.data(), big_endian) == MAT_T_COMPRESSED;
    MatStream stream(file, compressed ? offset + 8 : offset, end, compressed, guard);
    headings.push_back(
        Mat5Checker(stream, big_endian, guard).check_array(compressed ? UINT64_MAX : end - offset, 0));
    stream.finish();
    offset = end;
  }
  if (const std::string text = file.read(0, 116); text.starts_with(mat_count_mark)) {
    const std::string count = text.substr(mat_count_mark.size());
    const auto written = parse_whole<std::size_t>(count.substr(0, count.find_first_not_of("0123456789")));
    if (written > headings.size())
      guard.fail("cut short after ", headings.size(), " of ", *written, " variables");
  }
  return headings;
}

/// MAT 4 is a run of matrices, each after five integers: type, rows, columns, complex and name length.
inline std::vector<MatHeading> check_mat4_framing(const InputFile& file, ReadGuard& guard) {
  constexpr std::array<std::uint64_t, 6> widths{8, 4, 4, 2, 2, 1};
  constexpr std::array<NumberLoader, 6> loaders{load_as_double<double>,        load_as_double<float>,
                                                load_as_double<std::int32_t>,  load_as_double<std::int16_t>,
                                                load_as_double<std::uint16_t>, load_as_double<std::uint8_t>};
  std::vector<MatHeading> headings;
  for (std::uint64_t offset = 0; offset < file.size();) {
    const std::string header = file.read(offset, 20);
    if (header.size() < 20) guard.fail("cut short in the header of variable ", headings.size() + 1);
    const bool big_endian = load_number<std::uint32_t>(header.data(), false) >= 1000;
    const auto word = [&](std::size_t i) -> std::uint64_t {
      return load_number<std::uint32_t>(&header[4 * i], big_endian);
    };
    const std::uint64_t type = word(0) - (big_endian ? 1000 : 0);
    const std::uint64_t precision = type / 10;
    if (precision >= widths.size() || type % 10 > 2 || word(3) > 1 || word(4) < 1 || word(4) > 4096) {
      guard.fail(offset == 0 ? "not a MAT file, or cut short in its header"
                             : "damaged: a variable has no header");
    }
    const std::vector<Index> shape{static_cast<Index>(word(1)), static_cast<Index>(word(2))};
    const double count = element_count(shape) * static_cast<double>(word(3) + 1);
    const std::uint64_t data = offset + 20 + word(4);
    const std::uint64_t width = widths[precision];
    if (static_cast<double>(data) + count * static_cast<double>(width) > static_cast<double>(file.size())) {
      guard.fail("cut short: variable ", headings.size() + 1, " claims to be ", io::shape_text(shape),
                 ", but the file has ", file.size(), " bytes");
    }
    guard.check_shape(shape);
    guard.reserve(8 * count);
    if (type % 10 == 2) {
      // A sparse matrix is a table of entries whose last row gives its size.
      if (shape[0] < 1 || shape[1] < 3 || shape[1] > 4) guard.fail("damaged: a sparse matrix has no size");
      const std::string last = file.read(data + (2 * word(1) - 1) * width, width);
      const double columns = loaders[precision](last.data(), big_endian);
      if (!(columns >= 0)) guard.fail("damaged: a sparse matrix claims ", columns, " columns");
      guard.reserve(12 * columns);
    }
    const std::string name = file.read(offset + 20, word(4));
    headings.push_back({name.substr(0, name.find('\0'))});
    offset = data + static_cast<std::uint64_t>(count) * width;
  }
  return headings;
}

}  // namespace tpds::detail
