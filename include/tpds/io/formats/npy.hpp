#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "tpds/io/array.hpp"
#include "tpds/io/detail/read_guard.hpp"
#include "tpds/io/detail/text.hpp"
#include "tpds/io/formats/bytes.hpp"
#include "tpds/io/variables.hpp"

// NumPy's .npy format, versions 1 to 3: a magic string, a Python dictionary, then the raw elements.
namespace tpds::detail {

inline constexpr std::string_view npy_magic = "\x93NUMPY";

struct NpyHeader {
  std::string type;  // Such as "<f8", or "record" for a list of fields.
  bool fortran_order = false;
  std::vector<Index> shape;
};

class NpyHeaderParser {
 public:
  NpyHeaderParser(std::string_view text, const ReadGuard& guard) : rest_(text), guard_(guard) {}

  NpyHeader parse() {
    std::optional<std::string> type;
    std::optional<bool> fortran_order;
    std::optional<std::vector<Index>> shape;
    expect("{");
    while (!accept("}")) {
      const std::string key = string();
      expect(":");
      if (key == "descr") {
        if (accept("[")) return {"record", false, {}};
        type = string();
      } else if (key == "fortran_order") {
        fortran_order = accept("True");
        if (!*fortran_order) expect("False");
      } else if (key == "shape") {
        shape = tuple();
      } else {
        guard_.fail("the .npy header has the unknown key ", excerpt(key));
      }
      accept(",");
    }
    if (!type || !fortran_order || !shape) guard_.fail("the .npy header lacks descr, fortran_order or shape");
    return {*type, *fortran_order, *shape};
  }

 private:
  void skip_blanks() { rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n"), rest_.size())); }

  bool accept(std::string_view token) {
    skip_blanks();
    if (!rest_.starts_with(token)) return false;
    rest_.remove_prefix(token.size());
    return true;
  }

  [[noreturn]] void fail_expecting(std::string_view expected) const {
    guard_.fail("the .npy header is damaged: expected ", expected, " at ", excerpt(rest_));
  }

  void expect(std::string_view token) {
    if (!accept(token)) fail_expecting(in_quotes(token));
  }

  std::string string() {
    const char quote = accept("\"") ? '"' : '\'';
    if (quote == '\'') expect("'");
    const std::size_t end = rest_.find(quote);
    if (end == std::string_view::npos) fail_expecting("a closing quote");
    std::string text(rest_.substr(0, end));
    rest_.remove_prefix(end + 1);
    return text;
  }

  std::vector<Index> tuple() {
    std::vector<Index> extents;
    expect("(");
    while (!accept(")")) {
      const std::string_view digits = rest_.substr(0, rest_.find_first_not_of("0123456789"));
      const auto extent = parse_whole<Index>(digits);
      if (!extent) fail_expecting("an extent below 2^63");
      extents.push_back(*extent);
      guard_.check_rank(std::ssize(extents));
      rest_.remove_prefix(digits.size());
      accept("L");  // Python 2 marks its long integers.
      if (!accept(",") && !rest_.starts_with(')')) fail_expecting("',' or ')'");
    }
    return extents;
  }

  std::string_view rest_;
  const ReadGuard& guard_;
};

inline double load_half_float(const char* bytes, bool big_endian) {
  const int bits = load_number<std::uint16_t>(bytes, big_endian);
  const int exponent = (bits >> 10) & 31;
  const int fraction = bits & 1023;
  double magnitude = exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(fraction + 1024, exponent - 25);
  if (exponent == 31) magnitude = fraction == 0 ? infinity : std::numeric_limits<double>::quiet_NaN();
  return (bits >> 15) != 0 ? -magnitude : magnitude;
}

/// The reader of one real number of that kind and size, or null.
inline NumberLoader npy_loader(char kind, std::size_t size) {
  if (kind == 'b' && size == 1) return load_as_double<std::uint8_t>;
  if (kind == 'i' || kind == 'u') {
    const bool is_signed = kind == 'i';
    if (size == 1) return is_signed ? load_as_double<std::int8_t> : load_as_double<std::uint8_t>;
    if (size == 2) return is_signed ? load_as_double<std::int16_t> : load_as_double<std::uint16_t>;
    if (size == 4) return is_signed ? load_as_double<std::int32_t> : load_as_double<std::uint32_t>;
    if (size == 8) return is_signed ? load_as_double<std::int64_t> : load_as_double<std::uint64_t>;
  }
  if (kind == 'f' || kind == 'c') {
    if (size == 2) return load_half_float;
    if (size == 4) return load_as_double<float>;
    if (size == 8) return load_as_double<double>;
    // The format does not say which long double it means: like NumPy, take this machine's.
    if (size == sizeof(long double)) return load_as_double<long double>;
  }
  return nullptr;
}

/// Steps through the column-major positions of an array in the order in which the file stores them.
class NpyCursor {
 public:
  explicit NpyCursor(const NpyHeader& header) {
    std::size_t stride = 1;
    for (const Index extent : header.shape) {
      axes_.push_back({static_cast<std::size_t>(extent), stride, 0});
      stride *= static_cast<std::size_t>(extent);
    }
    if (!header.fortran_order) std::reverse(axes_.begin(), axes_.end());
  }

