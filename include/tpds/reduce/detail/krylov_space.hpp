#pragma once

#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/core/memory.hpp"
#include "tpds/linalg/svd.hpp"
#include "tpds/system/detail/pencil.hpp"
#include "tpds/system/detail/split.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// A small model as G(z) = C·(I + (z − shift)·T)⁻¹·B + D, with T = (shift·E − A)⁻¹·E in the place of A.
///
/// This form holds a singular E, whose poles at infinity are T's eigenvalues 0.
template <class S>
class ShiftInverted {
 public:
  using C = complex_t<S>;

  ShiftInverted(Realisation<S> inverted, double shift)
      : g_(std::move(inverted)),
        shift_(shift),
        schur_(complex_schur(g_.model.A)),
        b_(multiply(schur_.q.adjoint(), convert<C>(g_.model.B))),
        c_(multiply(convert<C>(g_.model.C), schur_.q)),
        adjoint_t_(reversed<C>(schur_.t.adjoint())) {}

  const Realisation<S>& realisation() const { return g_; }
  double shift() const { return shift_; }
  Index order() const { return g_.order(); }

  C pole(Index i) const { return schur_.t(i, i) == 0.0 ? C(-infinity) : shift_ - 1.0 / schur_.t(i, i); }

  /// G(z) − D.
  Matrix<C> at(C z) const { return multiply(c_, solve_shifted(schur_.t, C(1), b_, shift_ - z)); }

  /// The states that the inputs excite at z, and those of the adjoint.
  Matrix<C> states(C z) const { return multiply(schur_.q, solve_shifted(schur_.t, C(1), b_, shift_ - z)); }
  Matrix<C> costates(C z) const {
    const Matrix<C> backwards = c_.adjoint().colwise().reverse();
    const Matrix<C> y = solve_shifted(adjoint_t_, C(1), backwards, std::conj(shift_ - z)).colwise().reverse();
    return multiply(schur_.q, y);
  }

  /// The other poles, with D, and then those that `is_chosen` picks.
  std::pair<ShiftInverted, ShiftInverted> separated(const std::function<bool(C)>& is_chosen) const {
    std::vector<int> marks;
    for (Index i = 0; i < order(); ++i) marks.push_back(is_chosen(pole(i)));
    StableSplit<S> parts = split_marked(g_, schur_, std::move(marks));
    return {{std::move(parts.stable), shift_}, {std::move(parts.rest), shift_}};
  }

  /// The same states in the usual form, for a model whose poles are all finite.
  Realisation<S> standard() const {
    const auto t = invertible(g_.model.A, "the projected model has a pole at infinity");
    const Matrix<S> inverse = t.solve(Matrix<S>::Identity(order(), order()));
    return {{shifted<S>(-inverse, shift_), t.solve(g_.model.B), g_.model.C, g_.model.D},
            g_.right,
            multiply(g_.left, inverse.adjoint())};
  }

 private:
  Realisation<S> g_;
  double shift_;
  Schur<C> schur_;
  Matrix<C> b_, c_, adjoint_t_;
};

/// Orthonormal bases V and W of solves with z·E − A and with its adjoint, and the projected Wᴴ·(E, A)·V.
///
/// The projection matches G and its first derivatives at each z that was added. The bases are real for real
/// S.
template <class S>
class KrylovSpace {
 public:
  using C = complex_t<S>;

  explicit KrylovSpace(Pencil<C>& pencil) : pencil_(pencil), v_(pencil.g.order(), 0), w_(v_) {}

  Index size() const { return a_.rows(); }

  /// Adds x and y, which are solves at the pencil's point, and `steps` − 1 further solves from each.
  void extend(Matrix<C> x, Matrix<C> y, int steps) {
    const Index before = size();
    for (int step = 1; x.cols() > 0; ++step) {
      std::vector<Index> fresh;
      for (Index k = 0; k < x.cols(); ++k) {
        if (add_column(x, y, k)) fresh.push_back(k);
      }
      if (step == steps || fresh.empty()) break;
      x = pencil_.solve(sparse_product<C>(pencil_.g.E, x(Eigen::seqN(0, x.rows()), fresh)));
      y = pencil_.solve(sparse_product<C>(pencil_.g.E, y(Eigen::seqN(0, y.rows()), fresh), true), true);
    }
    a_ = extended(a_, pencil_.g.A, before);
    e_ = extended(e_, pencil_.g.E, before);
  }

