#pragma once

#include <Eigen/SparseCore>
#include <cmath>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "tpds/system/detail/face_pairing.hpp"
#include "tpds/system/sector_geometry.hpp"

namespace tpds {

class Sector;

namespace detail {
inline Eigen::SparseMatrix<double> part_of_stiffness(const Sector& sector, const char* name,
                                                     const Eigen::SparseMatrix<double>& given);
}  // namespace detail

/// One sector of a wheel as a finite element code exports it: K and M with its two cut faces free.
///
/// With one sector it is an ordinary structure. tpds::cyclic finds its modes and reduces it.
class Sector {
 public:
  using Sparse = Eigen::SparseMatrix<double>;

  /// K and M are symmetric, whole or as one triangle, and either may be singular. Row i of both is dofs[i]. A
  /// direction that a node lacks in `dofs` is clamped.
  ///
  /// @throws InvalidArgument naming the entry, the dof or the nodes at fault.
  Sector(const Sparse& K, const Sparse& M, std::vector<Dof> dofs, std::vector<MeshNode> nodes,
         CyclicSymmetry symmetry = {})
      : dofs_(std::move(dofs)), nodes_(std::move(nodes)), symmetry_(std::move(symmetry)) {
    require_valid_geometry();
    stiffness_ = symmetric("K", K);
    mass_ = symmetric("M", M);
    if (mass_.nonZeros() == 0)
      throw InvalidArgument("M is zero; expected some mass, so give the material a density");
    if (sectors() == 1) return;
    const detail::SectorMesh mesh(stiffness_, dofs_, nodes_, symmetry_);
    faces_ = detail::FacePairing(mesh, symmetry_).faces(warnings_);
  }

  const Sparse& K() const { return stiffness_; }
  const Sparse& M() const { return mass_; }
  const std::vector<Dof>& dofs() const { return dofs_; }
  const std::vector<MeshNode>& nodes() const { return nodes_; }
  const CyclicSymmetry& symmetry() const { return symmetry_; }
  const CutFaces& faces() const { return faces_; }

  /// The number of degrees of freedom.
  Index size() const { return std::ssize(dofs_); }
  Index sectors() const { return symmetry_.sectors; }

  /// The rotation R that carries the left face onto the right one.
  Eigen::Matrix3d turn() const { return detail::sector_turn(symmetry_); }

  /// The row of K and M, or nothing for a dof that is clamped or unknown.
  std::optional<Index> row_of(const Dof& dof) const {
    const auto found = rows_.find(dof);
    return found == rows_.end() ? std::nullopt : std::optional(found->second);
  }

  /// What needs care in this sector. Every result that is made from it repeats these.
  const std::vector<std::string>& warnings() const { return warnings_; }
  void add_warning(std::string warning) { warnings_.push_back(std::move(warning)); }

 private:
  friend Sparse detail::part_of_stiffness(const Sector& sector, const char* name, const Sparse& given);

  void require_valid_geometry() {
    using detail::message;
    detail::require_at_least("the number of sectors", sectors(), 1);
    detail::require_at_least("the number of dofs", size(), 1);
    if (symmetry_.tolerance) detail::require_non_negative("the position tolerance", *symmetry_.tolerance);
    const Eigen::Vector3d axis = detail::as_vector(symmetry_.axis);
    if (sectors() > 1 &&
        (!axis.allFinite() || axis.isZero(0) || !detail::as_vector(symmetry_.origin).allFinite()))
      throw InvalidArgument("the axis is zero or not finite; expected a direction and a point");

    std::set<Index> numbers;
    for (const MeshNode& node : nodes_) {
      if (!numbers.insert(node.number).second)
        throw InvalidArgument("node ", node.number, " is given twice; expected one position for it");
      if (!std::isfinite(detail::as_vector(node.position).squaredNorm()))
        throw InvalidArgument("the position of node ", node.number, " is not finite");
    }
    detail::require_at_least("the number of nodes", std::ssize(nodes_), 1);
    for (const Dof& dof : dofs_) {
      if (dof.direction < 0 || dof.direction > 6)
        throw InvalidArgument("dof ", dof.text(), " is no motion; expected a direction from 1 to 6");
      if (dof.direction == 0) continue;
      if (!numbers.contains(dof.node))
        throw InvalidArgument("dof ", dof.text(), " belongs to a node that has no position");
      if (!rows_.emplace(dof, &dof - dofs_.data()).second)
        throw InvalidArgument("dof ", dof.text(), " has two rows; expected one");
    }
  }

