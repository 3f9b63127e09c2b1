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
  Diameter(const Substructure& parts, Index diameter) : parts_(parts), tie_(parts.tie().basis(diameter)) {
    if (tie_.cols() == 0) return;
    const Matrix<Complex> forces = parts.face_stiffness() * tie_;
    auto factor = backend::cholesky<Complex>(Matrix<Complex>(forces.adjoint()) * tie_);
    if (!factor) throw ShiftTooSmall();
    face_factor_ = std::move(*factor);
  }

  const Substructure& parts() const { return parts_; }
  Index size() const { return parts_.interior() + tie_.cols(); }

  /// W·y.
  template <class S>
  Matrix<S> motion(const Matrix<S>& y) const {
    Matrix<Complex> tied = y.bottomRows(tie_.cols()).template cast<Complex>();
    if (tied.size() > 0) face_factor_.triangularView<Eigen::Upper>().solveInPlace(tied);
    return parts_.solve(with_faces(y, tie_ * tied), true);
  }

  /// Wᴴ·forces.
  template <class S>
  Matrix<S> load(const Matrix<S>& forces) const {
    const Matrix<S> condensed = parts_.solve(forces, false);
    const Matrix<Complex> on_faces = condensed.bottomRows(tie_.rows()).template cast<Complex>();
    Matrix<Complex> tied = SparseMatrix<Complex>(tie_.adjoint()) * on_faces;
    if (tied.size() > 0) face_factor_.adjoint().triangularView<Eigen::Lower>().solveInPlace(tied);
    return with_faces(condensed, tied);
  }

  /// Wᴴ·M·W·y.
  template <class S>
  Matrix<S> inertia(const Matrix<S>& y) const {
    return load(parts_.times_mass(motion(y)));
  }

 private:
  /// The interior rows of x, above these.
  template <class S>
  Matrix<S> with_faces(const Matrix<S>& x, const Matrix<Complex>& faces) const {
    Matrix<S> result(parts_.interior() + faces.rows(), x.cols());
    result.topRows(parts_.interior()) = x.topRows(parts_.interior());
    result.bottomRows(faces.rows()) = convert<S>(faces);
    return result;
  }

  const Substructure& parts_;
  SparseMatrix<Complex> tie_;
  Matrix<Complex> face_factor_;
};

}}  // namespace tpds::detail
