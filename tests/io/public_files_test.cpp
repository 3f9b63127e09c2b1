// Files that MATLAB, NumPy and others wrote, against the values that SciPy and h5py read from them.
#ifdef TPDS_DATA_DIR

#include <numbers>
#include <numeric>

#include "helpers.hpp"

namespace io_test {
namespace {

const fs::path public_formats = fs::path(TPDS_DATA_DIR) / "formats";

io::Array public_array(const char* file, const char* name = nullptr) {
  const io::Variables variables = io::read_variables(public_formats / file);
  return io::to_dense(variables.array(name != nullptr ? name : variables.names().at(0)));
}

io::Array public_identity(Index size) {
  std::vector<io::SparseEntry> entries;
  for (Index i = 0; i < size; ++i) entries.push_back({i, i, 1});
  return io::sparse_array(size, size, entries);
}

}  // namespace

TEST_CASE("MAT 4, 5 and 7 files read as in SciPy", "[io]") {
  io::Array corner{{3, 5}, {1, 2, 3, 2, 0, 0, 3, 0, 0, 4, 0, 0, 5, 0, 0}};
  CHECK(public_array("testmatrix_4.2c_SOL2.mat") == corner);
  CHECK(public_array("testsparse_6.1_SOL2.mat") == corner);
  corner.imag.resize(15);
  corner.imag[0] = 1;
  CHECK(public_array("testsparsecomplex_7.4_GLNX86.mat") == corner);

  io::Array counting{{2, 3, 4}, std::vector<double>(24)};
  std::iota(counting.real.begin(), counting.real.end(), 1);
  CHECK(public_array("test3dmatrix_6.1_SOL2.mat") == counting);
  CHECK(public_array("test3dmatrix_7.4_GLNX86.mat") == counting);
  CHECK(public_array("big_endian.mat", "floats") == io::Array{{2, 2}, {2, 3, 3, 4}});

  const io::Variables types = io::read_variables(public_formats / "matjl_v7_simple.mat");
  CHECK(types.names().size() == 11);
  for (const std::string& name : types.names()) CHECK(types.array(name) == io::scalar_array(1));

  const io::Array circle = public_array("testcomplex_7.4_GLNX86.mat");
  REQUIRE(circle.shape == std::vector<Index>{1, 9});
  for (std::size_t k = 0; k < 9; ++k) {
    CHECK(std::abs(circle.value(k) - std::polar(1.0, std::numbers::pi / 4 * static_cast<double>(k))) < 1e-15);
  }
  const io::Array constants = public_array("teststruct_7.4_GLNX86.mat", "teststruct.doublefield");
  CHECK(constants.real.at(2) == std::numbers::pi);
  CHECK(public_array("teststruct_7.4_GLNX86.mat", "teststruct.complexfield") ==
        io::Array{{1, 3}, constants.real, constants.real});
}

TEST_CASE("MAT 7.3 files read as in h5py", "[io]") {
  CHECK(public_array("testhdf5_7.4_GLNX86.mat").real.at(4) == std::numbers::pi);
  const io::Variables dense = io::read_variables(public_formats / "matjl_v7.3_array.mat");
  CHECK(dense.array("a1x2") == io::Array{{1, 2}, {1, 2}});
  CHECK(dense.array("a2x1") == io::Array{{2, 1}, {1, 2}});
  CHECK(dense.array("a2x2") == io::Array{{2, 2}, {1, 4, 3, 2}});
  CHECK(dense.array("a2x2x2") == io::Array{{2, 2, 2}, {1, 4, 3, 2, 1, 3, 2, 4}});
  CHECK(dense.array("empty").empty());
  const io::Variables sparse = io::read_variables(public_formats / "matjl_v7.3_sparse.mat");
  const std::vector<double> values{0, 8, 0, 6, 0, 0, 0, 1, 9};
  CHECK(io::to_dense(sparse.array("sparse_random")) == io::Array{{3, 3}, values});
  CHECK(io::to_dense(sparse.array("sparse_complex")) == io::Array{{3, 3}, values, values});
  CHECK(sparse.array("sparse_eye") == public_identity(20));
  CHECK(sparse.array("sparse_logical") == public_identity(5));
  CHECK(sparse.array("sparse_zeros") == io::sparse_array(20, 20, {}));
  CHECK(sparse.array("sparse_empty") == io::sparse_array(0, 0, {}));
}

TEST_CASE("text in public files is refused only when asked for", "[io]") {
  check_refused([] { public_array("big_endian.mat", "strings"); }, "cell 1 is text");
  check_refused([] { public_array("testcell_7.4_GLNX86.mat"); }, "cell 1 is text");
  check_refused([] { public_array("matjl_v7.3_array.mat", "string"); }, "is text");
  check_refused([] { public_array("teststruct_7.4_GLNX86.mat", "teststruct.stringfield"); }, "is text");
}

TEST_CASE("Matrix Market files read as in SciPy", "[io]") {
  CHECK(public_array("array_symmetric.mtx") == io::Array{{3, 3}, {1, 22, 33, 22, 2, 44, 33, 44, 3}});
  CHECK(public_array("matrix_coordinate_pattern_symmetric.mtx") ==
        io::Array{{3, 3}, {0, 0, 1, 0, 0, 1, 1, 1, 1}});
  CHECK(io::read_variables(public_formats / "nist_ex1.mtx").array("nist_ex1") ==
        io::Array{{5, 5},
                  {1, 10.5, 250.5, 0.015, 6, -280, 33.32, 12},
                  {},
                  {0, 1, 3, 4, 6, 8},
                  {0, 1, 3, 2, 0, 3, 3, 4}});
}

TEST_CASE("two public files contradict their banners, and read once their diagonals are right", "[io]") {
  const Folder folder;
  const auto corrected = [&](const char* name, const char* last_value) {
    check_unreadable(public_formats / name, "line 6");
    std::string text = contents(public_formats / name);
    text.replace(text.rfind("30"), std::string::npos, last_value);
    return io::to_dense(io::read_variables(folder.save("x.mtx", text)).array("x"));
  };
  CHECK(corrected("matrix_coordinate_complex_hermitian.mtx", "30 0") ==
        io::Array{{3, 3}, {0, 0, 10, 0, 0, 20, 10, 20, 30}, {0, 0, 1, 0, 0, 2, -1, -2, 0}});
  CHECK(corrected("matrix_coordinate_real_skew-symmetric.mtx", "0") ==
        io::Array{{3, 3}, {0, 0, 10, 0, 0, 20, -10, -20, 0}});
}

#ifdef TPDS_HAVE_LIBZIP
TEST_CASE("a .npz file reads as in NumPy", "[io]") {
  const io::Variables file = io::read_variables(public_formats / "carex_18_data.npz");
  const auto sum = [&](const char* name) {
    return std::accumulate(file.array(name).real.begin(), file.array(name).real.end(), 0.0);
  };
  CHECK(file.array("R") == io::scalar_array(1));
  CHECK(file.array("B").shape == std::vector<Index>{100, 1});
  CHECK(std::abs(sum("A") + 258.6869942397981) < 1e-8);
  CHECK(std::abs(sum("B") - 10.09999999999958) < 1e-12);
  CHECK(std::abs(sum("Q") - 0.01) < 1e-14);
}
#endif

TEST_CASE("a cut public file is refused, unless it is a whole file of fewer variables", "[io]") {
  for (const auto& file : fs::directory_iterator(public_formats)) {
    CAPTURE(file.path());
    if (file.path().extension() == ".npz") continue;
    const bool is_hdf5 = file.file_size() > 1000;
    const bool is_one_piece = is_hdf5 || file.path().extension() == ".mtx";
    const std::size_t boundaries = is_one_piece ? 0 : io::read_variables(file.path()).all().size() - 1;
    CHECK(accepted_cuts(file.path(), is_hdf5 ? 37 : 1).size() == boundaries);
  }
}

}  // namespace io_test

#endif
