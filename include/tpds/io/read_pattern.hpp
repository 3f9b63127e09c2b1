#pragma once

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/io/read_table.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Whether it has no numbers at all, or counts up by one from 0 or from 1.
inline bool names_blades(const io::TableColumn& column) {
  const std::vector<double>& values = column.values;
  if (std::all_of(values.begin(), values.end(), [](double value) { return std::isnan(value); })) return true;
  for (size_t k = 0; k < values.size(); ++k) {
    if (values[k] != values[0] + static_cast<double>(k)) return false;
  }
  return values.size() > 1 && (values[0] == 0 || values[0] == 1);
}

inline std::vector<double> table_pattern(const io::Table& table) {
  const size_t columns = table.columns.size();
  if (columns == 1 || (columns == 2 && names_blades(table.columns[0])))
    return column_values(table, columns - 1);
  if (table.rows.size() != 1) {
    fail_on_table(table, "it has ", table.rows.size(), " rows of ", columns,
                  " columns; expected a pattern as one column or one row, or beside a column that counts the "
                  "blades from 0 or 1");
  }
  std::vector<double> values;
  values.reserve(columns);
  for (size_t k = 0; k < columns; ++k) values.push_back(column_values(table, k)[0]);
  return values;
}

}}  // namespace tpds::detail

namespace tpds::io { inline namespace TPDS_ABI {

/// The numbers of a mistuning pattern: a table's one column or row, or a vector that is named `pattern` or is
/// its file's only variable. A table may count or name the blades in a first column.
inline std::vector<double> read_pattern(const std::filesystem::path& path, const Limits& limits = {}) {
  if (is_table(path)) return detail::table_pattern(read_table(path, limits));
  const Variables variables = open_variables(path, limits);
  const std::string name = variables.names().size() == 1 ? variables.all()[0].name : "pattern";
  return detail::naming_variable(variables, name, [&] {
    const Array& array = variables.array(name);
    std::vector<double> values = detail::dense_values<double>(array);
    if (std::max(array.extent(0), array.extent(1)) != std::ssize(values))
      throw InvalidArgument("it is " + shape_text(array.shape) + "; expected a vector");
    return values;
  });
}

}}  // namespace tpds::io
