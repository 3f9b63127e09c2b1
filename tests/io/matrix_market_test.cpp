#include "helpers.hpp"

namespace io_test {
namespace {

io::Array market_array(const std::string& text) {
  const Folder folder;
  return io::to_dense(io::read_variables(folder.save("A.MTX", text)).array("A"));
}

const std::string market_banner = "%%MatrixMarket matrix ";

}  // namespace

TEST_CASE("Matrix Market symmetries are written out", "[io]") {
  const auto read = [](const char* rest) { return market_array(market_banner + rest); };
  using Values = std::vector<double>;
  CHECK(read("array real symmetric\n2 2\n1\n2\n3\n").real == Values{1, 2, 2, 3});
  CHECK(read("array integer skew-symmetric\n3 3\n1\n2\n3\n").real == Values{0, 1, 2, -1, 0, 3, -2, -3, 0});
  CHECK(read("array complex hermitian\n2 2\n1 0\n2 5\n3 0\n").imag == Values{0, 5, -5, 0});
  CHECK(read("coordinate pattern symmetric\n2 2 1\n1 2\n").real == Values{0, 1, 1, 0});
  CHECK(read("coordinate complex symmetric\n2 2 1\n2 1 3 4\n").imag == Values{0, 4, 4, 0});
  CHECK(read("coordinate real general\n1 2 2\n1 2 3\n1 2 4\n").real == Values{0, 7});
}

TEST_CASE("Matrix Market reads as editors and Fortran save it", "[io]") {
  const std::string plain = market_banner + "array real general\n2 1\n1500\n-0.25\n";
  std::string utf16 = "\xff\xfe";
  for (const char c : plain) utf16 += {c, '\0'};
  for (const std::string& text : {
           utf16,
           "\xef\xbb\xbf" + plain + "\x1a",
           std::string("\n%%MATRIXMARKET Matrix ARRAY Real General\r\n% é\r\n\r\n 2\t1 \r\n+1.5D+03\r\n-.25 "
                       "% note\r\n"),
           market_banner + "array real general\n2 1\n1500\n-0.25",
           market_banner + "array real general\r2\xc2\xa0"
                           "1\r0.15+004\r%\r-2.5d-1\r",
       }) {
    CHECK(market_array(text) == io::Array{.shape = {2, 1}, .real = {1500, -0.25}});
  }
  CHECK(market_array(market_banner + "array real general\n2 1\n1e-999\n5e-324\n").real ==
        std::vector<double>{0, 5e-324});
}

TEST_CASE("a broken Matrix Market file names the line and the cause", "[io]") {
  const auto refused = [](const char* rest, const char* cause) {
    check_refused([&] { market_array(market_banner + rest); }, cause);
  };
  refused("array real general\n1 1\n1,5\n", "line 3: '1,5' is not a number");
  refused("array real general\n1 1\n1e999\n", "range of a double");
  refused("array real general\n1 1\n1\n2\n", "line 4: more entries");
  refused("array real general\n3 1\n1.25\n1.25", "cut short after 2 of 3");
  refused("coordinate real skew-symmetric\n2 2 1\n1 1 5\n", "diagonal is not 0");
  refused("coordinate complex hermitian\n2 2 1\n2 2 5 1\n", "diagonal is not real");
  refused("array complex hermitian\n1 1\n5 1\n", "diagonal is not real");
  refused("array real symmetric\n1 2\n1\n2\n", "the matrix is 1x2");
  refused("array quaternion general\n", "'quaternion'");
  refused("coordinate real general\n2 2 1\n0 1 5\n", "indices count from 1");
  refused("coordinate real general\n2 2 1\n1 1 5 6\n", "expected 3 numbers");
  refused("coordinate real symmetric\n2 2 2\n1 2 5\n2 1 5\n", "both triangles");
  refused("array real general\n2000000000 2000000000\n1\n", "cut short");
  refused("coordinate real general\n9 9 9000000000000000000\n1 1 1\n", "cut short");
  check_refused<LimitExceeded>(
      [] { market_array(market_banner + "coordinate real general\n1 90000000000 0\n"); }, "max_extent");
}

TEST_CASE("a folder or a family of files is one input", "[io]") {
  const Folder folder;
  const auto scalar = [](const char* value) {
    return market_banner + "array real general\n1 1\n" + value + "\n";
  };
  check_unreadable(folder.path(), "no .mtx or .npy files");
  folder.save("A.mtx", scalar("1"));
  folder.save("b.MTX", scalar("2"));
  folder.save("._A.mtx", "left by macOS");
  folder.save("rail.v2.A", scalar("3"));
  folder.save("rail.v2.B", scalar("4"));
  folder.save("rail.v2.E", "");
  folder.save("rail.v2.C.names", "tip");
  CHECK(io::read_variables(folder.path()).names() == std::vector<std::string>{"A", "b"});
  for (const char* name : {"rail.v2", "rail.v2.A"}) {
    const io::Variables family = io::read_variables(folder / name);
    CHECK(family.names() == std::vector<std::string>{"A", "B", "E"});
    CHECK(family.array("B") == io::scalar_array(4));
    check_refused([&] { family.array("E"); }, "rail.v2.E");
  }
  check_unreadable(folder / "absent.mtx", "No such file");
  check_unreadable(folder / "rail.v2.C.names", "unknown format");
}

}  // namespace io_test
