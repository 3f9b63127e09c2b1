#pragma once

#include <algorithm>
#include <functional>

#include "tpds/core/memory.hpp"
#include "tpds/core/parallel.hpp"
#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/linalg/svd.hpp"

namespace tpds::detail { inline namespace TPDS_CYCLIC_ABI {

/// A Hermitian, positive semidefinite matrix, by its action on columns.
template <class S>
using HermitianMap = std::function<Matrix<S>(const Matrix<S>&)>;

/// Orthonormal vectors and their eigenvalues, descending.
template <class S>
struct Eigenpairs {
  Matrix<S> vectors;
  Vector<double> values;
};

/// Removes from x its parts along some orthonormal columns.
template <class S, class Basis>
void remove_span(Matrix<S>& x, const Basis& basis) {
  add_product(x, basis, multiply(basis.adjoint(), x), -1);
}

/// The block Krylov space of a map, kept orthogonal to some eigenvectors that are already known.
///
/// Blocks let one pass over a sparse factor serve several vectors, which is several times faster.
template <class S>
class BlockLanczos {
 public:
  /// The map and the known vectors must outlive it.
  BlockLanczos(const HermitianMap<S>& map, const Matrix<S>& known, Matrix<S> start)
      : map_(map), known_(known), basis_(start.rows(), 0) {
    for (Index k = 0; k < start.cols(); ++k) start.col(k).stableNormalize();
    remove_span(start, known_);
    next_ = new_directions(start, 1);
  }

  /// The columns of the basis so far.
  Index size() const { return projection_.rows(); }
  auto basis() const { return basis_.leftCols(size()); }

  /// Whether the space holds its own image, so that its Ritz pairs are exact.
  bool is_invariant() const { return next_.cols() == 0; }

  /// Adds one block.
  void extend() {
    const Index old = size(), width = next_.cols();
    if (old + width > basis_.cols())
      reserve(std::min(basis_.rows(), std::max(8 * width, 3 * (old + width) / 2)));
    basis_.middleCols(old, width) = next_;
    projection_.conservativeResize(old + width, old + width);

    Matrix<S> image = map_(next_);
    require_no_overflow(image, "a solve with the sector's stiffness");
    remove_span(image, known_);
    largest_image_ = std::max(largest_image_, norm(image));
    const Matrix<S> along = multiply(basis().adjoint(), image);
    projection_.rightCols(width) = along;
    projection_.bottomRows(width) = along.adjoint();
    add_product(image, basis(), along, -1);
    next_ = new_directions(image, largest_image_);
    coupling_ = multiply(next_.adjoint(), image);
  }

  /// The Ritz pairs of the first `count` columns, in their coordinates.
  Eigenpairs<S> ritz(Index count) const {
    if (count == 0) return {};
    const HermitianEigen<S> f = backend::hermitian_eigen<S>(projection_.topLeftCorner(count, count));
    return {f.vectors.rowwise().reverse(), f.values.reverse()};
  }

  /// ‖map·x − value·x‖ for Ritz pair k of the whole space.
  double residual(const Eigenpairs<S>& pairs, Index k) const {
    return norm(multiply(coupling_, pairs.vectors.block(size() - coupling_.cols(), k, coupling_.cols(), 1)));
  }

 private:
  void reserve(Index count) {
    require_memory(3 * static_cast<double>(basis_.rows() * (count + known_.cols())) * sizeof(S),
                   "the search for modes", "ask for fewer modes or a lower band");
    basis_.conservativeResize(Eigen::NoChange, count);
  }

  /// An orthonormal basis of what x, projected once, has beyond the rounding of a vector of this length.
  Matrix<S> new_directions(const Matrix<S>& x, double length) const {
    const Qr<S> thin = qr(x, std::min(x.rows(), x.cols()));
    const Svd<S> f = svd(thin.r);
    Matrix<S> directions = multiply(thin.q, f.u.leftCols(count_above(f.values, 64 * epsilon<S> * length)));
    if (directions.cols() == 0) return directions;

    // A second projection makes them orthogonal to rounding. One that it halves was rounding itself.
    remove_span(directions, known_);
    remove_span(directions, basis());
    const HermitianEigen<S> gram = backend::hermitian_eigen(multiply(directions.adjoint(), directions));
    const Index kept = (gram.values.array() > 0.25).count();
    const Vector<double> to_unit = gram.values.tail(kept).cwiseSqrt().cwiseInverse();
    return multiply(directions, Matrix<S>(gram.vectors.rightCols(kept) * to_unit.asDiagonal()));
  }

  const HermitianMap<S>& map_;
  const Matrix<S>& known_;
  Matrix<S> basis_, projection_, next_, coupling_;
  double largest_image_ = 0;
};

}}  // namespace tpds::detail