  std::size_t next() {
    const std::size_t current = position_;
    for (Axis& axis : axes_) {
      position_ += axis.stride;
      if (++axis.index < axis.extent) break;
      position_ -= axis.stride * axis.extent;
      axis.index = 0;
    }
    return current;
  }

 private:
  struct Axis {
    std::size_t extent, stride, index;
  };
  std::vector<Axis> axes_;
  std::size_t position_ = 0;
};

/// Parses the header and removes it from `bytes`.
inline NpyHeader take_npy_header(std::string_view& bytes, const ReadGuard& guard) {
  if (!bytes.starts_with(npy_magic)) guard.fail("not a .npy file, or cut short: it lacks the NUMPY mark");
  if (bytes.size() < 12) guard.fail("cut short in the .npy header");
  const int major = static_cast<unsigned char>(bytes[6]);
  if (major < 1 || major > 3) guard.fail("the .npy format version is ", major, "; expected 1, 2 or 3");
  const std::size_t length = major == 1 ? load_number<std::uint16_t>(&bytes[8], false)
                                        : load_number<std::uint32_t>(&bytes[8], false);
  bytes.remove_prefix(major == 1 ? 10 : 12);
  if (length > bytes.size()) guard.fail("cut short in the .npy header");
  NpyHeader header = NpyHeaderParser(bytes.substr(0, length), guard).parse();
  bytes.remove_prefix(length);
  return header;
}

/// The array in a .npy file or, for a sound file of something other than numbers, what it is instead.
inline std::variant<io::Array, std::string> parse_npy(std::string_view bytes, ReadGuard& guard) {
  const NpyHeader header = take_npy_header(bytes, guard);
  if (header.type == "record") return "is a NumPy record array; save each field as an array of its own";
  std::string_view type = header.type;
  const bool big_endian = type.starts_with('>') || (host_is_big_endian && !type.starts_with('<'));
  if (type.find_first_of("<>|=") == 0) type.remove_prefix(1);
  if (type.empty()) guard.fail("the .npy header names no element type");
  if (type[0] == 'O') {
    return "holds pickled Python objects, which are never loaded; save a numeric array (.toarray() if "
           "sparse), or a folder of files from scipy.sparse.save_npz";
  }
  const bool complex = type[0] == 'c';
  const std::size_t size = parse_whole<std::size_t>(type.substr(1)).value_or(0);
  const NumberLoader load = npy_loader(type[0], complex ? size / 2 : size);
  if (load == nullptr) return "has the NumPy type " + excerpt(header.type) + ", which is not numeric";

  guard.check_shape(header.shape);
  const double count = element_count(header.shape);
  const auto present = static_cast<double>(bytes.size());
  if (const double claimed = count * static_cast<double>(size); claimed != present) {
    guard.fail(claimed > present ? "cut short" : "more than one array, or damaged", ": the header claims ",
               io::shape_text(header.shape), " elements of ", size, " bytes, but ", bytes.size(),
               " bytes follow");
  }
  guard.reserve(count * (complex ? 16 : 8), present);
  io::Array array{.shape = header.shape};
  array.real.resize(static_cast<std::size_t>(count));
  if (complex) array.imag.resize(array.real.size());
  NpyCursor cursor(header);
  for (std::size_t offset = 0; offset < bytes.size(); offset += size) {
    const std::size_t position = cursor.next();
    array.real[position] = load(&bytes[offset], big_endian);
    if (complex) array.imag[position] = load(&bytes[offset + size / 2], big_endian);
  }
  return array;
}

inline io::Value npy_value(std::string_view bytes, ReadGuard& guard) {
  auto content = parse_npy(bytes, guard);
  if (auto* array = std::get_if<io::Array>(&content)) return std::move(*array);
  return io::Unreadable{std::get<std::string>(content)};
}

/// The contents of a .npy file. The format has no sparse form, so a sparse array is written dense.
inline std::string format_npy(const io::Array& array) {
  if (array.is_sparse()) return format_npy(io::to_dense(array));
  require_consistent(array);
  std::string header = message("{'descr': '", host_is_big_endian ? '>' : '<',
                               array.is_complex() ? "c16" : "f8", "', 'fortran_order': True, 'shape': (");
  for (const Index extent : array.shape) header += std::to_string(extent) + ", ";
  header += "), }";
  constexpr std::size_t preamble = 10;
  constexpr std::size_t alignment = 64;
  header.append(alignment - 1 - (preamble + header.size()) % alignment, ' ').push_back('\n');
  if (header.size() > 0xffff) throw InvalidArgument("an array has ", array.rank(), " axes; too many");

  std::string bytes(npy_magic);
  bytes += {1, 0, static_cast<char>(header.size() & 0xff), static_cast<char>(header.size() >> 8)};
  bytes += header;
  bytes.reserve(bytes.size() + sizeof(double) * (array.real.size() + array.imag.size()));
  for (std::size_t i = 0; i < array.real.size(); ++i) {
    bytes.append(reinterpret_cast<const char*>(&array.real[i]), sizeof(double));
    if (array.is_complex()) bytes.append(reinterpret_cast<const char*>(&array.imag[i]), sizeof(double));
  }
  return bytes;
}

}  // namespace tpds::detail
