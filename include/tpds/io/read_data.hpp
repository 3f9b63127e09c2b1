#pragma once

#include <filesystem>
#include <optional>
#include <variant>

#include "tpds/core/abi.hpp"
#include "tpds/io/detail/tensor_variables.hpp"
#include "tpds/io/read_variables.hpp"
#include "tpds/system/records.hpp"

namespace tpds::io { inline namespace TPDS_ABI {

struct DataOptions {
  /// The variable that holds the Markov parameters. By default it is `Z`, or the only one in the file.
  std::optional<std::string> variable{};
  /// The frames have this many rows, and are stacked down the rows of one array.
  std::optional<Index> rows{};
  Limits limits{};
};

/// The contents of an impulse-response file.
template <Scalar T>
struct MarkovFile {
  std::vector<tensor3<T>> markov;  ///< C*Aᵏ*B, from k = 0.
  tensor3<T> D;
  TimeBase time;
};

/// The contents of a file of input and output records.
template <Scalar T>
struct RecordsFile {
  Records<T> records;
  TimeBase time;
};

}}  // namespace tpds::io

namespace tpds::detail { inline namespace TPDS_ABI {

inline std::string markov_name(const io::Variables& variables, const io::DataOptions& options) {
  const bool is_lone =
      variables.names().size() == 1 && std::holds_alternative<io::Array>(variables.all()[0].value);
  return options.variable.value_or(is_lone ? variables.all()[0].name : "Z");
}

/// The l×m×s×N form of an (l·N)×m×s array.
inline io::Array unstacked(const io::Array& stacked, Index rows) {
  require_rank(stacked, 3);
  if (stacked.extent(0) % rows != 0)
    throw InvalidArgument("it has ", stacked.extent(0), " rows; expected a multiple of the ", rows,
                          " of one frame");
  const io::Array from = io::to_dense(stacked);
  io::Array to = from;
  const Index count = from.extent(0) / rows, columns = from.extent(1) * from.extent(2);
  to.shape = {rows, from.extent(1), from.extent(2), count};
  for (Index at = 0; at < std::ssize(from.real); ++at) {
    const auto target =
        static_cast<size_t>(at % rows + rows * (at / (rows * count) + columns * (at / rows % count)));
    to.real[target] = from.real[static_cast<size_t>(at)];
    if (from.is_complex()) to.imag[target] = from.imag[static_cast<size_t>(at)];
  }
  return to;
}

inline bool is_vector(const io::Array& array) {
  return essential_rank(array) <= 2 && std::min(array.extent(0), array.extent(1)) == 1;
}

inline io::Array reshaped(const io::Array& array, std::vector<Index> shape) {
  io::Array result = io::to_dense(array);
  result.shape = std::move(shape);
  return result;
}

template <class T>
std::vector<tensor3<T>> markov_variable(const io::Variables& scope, const std::string& name,
                                        std::optional<Index> rows) {
  if (scope.is_cells(name)) {
    std::vector<tensor3<T>> frames;
    for (const io::Array& cell : scope.cells(name)) frames.push_back(io::to_tensor<T>(cell));
    require_uniform(name.c_str(), frames);
    return frames;
  }
  const io::Array& array = scope.array(name);
  if (rows) return io::to_sequence<T>(unstacked(array, *rows));
  if (is_vector(array))
    return io::to_sequence<T>(reshaped(array, {1, 1, 1, array.extent(0) * array.extent(1)}));
  if (essential_rank(array) >= 4 || array.empty()) return io::to_sequence<T>(array);
  throw InvalidArgument("it is " + io::shape_text(array.shape) +
                        ", which is only one frame; expected l x m x s x N, with s = 1 for an ordinary "
                        "system, or give the rows of a stacked frame (DataOptions::rows)");
}

/// The samples of `U` or `Y`. In a table, time runs down the rows unless `by_columns`.
template <class T>
std::vector<tensor3<T>> samples_variable(const io::Variables& scope, const char* name, bool by_columns) {
  return naming_variable(scope, name, [&] {
    const io::Array& array = scope.array(name);
    const Index rows = array.extent(0), cols = array.extent(1);
    if (essential_rank(array) >= 4 || array.empty()) return io::to_sequence<T>(array);
    if (essential_rank(array) == 3)
      throw InvalidArgument("it is " + io::shape_text(array.shape) +
                            "; expected channels x h x s x N, or a table with a row for each sample");
    if (is_vector(array)) return io::to_sequence<T>(reshaped(array, {1, 1, 1, rows * cols}));
    return io::to_sequence<T>(reshaped(by_columns ? array : unstacked(array, 1),
                                       {by_columns ? rows : cols, 1, 1, by_columns ? cols : rows}));
  });
}

}}  // namespace tpds::detail

namespace tpds::io { inline namespace TPDS_ABI {

/// Whether these variables are to be read as records `U` and `Y`: they have one of them, and no Markov
/// parameters.
inline bool has_records(const Variables& variables, const DataOptions& options = {}) {
  const auto has = [&](const char* name) { return detail::has_anywhere(variables, name); };
  return !options.variable && !options.rows && !has("z") && (has("u") || has("y"));
}

/// Whether the records or Markov parameters among these variables need a complex scalar type.
inline bool has_complex_data(const Variables& variables, const DataOptions& options = {}) {
  if (has_records(variables, options)) return detail::any_complex(variables.scope_of("U", "Y"), {"U", "Y"});
  const std::string name = detail::markov_name(variables, options);
  return detail::any_complex(variables.scope_of(name), {name, "D"});
}

/// The Markov parameters in `Z` (l×m×s×N), with `D` and `Ts` if they are there.
template <Scalar T>
MarkovFile<T> to_markov(const Variables& variables, const DataOptions& options = {}) {
  detail::require_at_least("rows", options.rows.value_or(1), 1);
  const std::string name = detail::markov_name(variables, options);
  const Variables& scope = variables.scope_of(name);
  auto markov = detail::naming_variable(
      scope, name, [&] { return detail::markov_variable<T>(scope, name, options.rows); });
  const tensor3<T>& first = markov[0];
  auto d = detail::lower_case(name) == "d"
               ? detail::zero_like("Z", markov)
               : detail::feedthrough_variable<T>(scope, first.rows(), first.cols(), first.tubes());
  return {std::move(markov), std::move(d), detail::stated_time(scope).value_or(discrete)};
}

/// The records in `U` (m×h×s×N) and `Y` (l×h×s×N), or in N×m and N×l tables.
template <Scalar T>
RecordsFile<T> to_records(const Variables& variables) {
  const Variables& scope = variables.scope_of("U", "Y");
  const auto is_wide = [&](const char* name) {
    return scope.array(name).extent(1) > scope.array(name).extent(0);
  };
  Records<T> records{detail::samples_variable<T>(scope, "U", is_wide("U")),
                     detail::samples_variable<T>(scope, "Y", is_wide("Y"))};
  detail::naming_variable(scope, "", [&] { detail::require_valid(records); });
  return {std::move(records), detail::stated_time(scope).value_or(discrete)};
}

template <Scalar T>
MarkovFile<T> load_markov(const std::filesystem::path& path, const DataOptions& options = {}) {
  return to_markov<T>(open_variables(path, options.limits), options);
}

template <Scalar T>
RecordsFile<T> load_records(const std::filesystem::path& path, const Limits& limits = {}) {
  return to_records<T>(open_variables(path, limits));
}

}}  // namespace tpds::io
