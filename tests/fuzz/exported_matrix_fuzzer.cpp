#include <cstdint>
#include <cstdlib>
#include <string>

#include "check_parser.hpp"
#include "tpds/io/formats/exported_matrix.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace tpds::detail;
  const std::string bytes(reinterpret_cast<const char*>(data), size);
  fuzz::check_refusal([&](ReadGuard& guard) { parse_dof_table(bytes, guard); });
  fuzz::check_refusal([&](ReadGuard& guard) {
    const ExportedMatrix matrix = parse_exported_matrix(bytes, guard);
    if (!matrix.dofs.empty() && std::ssize(matrix.dofs) != matrix.size) std::abort();
    std::pair before(-1, -1);
    for (const auto& [row, column, value] : matrix.entries) {
      if (column < 0 || row < column || row >= matrix.size || std::pair(column, row) <= before) std::abort();
      before = {column, row};
    }
  });
  return 0;
}
