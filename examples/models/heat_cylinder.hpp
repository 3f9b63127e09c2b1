#pragma once

#include <numbers>
#include <tpds/tpds.hpp>
#include <vector>

namespace models {

/// Heat in a turning hollow cylinder, in continuous time: ∂u/∂t = ∇²u − Ω·∂u/∂θ on 1 < r < 2 and 0 < z < 1,
/// with the walls held at 0. Each sector has radial×axial grid points, two heaters and two thermometers.
inline tpds::SparseTPDS<double> heat_cylinder(tpds::Index radial, tpds::Index axial, tpds::Index sectors) {
  using tpds::Index;
  using Entries = std::vector<Eigen::Triplet<double, Index>>;
  constexpr double rotation = 20;
  const Index n = radial * axial;
  const double dr = 1 / static_cast<double>(radial + 1), dz = 1 / static_cast<double>(axial + 1);
  const double angle = 2 * std::numbers::pi / static_cast<double>(sectors);

  Entries own, before, after;
  std::vector<tpds::Matrix<double>> B(static_cast<size_t>(sectors), tpds::Matrix<double>::Zero(n, 2));
  std::vector<tpds::Matrix<double>> C(static_cast<size_t>(sectors), tpds::Matrix<double>::Zero(2, n));
  for (Index point = 0; point < n; ++point) {
    const Index i = point % radial, k = point / radial;
    const double r = 1 + dr * static_cast<double>(i + 1), z = dz * static_cast<double>(k + 1);
    const double around = 1 / (r * r * angle * angle), carried = rotation / (2 * angle);
    own.emplace_back(point, point, -2 / (dr * dr) - 2 / (dz * dz) - 2 * around);
    if (i > 0) own.emplace_back(point, point - 1, (1 - dr / (2 * r)) / (dr * dr));
    if (i + 1 < radial) own.emplace_back(point, point + 1, (1 + dr / (2 * r)) / (dr * dr));
    if (k > 0) own.emplace_back(point, point - radial, 1 / (dz * dz));
    if (k + 1 < axial) own.emplace_back(point, point + radial, 1 / (dz * dz));
    before.emplace_back(point, point, around + carried);
    after.emplace_back(point, point, around - carried);

    const auto patch = [&](double at_r, double at_z) {
      return std::exp(-50 * (std::pow(r - at_r, 2) + std::pow(z - at_z, 2)));
    };
    B[0](point, 0) = patch(1.25, 0.3);
    B[0](point, 1) = patch(1.75, 0.7);
    C[0](0, point) = patch(1.4, 0.5) * dr * dz;
    C[0](1, point) = patch(1.7, 0.25) * dr * dz;
  }

  tpds::sparse_tensor3<double> A(n, n, sectors);
  const auto couple = [&](Index offset, const Entries& entries) {
    tpds::SparseMatrix<double> slice(n, n);
    slice.setFromTriplets(entries.begin(), entries.end());
    // With one or two sectors, the neighbours coincide.
    A.set_frontal_slice(offset % sectors, A.frontal_slice(offset % sectors) + slice);
  };
  couple(0, own);
  couple(1, before);
  couple(sectors - 1, after);
  return {A, tpds::tensor3<double>(B), tpds::tensor3<double>(C), tpds::continuous};
}

}  // namespace models
