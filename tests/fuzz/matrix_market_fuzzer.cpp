#include "check_parser.hpp"
#include "tpds/io/formats/matrix_market.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  fuzz::check_parser(data, size, tpds::detail::parse_matrix_market, tpds::detail::format_matrix_market);
  return 0;
}
