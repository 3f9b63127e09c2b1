// Writes the fuzzers' first inputs into the folders npy/ and matrix_market/ of the working directory.
#include <fstream>
#include <string>
#include <vector>

#include "tpds/io/formats/matrix_market.hpp"
#include "tpds/io/formats/npy.hpp"

namespace {

bool save(const std::string& path, const std::string& bytes) {
  std::ofstream file(path, std::ios::binary);
  return static_cast<bool>(file << bytes << std::flush);
}

}  // namespace

int main() {
  using namespace tpds;
  const std::vector<io::Array> arrays{
      {},
      {.shape = {}, .real = {1e-300}},
      {.shape = {3}, .real = {1, -2.5, 3e20}},
      {.shape = {2, 2}, .real = {1, 2, 3, 4}, .imag = {0.5, 0, -1, 8}},
      {.shape = {2, 1, 3}, .real = {1, 2, 3, 4, 5, 6}},
      io::sparse_array(3, 3, {{0, 0, 1.5}, {2, 1, -4}}),
      io::sparse_array(2, 4, {{1, 0, {1, 2}}, {0, 3, {0, -1}}}, true),
  };
  int count = 0;
  for (const io::Array& array : arrays) {
    const std::string name = "seed" + std::to_string(count++);
    if (!save("npy/" + name, detail::format_npy(array))) return 1;
    if (array.rank() <= 2 && !save("matrix_market/" + name, detail::format_matrix_market(array))) return 1;
  }
}
