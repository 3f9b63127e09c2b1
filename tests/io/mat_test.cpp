#include <future>

#include "helpers.hpp"

namespace io_test {
namespace {

std::string mat_words(std::initializer_list<std::uint32_t> words) {
  std::string bytes;
  for (const std::uint32_t word : words) {
    for (const int shift : {0, 8, 16, 24}) bytes += static_cast<char>(word >> shift);
  }
  return bytes;
}

std::string mat_element(std::uint32_t type, const std::string& data) {
  return mat_words({type, static_cast<std::uint32_t>(data.size())}) + data +
         std::string(-data.size() % 8, '\0');
}

std::string mat_array(std::uint32_t kind, std::uint32_t rows, std::uint32_t columns, const std::string& name,
                      const std::string& body) {
  return mat_element(MAT_T_MATRIX, mat_element(MAT_T_UINT32, mat_words({kind, 0})) +
                                       mat_element(MAT_T_INT32, mat_words({rows, columns})) +
                                       mat_element(MAT_T_INT8, name) + body);
}

std::string mat_seven(const std::string& name) {
  return mat_array(MAT_C_DOUBLE, 1, 1, name, mat_element(MAT_T_UINT8, "\7"));
}

std::string mat_model_object(const std::string& name) {
  return mat_element(MAT_T_MATRIX, mat_element(MAT_T_UINT32, mat_words({MAT_C_OPAQUE, 0})) +
                                       mat_element(MAT_T_INT8, name) + mat_element(MAT_T_INT8, "MCOS") +
                                       mat_element(MAT_T_INT8, "ss") + mat_seven(""));
}

std::string mat_compressed(const std::string& element) {
  uLongf size = compressBound(element.size());
  std::string packed(size, '\0');
  REQUIRE(compress(reinterpret_cast<Bytef*>(packed.data()), &size,
                   reinterpret_cast<const Bytef*>(element.data()), element.size()) == Z_OK);
  return mat_words({MAT_T_COMPRESSED, static_cast<std::uint32_t>(size)}) + packed.substr(0, size);
}

std::string mat_file(const std::string& element, bool compressed, const std::string& more = "") {
  return std::string("MATLAB 5.0").append(114, ' ') + std::string("\0\1IM", 4) +
         (compressed ? mat_compressed(element) : element) + more;
}

/// Saves the sample's arrays, and a struct `sys` of them all, in a form that our own writer does not use.
void save_with_matio(const fs::path& path, mat_ft version, matio_compression compression) {
  using namespace tpds::detail;
  const MatioFile file(Mat_CreateVer(path.c_str(), nullptr, version));
  REQUIRE(file);
  const io::Variables sample = sample_variables();
  if (version == MAT_FT_MAT4) {
    REQUIRE(Mat_VarWrite(file.get(), to_matio("B", sample.array("B")).get(), compression) == 0);
    return;
  }
  std::array<std::size_t, 2> extents{1, 1};
  const MatioVariable model(Mat_VarCreate("sys", MAT_C_STRUCT, MAT_T_STRUCT, 2, extents.data(), nullptr, 0));
  for (const auto& [name, value] : sample.all()) {
    REQUIRE(Mat_VarAddStructField(model.get(), name.c_str()) == 0);
    auto field =
        sample.is_cells(name) ? to_matio(nullptr, sample.cells(name)) : to_matio(nullptr, sample.array(name));
    Mat_VarSetStructFieldByName(model.get(), name.c_str(), 0, field.release());
  }
  REQUIRE(Mat_VarWrite(file.get(), model.get(), compression) == 0);
}

}  // namespace

TEST_CASE("every MAT version gives the same arrays, and none can be cut", "[io]") {
  const auto version = GENERATE(MAT_FT_MAT4, MAT_FT_MAT5, MAT_FT_MAT73);
  const auto compression = GENERATE(MAT_COMPRESSION_NONE, MAT_COMPRESSION_ZLIB);
  CAPTURE(version, compression);
  const Folder folder;
  save_with_matio(folder / "x.MAT", version, compression);
  const io::Variables sample = sample_variables();
  const io::Variables file = io::read_variables(folder / "x.MAT");
  const io::Variables& model = file.scope_of("B");
  CHECK(model.array("B") == sample.array("B"));
  if (version != MAT_FT_MAT4) {
    CHECK(model.array("A") == sample.array("A"));
    CHECK(model.cells("E") == sample.cells("E"));
  }
  CHECK(accepted_cuts(folder / "x.MAT", version == MAT_FT_MAT73 ? 37 : 1).empty());
}

TEST_CASE("a MATLAB object says how to export it, and hides nothing beside it", "[io]") {
  const bool compressed = GENERATE(false, true);
  const Folder folder;
  const io::Variables file = io::read_variables(
      folder.save("x.mat", mat_file(mat_model_object("sys"), compressed, mat_seven("Ts") + mat_seven(""))));
  CHECK(file.names() == std::vector<std::string>{"sys", "Ts"});
  CHECK(file.array("Ts") == io::scalar_array(7));
  check_refused([&] { file.array("sys"); }, "'ss' object");
  check_refused([&] { file.scope_of("A"); }, "dssdata(sys)");

  const std::string names = mat_words({0x40005, 2}) + mat_element(MAT_T_INT8, std::string("G\0A\0D\0", 6));
  const std::string fields = names + mat_model_object("") + mat_seven("") + mat_element(MAT_T_MATRIX, "");
  const io::Variables nested = io::read_variables(
      folder.save("x.mat", mat_file(mat_array(MAT_C_STRUCT, 1, 1, "s", fields), compressed)));
  CHECK(nested.array("s.A") == io::scalar_array(7));
  CHECK(nested.array("s.D").empty());
  check_refused([&] { nested.array("s.G"); }, "dssdata(sys)");
}

TEST_CASE("a MAT header's claims are checked before anything acts on them", "[io]") {
  const bool compressed = GENERATE(false, true);
  const Folder folder;
  const auto saved = [&](const std::string& element) {
    return folder.save("x.mat", mat_file(element, compressed));
  };
  const std::uint32_t huge = 2'000'000'000;
  const std::string one = mat_element(MAT_T_INT32, mat_words({1}));
  check_unreadable(saved(mat_array(MAT_C_DOUBLE, huge, huge, "A", one)),
                   "claims to be 2000000000x2000000000");
  check_unreadable(saved(mat_array(MAT_C_DOUBLE, 1, 1, "A", mat_words({MAT_T_DOUBLE, huge}))), "more bytes");
  check_unreadable(saved(mat_array(MAT_C_CELL, huge, 1, "A", mat_seven(""))), "lacks elements");
  check_unreadable(saved(mat_array(MAT_C_SPARSE, 1, huge, "A", one + one + one)), "lacks columns");
  const std::string starts = mat_element(MAT_T_INT32, mat_words({0, 1}));
  check_unreadable(saved(mat_array(MAT_C_SPARSE, 1, 1, "A", one + starts + one)), "outside the matrix");
  check_unreadable(folder.save("x.mat", mat_words({0, huge, huge, 0, 4, 'A'})), "cut short");

  std::string nest = mat_seven("");
  for (int level = 0; level < 40; ++level) nest = mat_array(MAT_C_CELL, 1, 1, level == 39 ? "A" : "", nest);
  check_unreadable<LimitExceeded>(saved(nest), "max_nesting");
  CHECK(io::read_variables(saved(nest), {.max_nesting = 40}).contains("A"));
}

TEST_CASE("a variable that is not asked for raises no error", "[io]") {
  const bool compressed = GENERATE(false, true);
  const Folder folder;
  std::string cells = mat_seven(""), structs = mat_seven("");
  const std::string one_field = mat_words({0x40005, 2}) + mat_element(MAT_T_INT8, std::string("f\0", 2));
  for (int level = 0; level < 40; ++level) {
    cells = mat_array(MAT_C_CELL, 1, 1, level == 39 ? "x" : "", cells);
    structs = mat_array(MAT_C_STRUCT, 1, 1, level == 39 ? "x" : "", structs.insert(0, one_field));
  }
  const std::string many =
      mat_array(MAT_C_DOUBLE, 1, 100'000, "x", mat_element(MAT_T_UINT8, std::string(100'000, 1)));
  for (const std::string& odd :
       {cells, structs, many, mat_array(99, 1, 1, "x", "12345678"),
        mat_array(MAT_C_DOUBLE, 9, 9, "x", mat_words({77, 99})), mat_array(MAT_C_STRUCT, 1, 1, "x", "")}) {
    const auto path = folder.save("x.mat", mat_file(odd, compressed, mat_seven("A")));
    CHECK(io::open_variables(path, {.max_bytes = 5e4}).scope_of("A").array("A") == io::scalar_array(7));
  }
  const io::Variables file =
      io::open_variables(folder.save("x.mat", mat_file(many, compressed)), {.max_bytes = 5e4});
  check_refused<LimitExceeded>([&] { file.array("x"); }, "variable 'x': unpacks to");
}

