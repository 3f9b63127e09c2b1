#pragma once

#include <cmath>
#include <limits>
#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/io/detail/tensor_variables.hpp"
#include "tpds/system/sector_geometry.hpp"

// The parts of a sector among the variables of a MAT or .npz file.

namespace tpds::detail { inline namespace TPDS_ABI {

inline Index whole_value(double value) {
  if (value == std::floor(value) && std::abs(value) <= 0x1p53) return static_cast<Index>(value);
  throw InvalidArgument("it has the value ", value, "; expected a whole number");
}

/// Calls visit(row) for each row of a table with these columns.
template <class Visit>
void for_each_row(const io::Variables& scope, const char* name, Index columns, const char* meaning,
                  const Visit& visit) {
  naming_variable(scope, name, [&] {
    const io::Array& array = scope.array(name);
    if (essential_rank(array) > 2 || array.extent(1) != columns)
      throw InvalidArgument("it is ", io::shape_text(array.shape), "; expected rows of ", meaning);
    const std::vector<double> values = dense_values<double>(array);
    const Eigen::Map<const Matrix<double>> table(values.data(), array.extent(0), columns);
    for (Index i = 0; i < table.rows(); ++i) visit(table.row(i));
  });
}

inline std::vector<Dof> dofs_variable(const io::Variables& scope) {
  std::vector<Dof> dofs;
  for_each_row(scope, "dof", 2, "node, direction", [&](const auto& row) {
    dofs.push_back({whole_value(row[0]), whole_value(row[1])});
  });
  // Directions 0, 1, 2 would pass for an inner unknown, x and y.
  const bool has_zero =
      std::any_of(dofs.begin(), dofs.end(), [](const Dof& dof) { return dof.direction == 0; });
  if (has_zero)
    naming_variable(scope, "dof", [] { throw InvalidArgument("it has the direction 0; expected 1 to 6"); });
  return dofs;
}

inline std::vector<MeshNode> nodes_variable(const io::Variables& scope) {
  std::vector<MeshNode> nodes;
  for_each_row(scope, "nodes", 4, "node, x, y, z", [&](const auto& row) {
    nodes.push_back({whole_value(row[0]), {row[1], row[2], row[3]}});
  });
  return nodes;
}

inline std::vector<Index> node_list(const io::Variables& scope, const char* name) {
  std::vector<Index> numbers;
  if (!is_given(scope, name)) return numbers;
  naming_variable(scope, name, [&] {
    for (const double value : dense_values<double>(scope.array(name))) numbers.push_back(whole_value(value));
  });
  return numbers;
}

/// A direction through the origin, or two points on the axis.
inline void set_axis(CyclicSymmetry& symmetry, const std::vector<double>& numbers) {
  if (numbers.size() != 3 && numbers.size() != 6)
    throw InvalidArgument("the axis has ", numbers.size(),
                          " numbers; expected a direction of 3, or two points of 3 each");
  for (size_t i = 0; i < 3; ++i) {
    symmetry.origin[i] = numbers.size() == 6 ? numbers[i] : 0;
    symmetry.axis[i] = numbers[numbers.size() - 3 + i] - symmetry.origin[i];
  }
}

inline std::vector<double> axis_variable(const io::Variables& scope) {
  return naming_variable(scope, "axis", [&] {
    const io::Array& array = scope.array("axis");
    std::vector<double> v = dense_values<double>(array);
    const bool has_point_in_each_row = v.size() == 6 && array.extent(0) == 2;
    return has_point_in_each_row ? std::vector{v[0], v[2], v[4], v[1], v[3], v[5]} : v;
  });
}

inline SparseMatrix<double> matrix_variable(const io::Variables& scope, const char* name) {
  return naming_variable(scope, name, [&] { return sparse_matrix<double>(scope.array(name)); });
}

}}  // namespace tpds::detail
