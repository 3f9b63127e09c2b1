#include "check_parser.hpp"
#include "tpds/io/formats/npy.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const auto parse = [](std::string_view bytes, tpds::detail::ReadGuard& guard) {
    const auto content = tpds::detail::parse_npy(bytes, guard);
    const auto* array = std::get_if<tpds::io::Array>(&content);
    return array != nullptr ? std::optional(*array) : std::nullopt;
  };
  fuzz::check_parser(data, size, parse, tpds::detail::format_npy);
  return 0;
}
