// MAT 4 and 5. Version 7.3 is parsed by HDF5.

#include <fstream>

#include "check_parser.hpp"
#include "tpds/io/formats/mat4.hpp"
#include "tpds/io/formats/mat5.hpp"

namespace fuzz {

inline void read_each(const tpds::io::Variables& variables) {
  for (const std::string& name : variables.names()) {
    check_refusal([&](tpds::detail::ReadGuard&) {
      if (!variables.is_cells(name)) tpds::detail::require_consistent(variables.array(name));
    });
  }
}

}  // namespace fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace tpds::detail;
  const std::string bytes(reinterpret_cast<const char*>(data), size);
  const bool is_version_4 = bytes.find('\0') < 4;
  std::ofstream("mat_input", std::ios::binary) << bytes;
  fuzz::check_refusal([&](const ReadGuard& limits) {
    const auto file = std::make_shared<const InputFile>("mat_input");
    const auto guard = std::make_shared<ReadGuard>(limits);
    fuzz::read_each(is_version_4 ? open_mat4(file, guard)
                                 : std::make_shared<Mat5File>(file, false, guard)->variables());
  });
  return 0;
}
