#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tpds/core/scalar.hpp"

namespace tpds::io {

/// A column of a text table. It is an error only to use one that has a flaw.
struct TableColumn {
  /// Its cells in the rows above the data: its name first, then any unit or group. Empty without a header.
  std::vector<std::string> labels{};
  /// NaN where a cell has no number. Timestamps count seconds from the first.
  std::vector<double> values{};
  bool has_timestamps = false;
  /// What is wrong with its first bad cell, with the row and the column.
  std::optional<std::string> flaw{};
};

/// The samples of a CSV or whitespace table.
struct Table {
  /// Names the file in errors.
  std::string source{};
  std::vector<TableColumn> columns{};
  /// The line of the file that each sample is on, from 1.
  std::vector<Index> rows{};
};

}  // namespace tpds::io
