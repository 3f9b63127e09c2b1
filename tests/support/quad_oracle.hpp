#pragma once

// Poles, gains and norms in quadruple precision, from a system's frontal slices. It shares no code with tpds.

#include <complex>
#include <memory>
#include <vector>

namespace reference {

/// Column-major frontal slices, one after another. E may be empty.
struct RawSystem {
  int n, m, l, s;
  std::vector<double> A, B, C, D, E;
  bool is_discrete;
};

class QuadSystem {
 public:
  explicit QuadSystem(const RawSystem& system);

  /// The least distance of a pole from the stability boundary; negative beyond it.
  double margin() const;
  double hinf_norm() const;
  double h2_norm() const;
  /// The largest ‖G − H‖₂ − slack·‖G‖₂ at frequencies from `lowest` on.
  double distance(const QuadSystem& other, double lowest = 0, double slack = 0) const;

  struct Slice;

 private:
  std::vector<std::shared_ptr<const Slice>> slices_;
};

}  // namespace reference
