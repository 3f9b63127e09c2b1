#pragma once

#include <algorithm>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/io/detail/table_columns.hpp"
#include "tpds/io/read_data.hpp"

namespace tpds::io { inline namespace TPDS_ABI {

/// Which columns of a table are what. Each is a name in the header, a number from 1, or a range such as
/// "2-25".
struct TableOptions {
  /// With several sectors, all channels of the first come first.
  std::vector<std::string> inputs{}, outputs{};
  /// By default a column named time or t, or one of timestamps, if there is one. "none" takes the rows as
  /// even.
  std::optional<std::string> time{};
  Index sectors = 1;
};

}}  // namespace tpds::io

namespace tpds::detail { inline namespace TPDS_ABI {

/// The columns that the options choose.
struct ChosenColumns {
  ChosenColumns(const io::Table& table, const io::TableOptions& options)
      : inputs(find_columns(table, options.inputs)), outputs(find_columns(table, options.outputs)) {
    require_at_least("sectors", options.sectors, 1);
    std::vector<size_t> all = inputs;
    all.insert(all.end(), outputs.begin(), outputs.end());
    if (!options.time) time = find_time_column(table, all);
    if (options.time && *options.time != "none") {
      const std::vector<size_t> found = find_columns(table, {*options.time});
      if (found.size() != 1)
        fail_on_table(table, "time is given as ", found.size(), " columns; expected one");
      all.push_back(time.emplace(found[0]));
    }
    std::sort(all.begin(), all.end());
    if (const auto twice = std::adjacent_find(all.begin(), all.end()); twice != all.end())
      fail_on_table(table, column_text(table.columns[*twice], *twice), " is chosen twice");
    if (time)
      base = TimeBase(even_step(table, *time,
                                "; mend it, or take the rows as evenly spaced with TableOptions::time none"));
  }

  std::vector<size_t> inputs, outputs;
  std::optional<size_t> time;
  TimeBase base = discrete;
};

/// Each row of these columns as a tensor of so many columns and sectors.
template <class T>
std::vector<tensor3<T>> table_samples(const io::Table& table, const std::vector<size_t>& chosen,
                                      const char* what, Index cols, Index sectors) {
  if (std::ssize(chosen) % sectors != 0 || cols == 0 || std::ssize(chosen) / sectors % cols != 0)
    fail_on_table(table, "there are ", chosen.size(), " columns of ", what,
                  "; expected as many in each of the ", sectors, " sectors");
  io::Array array{.shape = {std::ssize(chosen) / sectors / cols, cols, sectors, std::ssize(table.rows)}};
  array.real.resize(chosen.size() * table.rows.size());
  for (size_t k = 0; k < chosen.size(); ++k) {
    const std::vector<double>& values = column_values(table, chosen[k]);
    if (table.columns[chosen[k]].has_timestamps)
      fail_on_table(table, column_text(table.columns[chosen[k]], chosen[k]),
                    " has timestamps; expected numbers for the ", what);
    for (size_t t = 0; t < values.size(); ++t) array.real[k + t * chosen.size()] = values[t];
  }
  return io::to_sequence<T>(array);
}

}}  // namespace tpds::detail

namespace tpds::io { inline namespace TPDS_ABI {

/// Whether a path is for read_table(): a file that is in none of the formats of read_variables().
inline bool is_table(const std::filesystem::path& path) {
  std::error_code absent;
  return std::filesystem::is_regular_file(path, absent) &&
         detail::detect_format(path) == detail::FileFormat::unknown;
}

/// Reads a CSV or whitespace table as loggers and spreadsheets save it.
///
/// @throws FileError if it has no numbers, or a row does not fit its columns.
inline Table read_table(const std::filesystem::path& path, const Limits& limits = {}) {
  detail::ReadGuard guard(path.string(), limits);
  const detail::InputFile file(path);
  guard.reserve(0, 2 * static_cast<double>(file.size()));
  return detail::parse_table(file.read(0, file.size()), guard);
}

/// The names of some columns, given as in TableOptions.
inline std::vector<std::string> column_names(const Table& table, const std::vector<std::string>& columns) {
  std::vector<std::string> names;
  for (const size_t k : detail::find_columns(table, columns)) names.push_back(detail::column_name(table, k));
  return names;
}

/// A table's rows as the samples of one experiment.
///
/// @throws FileError naming the row and the column of a cell without a number, a gap or an uneven step.
template <Scalar T>
RecordsFile<T> to_records(const Table& table, const TableOptions& options) {
  if (options.inputs.empty() || options.outputs.empty())
    detail::fail_on_table(table, "a record needs TableOptions::inputs and TableOptions::outputs; ",
                          detail::columns_text(table));
  const detail::ChosenColumns chosen(table, options);
  return {{detail::table_samples<T>(table, chosen.inputs, "inputs", 1, options.sectors),
           detail::table_samples<T>(table, chosen.outputs, "outputs", 1, options.sectors)},
          chosen.base};
}

/// A table's rows as an impulse response. The row at time 0, if the table starts there, is D, and the next
/// C*B. Any other table starts with C*B.
///
/// `outputs` may be left out where there is one column beside time. With `rows` outputs in a sector, its
/// columns are those of the first input, then those of the second, and so on.
template <Scalar T>
MarkovFile<T> to_markov(const Table& table, const TableOptions& options = {},
                        std::optional<Index> rows = {}) {
  if (!options.inputs.empty()) throw InvalidArgument("an impulse response has no columns of inputs");
  detail::require_at_least("rows", rows.value_or(1), 1);
  detail::ChosenColumns chosen(table, options);
  if (chosen.outputs.empty() && table.columns.size() != (chosen.time ? 2U : 1U)) {
    detail::fail_on_table(table,
                          "give TableOptions::inputs and TableOptions::outputs for a record, or the latter "
                          "alone for an impulse response; ",
                          detail::columns_text(table));
  }
  if (chosen.outputs.empty()) chosen.outputs.push_back(chosen.time == 0U ? 1 : 0);
  const Index each = std::ssize(chosen.outputs) / options.sectors;
  if (rows && each % *rows != 0)
    detail::fail_on_table(table, "a sector has ", each, " columns; expected a multiple of the ", *rows,
                          " rows");
  auto markov =
      detail::table_samples<T>(table, chosen.outputs, "outputs", rows ? each / *rows : 1, options.sectors);
  tensor3<T> D = detail::zero_like("the response", markov);
  if (chosen.time && !table.columns[*chosen.time].has_timestamps &&
      table.columns[*chosen.time].values[0] == 0) {
    D = markov[0];
    markov.erase(markov.begin());
  }
  return {std::move(markov), std::move(D), chosen.base};
}

}}  // namespace tpds::io
