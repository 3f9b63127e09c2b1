#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/product.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// The first `rows` rows of R, with its columns back in the order of A.
template <class S>
Matrix<S> r_factor(const Reflectors<S>& f, Index rows) {
  Matrix<S> r = Matrix<S>::Zero(rows, f.cols);
  for (Index j = 0; rows > 0 && j < f.cols; ++j) {
    const Index column = f.pivots.empty() ? j : f.pivots[static_cast<size_t>(j)];
    std::copy_n(&f.packed(0, j), std::min(j + 1, rows), &r(0, column));
  }
  return r;
}

/// The number of leading rows of a pivoted R whose diagonal entry exceeds `threshold`.
template <class S>
Index rank_above(const Reflectors<S>& f, real_t<S> threshold) {
  if (f.coefficients.size() > 0 && !std::isfinite(std::abs(f.packed(0, 0))))
    throw NumericalFailure("the length of a matrix's column overflowed");
  Index rank = 0;
  while (rank < f.coefficients.size() && std::abs(f.packed(rank, rank)) > threshold) ++rank;
  return rank;
}

template <class S>
struct Qr {
  Matrix<S> q;
  Matrix<S> r;
};

/// a = q·r, where q has `columns` orthonormal columns: from min(rows, cols) up to rows.
template <class S>
Qr<S> qr(const Matrix<S>& a, Index columns) {
  if (a.size() == 0) return {Matrix<S>::Identity(a.rows(), columns), Matrix<S>::Zero(columns, a.cols())};
  Reflectors<S> f = backend::qr(a);
  return {backend::apply_q<S>(f, f.coefficients.size(), Matrix<S>::Identity(a.rows(), columns)),
          r_factor(f, columns)};
}

template <class S>
Matrix<S> orthonormal_basis(const Matrix<S>& a) {
  return qr(a, std::min(a.rows(), a.cols())).q;
}

/// Rows with the same rowsᴴ·rows: these if they are fewer than the columns, and otherwise an upper triangle.
template <class S>
Matrix<S> at_most_square(Matrix<S> rows) {
  if (rows.rows() < rows.cols()) return rows;
  return rows.cols() == 0 ? Matrix<S>() : r_factor(backend::qr(rows), rows.cols());
}

/// The R factor of [r; rows], for square upper triangular r.
template <class S>
Matrix<S> merged_triangle(Matrix<S> r, const Matrix<S>& rows) {
  if (rows.size() == 0) return r;
  return backend::merged_triangle(std::move(r), rows, false);
}

/// A factor with the same z·zᴴ and no more columns than rows. Each row keeps its own relative accuracy.
template <class S>
Matrix<S> compressed(Matrix<S> z) {
  if (z.cols() <= z.rows()) return z;
  return at_most_square<S>(z.adjoint()).adjoint();
}

/// A factor with the same z·zᴴ up to rounding, and as many columns as z has numerical rank.
template <class S>
Matrix<S> compressed_to_rank(const Matrix<S>& z) {
  if (z.size() == 0) return Matrix<S>(z.rows(), 0);
  Reflectors<S> f = backend::pivoted_qr(z, epsilon<S>);
  const Index rank = rank_above(f, epsilon<S> * std::abs(f.packed(0, 0)));
  if (rank == 0) return Matrix<S>(z.rows(), 0);
  return backend::apply_q(f, rank, padded(compressed(r_factor(f, rank)), z.rows(), rank));
}

}}  // namespace tpds::detail
