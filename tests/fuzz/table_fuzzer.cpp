#include <cstdint>
#include <cstdlib>
#include <string>

#include "check_parser.hpp"
#include "tpds/io/detail/table_columns.hpp"
#include "tpds/io/formats/text_matrix.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace tpds::detail;
  fuzz::check_refusal([&](ReadGuard& guard) {
    const tpds::io::Table table = parse_table(std::string(reinterpret_cast<const char*>(data), size), guard);
    if (table.rows.empty() || !std::is_sorted(table.rows.begin(), table.rows.end())) std::abort();
    for (const auto& column : table.columns) {
      const bool is_finite =
          std::all_of(column.values.begin(), column.values.end(), [](double x) { return std::isfinite(x); });
      if (column.values.size() != table.rows.size() || (!is_finite && !column.flaw)) std::abort();
    }
    if (const auto time = find_time_column(table, {}); time && !(even_step(table, *time, "") > 0))
      std::abort();
    find_columns(table, {"u", "1-2"});
  });
  fuzz::check_refusal([&](ReadGuard& guard) {
    TextMatrix matrix({reinterpret_cast<const char*>(data), size}, size % 2 == 0, guard);
    matrix.apply(matrix.style_as_square());
    matrix.require_no_counted_row();
    matrix.require_no_counted_column();
    require_consistent(matrix.numbers());
  });
  return 0;
}
