#pragma once

#include <complex>

#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/cyclic/detail/substructure.hpp"

namespace tpds::detail { inline namespace TPDS_CYCLIC_ABI {

/// The sector tied at one nodal diameter, in the coordinates y in which its shifted stiffness is the
/// identity.
///
/// With u = W·y the motion, Wᴴ·(K + shift·M)·W = I. A mode is then an eigenvector of the Hermitian matrix
/// Wᴴ·M·W, with the eigenvalue 1/(ω² + shift), and a singular M only adds eigenvalues of 0. The vectors may
/// be real where the diameter's phase is.
class Diameter {
 public:
  using Complex = std::complex<double>;

  /// @throws ShiftTooSmall
  Diameter(const Substructure& parts, Index diameter)
      : parts_(parts), tie_(parts.tie().basis(diameter)), tie_adjoint_(tie_.adjoint()) {
    if (tie_.cols() == 0) return;
    Matrix<Complex> tied(tie_.cols(), tie_.cols());
    Vector<Complex> forces(tie_.rows());
    for (Index k = 0; k < tie_.cols(); ++k) {
      forces.setZero();
      for (SparseMatrix<Complex>::InnerIterator entry(tie_, k); entry; ++entry)
        forces += parts.face_stiffness().col(entry.row()) * entry.value();
      tied.col(k) = tie_adjoint_ * forces;
    }
    auto factor = backend::cholesky(tied);
    if (!factor) throw ShiftTooSmall();
    face_factor_ = std::move(*factor);
  }

  const Substructure& parts() const { return parts_; }
  Index size() const { return parts_.interior() + tie_.cols(); }

  /// W·y.
  template <class S>
  Matrix<S> motion(const Matrix<S>& y) const {
    if (y.cols() == 0) return Matrix<S>(parts_.size(), 0);
    return parts_.solve(with_faces(y, sparse_product(tie_, face_solve(face_rows(y), false))), true);
  }

  /// Wᴴ·forces.
  template <class S>
  Matrix<S> load(const Matrix<S>& forces) const {
    return load_condensed(parts_.solve(forces, false));
  }

  /// The same from L⁻¹·forces, which all diameters share.
  template <class S>
  Matrix<S> load_condensed(const Matrix<S>& condensed) const {
    if (condensed.cols() == 0) return Matrix<S>(size(), 0);
    return with_faces(condensed, face_solve(sparse_product(tie_adjoint_, face_rows(condensed)), true));
  }

  /// Wᴴ·M·W·y.
  template <class S>
  Matrix<S> inertia(const Matrix<S>& y) const {
    return load(parts_.times_mass(motion(y)));
  }

 private:
  Matrix<Complex> face_solve(const Matrix<Complex>& b, bool with_adjoint) const {
    return b.size() == 0 ? b : backend::solve_upper(face_factor_, b, with_adjoint);
  }

  template <class S>
  Matrix<Complex> face_rows(const Matrix<S>& x) const {
    return convert<Complex>(Matrix<S>(x.bottomRows(x.rows() - parts_.interior())));
  }

  /// The interior rows of x, above these.
  template <class S>
  Matrix<S> with_faces(const Matrix<S>& x, const Matrix<Complex>& faces) const {
    Matrix<S> result(parts_.interior() + faces.rows(), x.cols());
    result.topRows(parts_.interior()) = x.topRows(parts_.interior());
    result.bottomRows(faces.rows()) = convert<S>(faces);
    return result;
  }

  const Substructure& parts_;
  SparseMatrix<Complex> tie_, tie_adjoint_;
  Matrix<Complex> face_factor_;
};

}}  // namespace tpds::detail
