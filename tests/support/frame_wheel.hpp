#pragma once

#include <Eigen/Geometry>
#include <functional>
#include <map>
#include <numbers>
#include <tpds/system/sector.hpp>
#include <vector>

#include "support/checks.hpp"

namespace testing {

/// One sector of a frame of rods, with six dofs at each node. The whole wheel is assembled from the turned
/// rods in fixed coordinates, and so knows nothing of faces or phases.
struct Frame {
  using Vector3 = Eigen::Vector3d;

  Index sectors;
  /// Node i + 1 lies at points[i], about the z axis.
  std::vector<Vector3> points;
  std::vector<std::pair<Index, Index>> rods;
  /// The nodes that are clamped. Their rods stay.
  std::vector<Index> clamped{};
  double rotary_inertia = 0.01;
  /// Where the z axis and the origin really are.
  Eigen::Matrix3d tilt = Eigen::Matrix3d::Identity();
  Vector3 origin = Vector3::Zero();

  /// A hub node on the axis, a spoke, a rim from node 2 to node 3, and a crooked blade with its tip at
  /// node 6.
  static Frame spoked(Index sectors) {
    const double pitch = 2 * std::numbers::pi / static_cast<double>(sectors);
    const auto at = [&](double radius, double turn, double z) {
      return Vector3(radius * std::cos(turn * pitch), radius * std::sin(turn * pitch), z);
    };
    return {
        sectors,
        {at(0, 0, 0.2), at(1, 0, 0), at(1, 1, 0), at(1.1, 0.4, 0.1), at(1.6, 0.5, 0.3), at(2.3, 0.45, -0.2)},
        {{1, 4}, {2, 4}, {4, 3}, {4, 5}, {5, 6}}};
  }

  Eigen::Matrix3d turn(Index k) const {
    const double angle = 2 * std::numbers::pi * static_cast<double>(k) / static_cast<double>(sectors);
    return Eigen::AngleAxisd(angle, tilt.col(2)).toRotationMatrix();
  }

  Vector3 position(Index node, Index k = 0) const {
    return origin + turn(k) * (tilt * points[static_cast<size_t>(node - 1)]);
  }

  struct Assembly {
    std::vector<Vector3> nodes;
    Matrix<double> K, M;
    std::vector<Index> free;  ///< The rows that are not clamped.

    Index row(const Vector3& at) const {
      const auto is_there = [&](const Vector3& node) { return (node - at).norm() < 1e-9; };
      return 6 * (std::find_if(nodes.begin(), nodes.end(), is_there) - nodes.begin());
    }
  };

  /// The first `count` sectors, joined where their nodes meet.
  Assembly assemble(Index count) const {
    Assembly a;
    for (Index k = 0; k < count; ++k) {
      for (Index node = 1; node <= std::ssize(points); ++node) {
        if (a.row(position(node, k)) == 6 * std::ssize(a.nodes)) a.nodes.push_back(position(node, k));
      }
    }
    const Index n = 6 * std::ssize(a.nodes);
    a.K = a.M = Matrix<double>::Zero(n, n);
    std::vector<bool> is_held(static_cast<size_t>(n));
    for (Index k = 0; k < count; ++k) {
      for (const auto& [from, to] : rods) add_rod(a, position(from, k), position(to, k));
      for (const Index node : clamped) std::fill_n(is_held.begin() + a.row(position(node, k)), 6, true);
    }
    for (Index i = 0; i < n; ++i) {
      if (!is_held[static_cast<size_t>(i)]) a.free.push_back(i);
    }
    return a;
  }

  /// `edit` may spoil the nodes and the symmetry.
  Sector sector(const std::function<void(std::vector<MeshNode>&, CyclicSymmetry&)>& edit = {}) const {
    const Assembly a = assemble(1);
    const auto point = [](const Vector3& v) { return std::array<double, 3>{v[0], v[1], v[2]}; };
    std::vector<MeshNode> nodes;
    for (Index node = 1; node <= std::ssize(points); ++node) nodes.push_back({node, point(position(node))});
    std::vector<Dof> dofs;
    for (const Index row : a.free) dofs.push_back({row / 6 + 1, row % 6 + 1});
    CyclicSymmetry symmetry{sectors, point(3 * tilt.col(2)), point(origin)};
    if (edit) edit(nodes, symmetry);
    return {part(a.K, a.free).sparseView(), part(a.M, a.free).sparseView(), dofs, nodes, symmetry};
  }

  static Matrix<double> part(const Matrix<double>& a, const std::vector<Index>& rows) {
    return a(rows, rows);
  }

 private:
  /// Springs against stretching, shearing at the middle, and bending, which a rigid motion leaves slack.
  void add_rod(Assembly& a, const Vector3& from, const Vector3& to) const {
    const Vector3 span = to - from;
    const Index i = a.row(from), j = a.row(to);
    const auto add_spring = [&](double stiffness, const Vector3& along, const Vector3& about, double sense) {
      Vector<double> strain = Vector<double>::Zero(a.K.rows());
      for (Index c = 0; c < 3; ++c) {
        strain[i + c] = -along[c];
        strain[j + c] = along[c];
        strain[i + 3 + c] = sense * about[c];
        strain[j + 3 + c] = about[c];
      }
      for (Index c = 0; c < strain.size(); ++c) {
        if (strain[c] != 0) a.K.col(c) += stiffness * strain[c] * strain;
      }
    };
    for (Index c = 0; c < 3; ++c) {
      add_spring(300, Vector3::Unit(c), Vector3::Unit(c).cross(span) / 2, 1);
      add_spring(20, Vector3::Zero(), Vector3::Unit(c), -1);
      for (const Index end : {i, j}) {
        a.M(end + c, end + c) += span.norm();
        a.M(end + 3 + c, end + 3 + c) += rotary_inertia;
      }
    }
    add_spring(2000, span, Vector3::Zero(), 1);
  }
};

}  // namespace testing
