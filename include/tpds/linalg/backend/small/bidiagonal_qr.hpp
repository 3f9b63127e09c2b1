#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/backend/small/workspace.hpp"

#ifdef TPDS_AVX2

namespace tpds::detail { inline namespace TPDS_ABI { namespace small {

/// The SVD of a real upper bidiagonal matrix of unit size, with each value accurate relative to itself
/// (Demmel and Kahan, 1990). It records its rotations, so that only the vectors that are wanted need be
/// formed.
class BidiagonalQr {
 public:
  /// d is the diagonal, and e is above it.
  BidiagonalQr(std::vector<double> d, std::vector<double> e) : d_(std::move(d)), e_(std::move(e)) {
    steps_.reserve(d_.size() * d_.size());
  }

  /// False if it does not converge.
  TPDS_AVX2 TPDS_NOINLINE bool iterate() {
    const size_t most_steps = 8 * d_.size() * d_.size() + 32;
    for (size_t last = d_.size() - 1; last > 0 && steps_.size() < most_steps;) {
      size_t first = last;
      while (first > 0 && e_[first - 1] != 0) --first;
      if (first == last) {
        --last;
      } else if (const double spread = deflate(first, last); spread >= 0) {
        // A shift costs the small values their accuracy where they are far below the large ones.
        const double shift = 100 * static_cast<double>(last - first) * spread > 1 ? corner_value(last) : 0;
        shift > 0 ? sweep(first, last, shift) : sweep(first, last);
      }
    }
    return steps_.size() < most_steps;
  }

  /// The singular values, in no order and with signs that belong to the right vectors.
  const std::vector<double>& diagonal() const { return d_; }

  /// Multiplies the left or the right vectors into a matrix x, whose row i is the workspace's column i.
  TPDS_AVX2 TPDS_NOINLINE void apply(const Workspace<double>& x, bool of_left) const {
    using P = Pack<double>;
    const Index length = x.stride();
    for (auto step = steps_.rbegin(); step != steps_.rend(); ++step) {
      const auto [c, s] = of_left ? step->left : step->right;
      double *const upper = x.column(static_cast<Index>(step->row)), *const lower = upper + length;
      for (Index i = 0; i < length; i += P::size) {
        const auto a = P::load(upper + i), b = P::load(lower + i);
        P::store(upper + i, c * a - s * b);
        P::store(lower + i, s * a + c * b);
      }
    }
  }

 private:
  struct Rotation {
    double c, s;
  };
  struct Step {
    size_t row;
    Rotation left, right;
  };

  /// That which takes (f, g) to (length, 0).
  TPDS_AVX2 static Rotation rotation(double f, double g, double& length) {
    const double square = f * f + g * g;
    if (square > 1e-280) {
      length = std::sqrt(square);
      // The division need not wait for the root.
      const double inverse = length * (1 / square);
      return {f * inverse, g * inverse};
    }
    length = std::hypot(f, g);
    return length > 0 ? Rotation{f / length, g / length} : Rotation{1, 0};
  }

  /// Zeroes an entry of e that moves no value by more than its rounding, and returns −1. If there is none, it
  /// returns about the least value of the block over the largest.
  TPDS_AVX2 double deflate(size_t first, size_t last) {
    constexpr double tolerance = 2 * epsilon<double>, negligible = 1e-200;
    const auto drop = [&](size_t i) {
      e_[i] = 0;
      return -1.0;
    };
    if (std::abs(e_[last - 1]) <= tolerance * std::abs(d_[last])) return drop(last - 1);
    double bound = std::abs(d_[first]), least = bound, largest = bound;
    for (size_t i = first; i < last; ++i) {
      const double above = std::abs(e_[i]), next = std::abs(d_[i + 1]);
      if (above <= tolerance * bound + negligible) return drop(i);
      bound = next * bound / (bound + above);
      least = std::min(least, bound);
      largest = std::max(largest, std::max(above, next));
    }
    return least / largest;
  }

  /// The smaller singular value of the 2×2 block that ends at `last`.
  double corner_value(size_t last) const {
    const double f = std::abs(d_[last - 1]), g = std::abs(e_[last - 1]), h = std::abs(d_[last]);
    const double size = std::max({f, g, h}), sum = (f + h) / size, gap = (f - h) / size, top = g / size;
    return 2 * (f / size) * h / (std::sqrt(sum * sum + top * top) + std::sqrt(gap * gap + top * top));
  }

  TPDS_AVX2 void sweep(size_t first, size_t last, double shift) {
    double f = (std::abs(d_[first]) - shift) * (std::copysign(1.0, d_[first]) + shift / d_[first]);
    double bulge = e_[first], length = 0;
    for (size_t i = first; i < last; ++i) {
      const Rotation right = rotation(f, bulge, length);
      if (i > first) e_[i - 1] = length;
      const double above = right.c * e_[i] - right.s * d_[i], next = right.c * d_[i + 1];
      const Rotation left = rotation(right.c * d_[i] + right.s * e_[i], right.s * d_[i + 1], d_[i]);
      f = left.c * above + left.s * next;
      d_[i + 1] = left.c * next - left.s * above;
      if (i + 1 < last) {
        bulge = left.s * e_[i + 1];
        e_[i + 1] *= left.c;
      }
      steps_.push_back({i, left, right});
    }
    e_[last - 1] = f;
  }

  /// Without a shift nothing is subtracted.
  TPDS_AVX2 void sweep(size_t first, size_t last) {
    Rotation left{1, 0}, right{1, 0};
    double length = 0;
    for (size_t i = first; i < last; ++i) {
      right = rotation(d_[i] * right.c, e_[i], length);
      if (i > first) e_[i - 1] = left.s * length;
      left = rotation(left.c * length, d_[i + 1] * right.s, d_[i]);
      steps_.push_back({i, left, right});
    }
    const double end = d_[last] * right.c;
    d_[last] = end * left.c;
    e_[last - 1] = end * left.s;
  }

  std::vector<double> d_, e_;
  std::vector<Step> steps_;
};

}}}  // namespace tpds::detail::small

#endif
