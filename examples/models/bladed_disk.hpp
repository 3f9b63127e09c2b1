#pragma once

#include <tpds/tpds.hpp>

namespace models {

/// A bladed disk in bending, in SI units. Each sector is a line of steel Euler–Bernoulli beam elements,
/// clamped at the hub: a thick inner third for the disk, tied by springs to both neighbours, and a thin
/// blade. A node has a deflection and a slope. The input is a force at the blade's tip, and the output the
/// tip's deflection.
inline tpds::TPDS<double> bladed_disk(tpds::Index elements, tpds::Index sectors) {
  using tpds::Index;
  using Matrix = tpds::Matrix<double>;
  constexpr double modulus = 2.1e11, density = 7850, width = 0.05, span = 0.45, coupling = 4e9;
  const Index n = 2 * elements;
  const double h = span / static_cast<double>(elements);
  const Matrix bending{{12, 6 * h, -12, 6 * h},
                       {6 * h, 4 * h * h, -6 * h, 2 * h * h},
                       {-12, -6 * h, 12, -6 * h},
                       {6 * h, 2 * h * h, -6 * h, 4 * h * h}};
  const Matrix inertia{{156, 22 * h, 54, -13 * h},
                       {22 * h, 4 * h * h, 13 * h, -3 * h * h},
                       {54, 13 * h, 156, -22 * h},
                       {-13 * h, -3 * h * h, -22 * h, 4 * h * h}};

  Matrix mass = Matrix::Zero(n + 2, n + 2), stiffness = mass, springs = mass;
  for (Index e = 0; e < elements; ++e) {
    const bool is_disk = 3 * e < elements;
    const double thickness = is_disk ? 0.02 : 0.006;
    mass.block(2 * e, 2 * e, 4, 4) += density * width * thickness * h / 420 * inertia;
    stiffness.block(2 * e, 2 * e, 4, 4) += modulus * width * std::pow(thickness / h, 3) / 12 * bending;
    if (is_disk) springs(2 * e + 2, 2 * e + 2) = coupling * h;
  }

  // A tensor with `own` within a sector and `shared` between neighbours, less the clamped node.
  const auto ring = [&](const Matrix& own, const Matrix& shared) {
    std::vector<Matrix> slices(static_cast<size_t>(sectors), Matrix::Zero(n, n));
    slices[0] = own.bottomRightCorner(n, n);
    for (const Index k : {1 % sectors, sectors - 1})
      slices[static_cast<size_t>(k)] += shared.bottomRightCorner(n, n);
    return tpds::tensor3<double>(slices);
  };
  const auto M = ring(mass, 0 * mass), K = ring(stiffness + 2 * springs, -springs);
  // Rayleigh damping: 0.2% to 1% of critical, from 50 Hz to 5 kHz.
  const auto damping = 5.0 * M + 6e-7 * K;
  const auto tip = tpds::block(tpds::tensor3<double>::identity(n, sectors), 0, n - 2, n, 1);
  return tpds::TPDS<double>::second_order(M, damping, K, tip, tpds::ttranspose(tip));
}

}  // namespace models