  /// The whole matrix, exactly symmetric and without stored zeros.
  Sparse symmetric(const char* name, const Sparse& given) const {
    using detail::message;
    if (given.rows() != size() || given.cols() != size()) {
      throw InvalidArgument(name, " is ", given.rows(), "x", given.cols(), "; expected ", size(), "x", size(),
                            ", a row for each dof");
    }
    const auto place = [&](Index i, Index j) {
      return message(name, " at dofs ", dofs_[static_cast<size_t>(i)].text(), " and ",
                     dofs_[static_cast<size_t>(j)].text());
    };
    bool has_upper = false, has_lower = false;
    for_each_entry(given, [&](Index i, Index j, double value) {
      if (!std::isfinite(value))
        throw InvalidArgument(place(i, j), " is ", value, "; expected a finite number");
      if (i == j && value < 0) throw InvalidArgument(place(i, j), " is ", value, "; expected at least 0");
      if (i != j && value != 0) (i < j ? has_upper : has_lower) = true;
    });

    Sparse mirror = given.transpose(), whole;
    if (has_upper && has_lower) {
      constexpr double single_precision = 1e-6;  // The fewest digits that exports have.
      const Eigen::VectorXd size = Eigen::VectorXd(given.diagonal()).cwiseSqrt();
      for_each_entry(given - mirror, [&](Index i, Index j, double difference) {
        if (std::abs(difference) <= single_precision * size[i] * size[j]) return;
        throw InvalidArgument(place(i, j), " is ", given.coeff(i, j), ", but its mirror image is ",
                              given.coeff(j, i), "; expected a symmetric matrix");
      });
      whole = 0.5 * given + 0.5 * mirror;
    } else {
      mirror.prune([](Index i, Index j, double) { return i != j; });
      whole = given + mirror;
    }
    whole.prune([](Index, Index, double value) { return value != 0; });
    whole.data().squeeze();
    return whole;
  }

  template <class Visit>
  static void for_each_entry(const Sparse& a, const Visit& visit) {
    for (Index j = 0; j < a.cols(); ++j) {
      for (Sparse::InnerIterator entry(a, j); entry; ++entry) visit(entry.row(), j, entry.value());
    }
  }

  std::vector<Dof> dofs_;
  std::vector<MeshNode> nodes_;
  CyclicSymmetry symmetry_;
  std::map<Dof, Index> rows_;
  Sparse stiffness_, mass_;
  CutFaces faces_;
  std::vector<std::string> warnings_;
};

/// The whole of a matrix such as the blade's stiffness, which is given as K is. `name` is for errors.
///
/// @throws InvalidArgument unless it is symmetric, not zero, and nowhere much stiffer than K.
inline Eigen::SparseMatrix<double> detail::part_of_stiffness(const Sector& sector, const char* name,
                                                             const Eigen::SparseMatrix<double>& given) {
  constexpr double prestress = 1.25;  // K may be softened by that or by heat, and its part not.
  Sector::Sparse part = sector.symmetric(name, given);
  if (part.nonZeros() == 0) throw InvalidArgument(name, " is zero; expected some stiffness");
  for (Index i = 0; i < sector.size(); ++i) {
    if (part.coeff(i, i) <= prestress * sector.K().coeff(i, i)) continue;
    throw InvalidArgument(name, " at dof ", sector.dofs()[static_cast<size_t>(i)].text(), " is ",
                          part.coeff(i, i), ", and K only ", sector.K().coeff(i, i),
                          "; expected a part of K, from the same model");
  }
  return part;
}

}  // namespace tpds
