#pragma once

#include <algorithm>
#include <complex>
#include <string>
#include <vector>

#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/linalg/sparse_solver.hpp"
#include "tpds/linalg/svd.hpp"
#include "tpds/system/sector.hpp"
#include "tpds/tensor/detail/fourier.hpp"

namespace tpds::detail { inline namespace TPDS_CYCLIC_ABI {

/// The motions of the cut faces that fit the neighbours at each nodal diameter j:
/// u_right = exp(2πij/s)·R·u_left, where a clamped direction is 0 and a node on the axis is both sides.
class FaceTie {
 public:
  using Complex = std::complex<double>;

  explicit FaceTie(const Sector& sector) : sectors_(sector.sectors()), turn_(sector.turn()) {
    // Translations and rotations are both vectors, and turn alike.
    for (const Index first_direction : {1, 4}) {
      for (const FacePair& pair : sector.faces().pairs) {
        pairs_.push_back({add_vector(sector, pair.left, first_direction),
                          add_vector(sector, pair.right, first_direction)});
      }
      for (const Index node : sector.faces().axis_nodes)
        on_axis_.push_back(add_vector(sector, node, first_direction));
    }
    for (Pair& pair : pairs_) {
      // The left node may only move in ways that, turned, leave the right one's clamped directions still.
      const Matrix<double> held =
          Matrix<double>::Identity(3, 3) - pair.right.free * pair.right.free.transpose();
      pair.motions = null_space<double>(held * turn_ * pair.left.free);
      if (pair.motions.cols() < std::min(pair.left.free.cols(), pair.right.free.cols()))
        overheld_.push_back(pair.left.node);
    }
  }

  /// The rows of K that lie on the faces and the axis, in the order of basis()'s rows.
  const std::vector<int>& rows() const { return rows_; }

  /// Columns that span the motions allowed. They are real where the phase is.
  SparseMatrix<Complex> basis(Index diameter) const {
    const bool is_real = 2 * diameter % sectors_ == 0;
    const Complex phase = std::conj(root_of_unity(diameter, sectors_));

    std::vector<Eigen::Triplet<Complex, Index>> entries;
    Index columns = 0;
    const auto place = [&](const NodeVector& vector, const Matrix<Complex>& motions) {
      for (Index k = 0; k < motions.cols(); ++k) {
        for (Index i = 0; i < motions.rows(); ++i) {
          if (motions(i, k) != 0.0) entries.emplace_back(vector.first + i, columns + k, motions(i, k));
        }
      }
    };
    for (const Pair& pair : pairs_) {
      const Matrix<double> turned = pair.right.free.transpose() * turn_ * pair.left.free * pair.motions;
      place(pair.left, pair.motions.cast<Complex>());
      place(pair.right, phase * turned.cast<Complex>());
      columns += pair.motions.cols();
    }
    for (const NodeVector& vector : on_axis_) {
      const Matrix<double> turned = turn_ * vector.free;
      const Matrix<Complex> misfit = vector.free.cast<Complex>() - phase * turned.cast<Complex>();
      const Matrix<Complex> motions =
          is_real ? Matrix<Complex>(null_space<double>(misfit.real()).cast<Complex>()) : null_space(misfit);
      place(vector, motions);
      columns += motions.cols();
    }
    SparseMatrix<Complex> result(std::ssize(rows_), columns);
    if (!entries.empty()) result.setFromTriplets(entries.begin(), entries.end());
    return result;
  }

  std::vector<std::string> warnings() const {
    if (overheld_.empty()) return {};
    return {message("the directions that are clamped at ", nodes_text(overheld_),
                    " are not those clamped on the other face once turned, so the wheel is held in both; the "
                    "directions are x, y and z, and not radial and tangential")};
  }

 private:
  /// One node's translation or rotation.
  struct NodeVector {
    Index node;
    Index first;          ///< Its place in rows().
    Matrix<double> free;  ///< The columns of the 3×3 identity for the directions that are not clamped.
  };

  struct Pair {
    NodeVector left, right;
    Matrix<double> motions{};
  };

  NodeVector add_vector(const Sector& sector, Index node, Index first_direction) {
    const Index first = std::ssize(rows_);
    Matrix<double> free = Matrix<double>::Zero(3, 3);
    for (Index i = 0; i < 3; ++i) {
      const auto row = sector.row_of({node, first_direction + i});
      if (!row) continue;
      free(i, std::ssize(rows_) - first) = 1;
      rows_.push_back(static_cast<int>(*row));
    }
    return {node, first, free.leftCols(std::ssize(rows_) - first)};
  }

  /// For a matrix whose entries are of size 1.
  template <class S>
  static Matrix<S> null_space(const Matrix<S>& a) {
    constexpr double axis_rounding = 1e-6;  // A deck gives its axis to about this.
    const Svd<S> f = svd(a, SvdVectors::full);
    return f.v.rightCols(a.cols() - count_above(f.values, axis_rounding));
  }

  Index sectors_;
  Matrix<double> turn_;
  std::vector<int> rows_;
  std::vector<Pair> pairs_;
  std::vector<NodeVector> on_axis_;
  std::vector<Index> overheld_;
};

}}  // namespace tpds::detail
