#include "helpers.hpp"

namespace io_test {

TEST_CASE("sparse entries are sorted and summed", "[io]") {
  const io::Array array = io::sparse_array(2, 3, {{1, 2, 5}, {0, 0, 1}, {1, 2, 2}, {0, 2, 3}});
  CHECK(array.column_starts == std::vector<Index>{0, 1, 1, 3});
  CHECK(io::to_dense(array).real == std::vector<double>{1, 0, 0, 0, 3, 7});
  CHECK(array.extent(2) == 1);
  check_refused<InvalidArgument>([] { io::sparse_array(2, 2, {{2, 0, 1}}); }, "row is 2");
  check_refused<LimitExceeded>([] { io::to_dense(io::sparse_array(Index{1} << 50, 1, {})); },
                               "keep it sparse");
}

TEST_CASE("names match in any case, and an exact match wins", "[io]") {
  io::Variables variables("model.mat");
  variables.add("a", io::scalar_array(1));
  variables.add("TS", io::scalar_array(2));
  variables.add("ts", io::scalar_array(3));
  variables.add("note", io::Unreadable{"is text"});
  CHECK(variables.array("A") == io::scalar_array(1));
  CHECK(variables.array("ts") == io::scalar_array(3));
  CHECK(variables.contains("note"));
  CHECK_FALSE(variables.contains("B"));
  check_refused([&] { variables.array("Ts"); }, "could be any of TS, ts");
  check_refused([&] { variables.array("B"); }, "model.mat: no variable 'B'; it has a, TS, ts, note");
  check_refused([&] { variables.array("note"); }, "'note' is text");
  check_refused([&] { variables.cells("a"); }, "is a numeric array; expected a cell array");
}

TEST_CASE("a message about a missing variable stays short", "[io]") {
  io::Variables variables("x.mat");
  for (int i = 0; i < 5000; ++i) variables.add(std::string(300, 'v') + std::to_string(i), io::Array{});
  try {
    variables.array("A");
    FAIL("no error");
  } catch (const FileError& error) {
    CHECK(std::string(error.what()).size() < 200);
    CHECK(std::string(error.what()).ends_with("and 4997 more"));
  }
}

TEST_CASE("the matrices may be inside one struct", "[io]") {
  const auto model = std::make_shared<const io::Variables>(sample_variables());
  io::Variables variables;
  variables.add("sys", model);
  CHECK(&variables.scope_of("A") == model.get());
  CHECK(variables.array("SYS.ts") == io::scalar_array(0.25));
  CHECK_FALSE(variables.contains("Ts"));
  check_refused([&] { variables.scope_of("Z"); }, "it has sys.A, sys.B");
  variables.add("other", model);
  check_refused([&] { variables.scope_of("A"); }, "sys.A, other.A");
  variables.add("A", io::Array{});
  CHECK(&variables.scope_of("A") == &variables);
}

}  // namespace io_test
