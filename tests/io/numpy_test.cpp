#include "helpers.hpp"

namespace io_test {
namespace {

using namespace std::string_literals;

std::string npy_file(const std::string& type, const std::string& shape, const std::string& data) {
  const std::string header = "{'descr': " + type + ", 'fortran_order': False, 'shape': " + shape + ", }\n";
  return "\x93NUMPY\x01\x00"s + static_cast<char>(header.size()) + '\0' + header + data;
}

io::Array npy_array(const std::string& type, const std::string& shape, const std::string& data) {
  const Folder folder;
  return io::read_variables(folder.save("x.npy", npy_file(type, shape, data))).array("x");
}

}  // namespace

TEST_CASE("C order becomes column-major", "[io]") {
  CHECK(npy_array("'|u1'", "(2L, 3L, 2L)", "\0\1\2\3\4\5\6\7\10\11\12\13"s) ==
        io::Array{.shape = {2, 3, 2}, .real = {0, 6, 2, 8, 4, 10, 1, 7, 3, 9, 5, 11}});
}

TEST_CASE("NumPy's number types read in either byte order", "[io]") {
  const auto value = [](const char* type, const std::string& data) {
    return npy_array(type, "()", data).value(0);
  };
  CHECK(value("'|b1'", "\1") == 1.0);
  CHECK(value("'|i1'", "\xfe") == -2.0);
  CHECK(value("'>i2'", "\xff\x00"s) == -256.0);
  CHECK(value("'<u2'", "\xff\x00"s) == 255.0);
  CHECK(value("'<i4'", "\xff\xff\xff\xff") == -1.0);
  CHECK(value("'>u8'", "\x80\0\0\0\0\0\0\0"s) == 0x1p63);
  CHECK(value("'<f2'", "\x00\xbe"s) == -1.5);
  CHECK(value("'>f2'", "\x00\x01"s) == 0x1p-24);
  CHECK(value("'>c8'", "\x3f\x80\0\0\xc0\0\0\0"s) == std::complex<double>(1, -2));
}

TEST_CASE("what is not a sound numeric .npy is refused", "[io]") {
  check_refused([] { npy_array("'|O'", "(1,)", "pickle"); }, "pickled");
  check_refused([] { npy_array("'<U1'", "(1,)", "a\0\0\0"s); }, "not numeric");
  check_refused([] { npy_array("[('a', '|u1')]", "(1,)", "a"); }, "record array");
  check_refused([] { npy_array("'<f8'", "(-1,)", ""); }, "expected an extent");
  check_refused([] { npy_array("'<f8'", "(2000000000, 2000000000, 2000000000)", "12345678"); }, "cut short");
  check_refused([] { npy_array("'|u1'", "(1,)", "ab"); }, "more than one array");
}

#ifdef TPDS_HAVE_LIBZIP
TEST_CASE("a damaged .npz is refused", "[io]") {
  const Folder folder;
  io::write_variables(folder / "good.npz", sample_variables());
  std::string bytes = contents(folder / "good.npz");
  SECTION("a changed value fails the checksum") {
    bytes[bytes.find("NUMPY") + 130] ^= 1;
    check_unreadable(folder.save("bad.npz", bytes), "CRC");
  }
  SECTION("a member claims 4 GB") {
    bytes.replace(bytes.find("PK\1\2") + 24, 4, "\0\0\0\xf0"s);
    check_unreadable<LimitExceeded>(folder.save("bad.npz", bytes), "max_bytes", {.max_bytes = 1e9});
    check_unreadable<tpds::Error>(folder / "bad.npz", "variable 'A'");
  }
}

TEST_CASE(".npz holds cells as frontal slices", "[io]") {
  const Folder folder;
  io::Variables variables = sample_variables();
  io::write_variables(folder / "x.npz", variables);
  CHECK(io::read_variables(folder / "x.npz").array("E") == io::Array{.shape = {1, 1, 2}, .real = {1, 0}});
  variables.add("uneven", io::Cells{io::scalar_array(1), io::Array{}});
  check_refused<InvalidArgument>([&] { io::write_variables(folder / "x.npz", variables); }, "one size");
}
#else
TEST_CASE("without libzip, .npz says what to install", "[io]") {
  const Folder folder;
  check_unreadable(folder.save("x.npz", "PK\3\4"), "libzip-dev");
  check_refused([&] { io::check_output(folder / "y.npz", io::OutputKind::variables); }, "libzip-dev");
}
#endif

}  // namespace io_test
