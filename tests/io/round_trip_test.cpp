#include "helpers.hpp"

namespace io_test {

TEST_CASE("random variables survive .mat and .npz exactly", "[io]") {
  const Folder folder;
  std::mt19937 random(1);
  for (int trial = 0; trial < 30; ++trial) {
    CAPTURE(trial);
    io::Variables variables;
    variables.add("dense", random_array(random, false, 2 + trial % 3));
    variables.add("sparse", random_array(random, true));
#ifdef TPDS_HAVE_LIBZIP
    io::write_variables(folder / "x.npz", variables);
    const io::Variables npz = io::read_variables(folder / "x.npz");
    CHECK(npz.array("dense") == variables.array("dense"));
    CHECK(npz.array("sparse") == io::to_dense(variables.array("sparse")));
#endif
    io::Cells cells;
    for (int i = 0; i < trial % 4; ++i) cells.push_back(random_array(random, i % 2 == 0));
    variables.add("cells", cells);
    io::write_variables(folder / "x.mat", variables);
    const io::Variables mat = io::read_variables(folder / "x.mat");
    CHECK(mat.array("dense") == variables.array("dense"));
    CHECK(mat.array("sparse") == variables.array("sparse"));
    CHECK(mat.cells("cells") == cells);
  }
}

TEST_CASE("random arrays survive .npy and .mtx exactly", "[io]") {
  const Folder folder;
  std::mt19937 random(2);
  for (int trial = 0; trial < 30; ++trial) {
    CAPTURE(trial);
    const io::Array array = random_array(random, false, trial % 5);
    io::write_array(folder / "x.npy", array);
    CHECK(io::read_variables(folder / "x.npy").array("x") == array);
    const io::Array matrix = random_array(random, trial % 2 == 0);
    io::write_array(folder / "x.mtx", matrix);
    CHECK(io::read_variables(folder / "x.mtx").array("x") == matrix);
  }
}

TEST_CASE("a file of ours that is cut at any byte is refused", "[io]") {
  const Folder folder;
  const io::Variables sample = sample_variables();
  for (const std::string& extension : variable_extensions())
    io::write_variables(folder / ("x" + extension), sample);
  io::write_array(folder / "x.npy", sample.array("A"));
  io::write_array(folder / "sparse.mtx", sample.array("B"));
  io::write_array(folder / "dense.mtx", sample.array("Ts"));
  for (const auto& file : fs::directory_iterator(folder.path())) {
    CAPTURE(file.path());
    CHECK(accepted_cuts(file.path()).empty());
  }
}

TEST_CASE("what a file cannot hold is refused before writing", "[io]") {
  const Folder folder;
  const auto refused = [&](const char* name, const io::Value& value, const char* cause) {
    io::Variables variables = sample_variables();
    variables.add(name, value);
    check_refused<InvalidArgument>([&] { io::write_variables(folder / "x.mat", variables); }, cause);
  };
  refused("two words", io::Array{}, "'two words'");
  refused("A", io::Array{}, "a name of its own");
  refused("x", io::Array{.shape = {2, 2}, .real = {1}}, "2x2");
  refused("x", io::Unreadable{}, "cannot be written");
  check_refused<InvalidArgument>([&] { io::write_array(folder / "x.mtx", sample_variables().array("A")); },
                                 "2x1x2");
  CHECK(folder.file_count() == 0);
}

}  // namespace io_test