TEST_CASE("limits are adjustable, and the memory limit applies too", "[io]") {
  const Folder folder;
  io::write_variables(folder / "x.mat", sample_variables());
  check_unreadable<LimitExceeded>(folder / "x.mat", "max_rank", {.max_rank = 2});
  check_unreadable<LimitExceeded>(folder / "x.mat", "max_extent", {.max_extent = 2});
  check_unreadable<LimitExceeded>(folder / "x.mat", "max_bytes", {.max_bytes = 50});
  const auto wide = folder.save("x.mtx", "%%MatrixMarket matrix coordinate real general\n1 200000000 0\n");
  tpds::set_memory_limit(1e9);
  check_unreadable<LimitExceeded>(wide, "needs about 1.6 GB");
  tpds::set_memory_limit(0);
}

TEST_CASE("files that only look like MAT say what to do", "[io]") {
  const Folder folder;
  check_unreadable(folder.save("x.mat", "# Created by Octave 7.3.0\n"), "save -v7");
  check_unreadable(folder.save("x.mat", "1 2 3\n"), "not a MAT file");
}

TEST_CASE("MAT files can be used from several threads", "[io]") {
  const Folder folder;
  const auto round_trip = [&](const std::string& name) {
    for (int i = 0; i < 5; ++i) io::write_variables(folder / name, sample_variables());
    return io::read_variables(folder / name).array("A");
  };
  auto other = std::async(std::launch::async, round_trip, "a.mat");
  CHECK(round_trip("b.mat") == other.get());
}

}  // namespace io_test
