#pragma once

#include <algorithm>
#include <filesystem>
#include <set>
#include <string>

#include "tpds/io/check_output.hpp"
#include "tpds/io/formats/mat_writer.hpp"
#include "tpds/io/formats/matrix_market.hpp"
#include "tpds/io/formats/npy.hpp"
#include "tpds/io/pending_file.hpp"
#include "tpds/io/variables.hpp"

#ifdef TPDS_HAVE_LIBZIP
#include "tpds/io/formats/npz.hpp"
#endif

namespace tpds::detail {

inline bool is_matlab_name(const std::string& name) {
  const std::string lower = lower_case(name);
  return !lower.empty() && lower.size() <= 63 && lower[0] >= 'a' && lower[0] <= 'z' &&
         lower.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") == std::string::npos;
}

inline void require_writable(const io::Variables& variables) {
  require_at_least("the number of variables", std::ssize(variables.all()), 1);
  std::set<std::string> names;
  for (const auto& [name, value] : variables.all()) {
    if (!is_matlab_name(name) || !names.insert(name).second) {
      throw InvalidArgument("a variable is named ", in_quotes(name),
                            "; expected a name of its own: a letter, then up to 62 letters, digits or _");
    }
    if (!std::holds_alternative<io::Array>(value) && !std::holds_alternative<io::Cells>(value)) {
      throw InvalidArgument("variable ", in_quotes(name), " cannot be written; expected an array or cells");
    }
    for (const io::Array* array : arrays_in(value)) require_consistent(*array);
  }
}

}  // namespace tpds::detail

namespace tpds::io {

/// Writes arrays and cell arrays as .mat (version 5) or .npz, by the extension.
///
/// In .npz sparse arrays become dense, and cells are stacked along a third axis. A failure or a kill leaves
/// any earlier file whole.
inline void write_variables(const std::filesystem::path& path, const Variables& variables) {
  const std::string extension = detail::output_extension(path, OutputKind::variables);
  detail::require_writable(variables);
  if (extension == ".mat") detail::write_mat(path, variables);
#ifdef TPDS_HAVE_LIBZIP
  if (extension == ".npz") detail::write_npz(path, variables);
#endif
}

/// Writes one array as .npy or as Matrix Market (.mtx), by the extension, and as safely.
inline void write_array(const std::filesystem::path& path, const Array& array) {
  const bool is_npy = detail::output_extension(path, OutputKind::array) == ".npy";
  write_file(path, is_npy ? detail::format_npy(array) : detail::format_matrix_market(array));
}

}  // namespace tpds::io