  void clear() {
    used_ = 0;
    a_ = e_ = Matrix<S>();
  }

  /// Makes both bases the identity.
  void take_everything() {
    used_ = v_.rows();
    v_ = w_ = Matrix<S>::Identity(used_, used_);
    a_ = sparse_product(pencil_.g.A, v_);
    e_ = sparse_product(pencil_.g.E, v_);
  }

  /// The projected model, with its bases in the caller's units if they are wanted.
  ShiftInverted<S> model(double shift, bool with_bases) const {
    const SparseStateSpace<C>& g = pencil_.g;
    // V may hold states that no output sees, and W ones that no input reaches. They make the pencil singular.
    const Svd<S> f = svd<S>(shift * e_ - a_);
    const Index rank = size() > 0 ? count_above(f.values, 64 * epsilon<S> * f.values[0]) : 0;
    const Vector<double> root = f.values.head(rank).cwiseSqrt().cwiseInverse();
    const Matrix<S> p = f.v.leftCols(rank) * root.asDiagonal(), q = f.u.leftCols(rank) * root.asDiagonal();
    const StateSpace<S> small{e_, multiply(w().adjoint(), convert<S>(g.B)), multiply(convert<S>(g.C), v()),
                              convert<S>(g.D)};
    Realisation<S> result = realisation_of(projected(small, p, q), false);
    if (with_bases) {
      result.right = pencil_.state_units.asDiagonal() * multiply(v(), p);
      result.left = pencil_.equation_scales.asDiagonal() * multiply(w(), q);
    }
    return {std::move(result), shift};
  }

 private:
  auto v() const { return v_.leftCols(used_); }
  auto w() const { return w_.leftCols(used_); }

  /// Removes from x its parts along a basis, and gives it unit length. Returns false if only rounding is
  /// left.
  template <class Basis>
  static bool orthonormalise(Matrix<S>& x, const Basis& basis, double length) {
    for (int pass = 0; pass < 2; ++pass) {
      add_product(x, basis, multiply(basis.adjoint(), x), -1);
      const double left = norm(x);
      if (!(left > (pass == 0 ? 8 * epsilon<S> * length : 0.5))) return false;
      x = x * (1 / left);
    }
    return true;
  }

  /// Adds column k of x and of y, and leaves in its place a new direction to go on from.
  bool add_column(Matrix<C>& x, Matrix<C>& y, Index k) {
    const Matrix<S> rights = as_columns_of<S>(x.middleCols(k, 1)),
                    lefts = as_columns_of<S>(y.middleCols(k, 1));
    const Index before = used_;
    for (Index part = 0; part < rights.cols() && used_ < v_.rows(); ++part) {
      Matrix<S> right = rights.middleCols(part, 1), left = lefts.middleCols(part, 1);
      if (!orthonormalise(right, v(), norm(rights)) || !orthonormalise(left, w(), norm(lefts))) continue;
      if (used_ == v_.cols()) grow();
      v_.col(used_) = right;
      w_.col(used_++) = left;
    }
    if (used_ == before) return false;
    x.col(k) = convert<C>(v_.col(used_ - 1));
    y.col(k) = convert<C>(w_.col(used_ - 1));
    return true;
  }

  void grow() {
    const Index columns = std::min(v_.rows(), used_ + used_ / 2 + 16);
    require_memory(3 * static_cast<double>(v_.rows() * columns) * sizeof(S),
                   "the projection of a sparse slice", "ask for a band or a looser tolerance");
    v_.conservativeResize(Eigen::NoChange, columns);
    w_.conservativeResize(Eigen::NoChange, columns);
  }

  /// Wᴴ·m·V, from the same for the first `known` columns.
  Matrix<S> extended(const Matrix<S>& old, const SparseMatrix<C>& m, Index known) const {
    const Index count = used_ - known;
    if (count == 0) return old;
    Matrix<S> result = padded(old, used_, used_);
    assign_product(result.rightCols(count), w().adjoint(), sparse_product<S>(m, v_.middleCols(known, count)));
    assign_product(result.bottomLeftCorner(count, known),
                   sparse_product<S>(m, w_.middleCols(known, count), true).adjoint(), v_.leftCols(known));
    return result;
  }

  Pencil<C>& pencil_;
  Matrix<S> v_, w_, a_, e_;
  Index used_ = 0;
};

}}  // namespace tpds::detail
