#pragma once

#include <algorithm>
#include <cstdint>
#include <random>

#include "tpds/core/abi.hpp"
#include "tpds/core/progress.hpp"
#include "tpds/linalg/svd.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// The leading singular triplets of an operator with rows(), cols(), apply() and apply_adjoint(), by
/// subspace iteration from a seeded random start (Halko, Martinsson and Tropp).
template <class Operator>
class RandomizedSvd {
 public:
  using S = typename Operator::Scalar;

  RandomizedSvd(const Operator& h, std::uint64_t seed, Monitor& monitor)
      : h_(h), engine_(seed), monitor_(monitor), image_(h.rows(), 0) {}

  /// At least `count` triplets, refined until each of those has ‖H·v − σ·u‖ small beside the first value left
  /// out, or at the rounding of a matrix of norm `scale`. A later call goes on from where this one ended.
  const Svd<S>& leading(Index count, double scale) {
    const Index most = std::min(h_.rows(), h_.cols());
    Index width = std::min(most, count + std::max<Index>(8, count / 2));
    for (int step = 1;; ++step) {
      monitor_.poll();
      if (image_.cols() < width) {
        image_ = hcat(image_, h_.apply(random_matrix<S>(h_.cols(), width - image_.cols(), engine_)));
      }
      const Matrix<S> basis = orthonormal_basis(image_);
      Svd<S> core = svd(h_.apply_adjoint(basis));
      triplets_ = {multiply(basis, core.v), std::move(core.values), std::move(core.u)};
      image_ = h_.apply(triplets_.v);
      // With as many columns as H has rank, the second step is exact.
      if (converged(std::min(count, most), scale) || (image_.cols() == most && step > 1)) return triplets_;
      if (step % 8 == 0) width = std::min(most, 2 * image_.cols());
    }
  }

 private:
  bool converged(Index count, double scale) const {
    const auto& values = triplets_.values;
    const double left_out = count < values.size() ? static_cast<double>(values[count]) : 0;
    const double rounding =
        64 * static_cast<double>(epsilon<S>) * std::max(scale, static_cast<double>(values[0]));
    const Matrix<S> residuals = image_ - triplets_.u * values.asDiagonal();
    for (Index i = 0; i < count; ++i) {
      if (static_cast<double>(norm<S>(residuals.col(i))) > 0.1 * left_out + rounding) return false;
    }
    return true;
  }

  const Operator& h_;
  std::mt19937_64 engine_;
  Monitor& monitor_;
  Matrix<S> image_;
  Svd<S> triplets_;
};

}}  // namespace tpds::detail
