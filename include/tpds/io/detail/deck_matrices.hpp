#pragma once

#include <filesystem>
#include <vector>

#include "tpds/io/detail/deck_files.hpp"
#include "tpds/io/formats/exported_matrix.hpp"

namespace tpds::detail {

/// K and M with the dof of each row.
struct DeckMatrices {
  ExportedMatrix stiffness, mass;
  std::vector<Dof> dofs;
};

inline ExportedMatrix read_exported_matrix(const std::filesystem::path& path, ReadGuard& guard) {
  guard.set_source(path.string());
  return parse_exported_matrix(read_text_file(path, guard), guard);
}

}  // namespace tpds::detail
