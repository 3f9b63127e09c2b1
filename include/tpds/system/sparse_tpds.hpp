#pragma once

#include <optional>

#include "tpds/core/abi.hpp"
#include "tpds/system/frequency.hpp"
#include "tpds/system/model.hpp"
#include "tpds/tensor/sparse_tensor3.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// One Fourier slice of a sparse system. An empty E stands for the identity.
template <Scalar S>
struct SparseStateSpace {
  SparseMatrix<S> A;
  Matrix<S> B, C, D;
  SparseMatrix<S> E{};

  Index order() const { return A.rows(); }
  bool has_mass() const { return E.rows() > 0; }
};

/// A TPDS whose A and E are sparse. B, C and D are dense, and should be thin.
template <Scalar T>
class SparseTPDS {
 public:
  using value_type = T;
  using Complex = complex_t<T>;

  SparseTPDS(sparse_tensor3<T> A, const tensor3<T>& B, const tensor3<T>& C, TimeBase time = discrete)
      : SparseTPDS(std::move(A), B, C, detail::no_feedthrough(B, C), time) {}

  SparseTPDS(sparse_tensor3<T> A, tensor3<T> B, tensor3<T> C, tensor3<T> D, TimeBase time = discrete)
      : a_(std::move(A)), b_(std::move(B)), c_(std::move(C)), d_(std::move(D)), time_(time) {
    detail::require_system_shapes(a_, b_, c_, d_);
  }

  /// This system with the mass matrix E, which may be singular.
  [[nodiscard]] SparseTPDS with_mass(sparse_tensor3<T> E) const {
    detail::require_shape("E", E, order(), order(), tubes(), "as A is");
    SparseTPDS result = *this;
    result.e_ = std::move(E);
    return result;
  }

  Index order() const { return a_.rows(); }
  Index inputs() const { return b_.cols(); }
  Index outputs() const { return c_.rows(); }
  Index tubes() const { return a_.tubes(); }
  Index states() const { return order() * tubes(); }
  TimeBase time() const { return time_; }
  bool has_mass() const { return e_.has_value(); }

  const sparse_tensor3<T>& A() const { return a_; }
  const tensor3<T>& B() const { return b_; }
  const tensor3<T>& C() const { return c_; }
  const tensor3<T>& D() const { return d_; }

  /// The identity where there is no mass matrix.
  sparse_tensor3<T> E() const {
    if (e_) return *e_;
    sparse_tensor3<T> one(order(), order(), tubes());
    one.set_frontal_slice(0, detail::sparse_identity<T>(order()));
    return one;
  }

  Index stored_slices() const { return b_.stored_slices(); }

  /// Forms stored Fourier slice j.
  SparseStateSpace<Complex> slice(Index j) const {
    return {a_.fourier_slice(j), b_.fourier_slice(j), c_.fourier_slice(j), d_.fourier_slice(j),
            e_ ? e_->fourier_slice(j) : SparseMatrix<Complex>()};
  }

  /// As in TPDS.
  template <Scalar U>
  SparseTPDS<U> cast() const {
    SparseTPDS<U> result(a_.template cast<U>(), b_.template cast<U>(), c_.template cast<U>(),
                         d_.template cast<U>(), time_);
    for (const std::string& warning : warnings_) result.add_warning(warning);
    return e_ ? result.with_mass(e_->template cast<U>()) : result;
  }
  const std::vector<std::string>& warnings() const { return warnings_; }
  void add_warning(std::string warning) { warnings_.push_back(std::move(warning)); }

  /// @throws LimitExceeded if it does not fit in memory.
  TPDS<T> to_dense() const {
    TPDS<T> dense(a_.to_dense(), b_, c_, d_, time_);
    for (const std::string& warning : warnings_) dense.add_warning(warning);
    return e_ ? dense.with_mass(e_->to_dense()) : dense;
  }

  friend std::ostream& operator<<(std::ostream& stream, detail::Printed<SparseTPDS> system) {
    return stream << detail::system_summary("sparse TPDS", system.value);
  }

 private:
  sparse_tensor3<T> a_;
  std::optional<sparse_tensor3<T>> e_;
  tensor3<T> b_, c_, d_;
  TimeBase time_;
  std::vector<std::string> warnings_;
};

}}  // namespace tpds

namespace tpds::detail { inline namespace TPDS_ABI {

/// The work that run_slices() is told of: enough to share slices out, and never a reason for threads inside
/// BLAS.
inline constexpr double sparse_work = 1e8;

template <class C>
SparseMatrix<C> mass_or_identity(const SparseStateSpace<C>& g) {
  return g.has_mass() ? g.E : sparse_identity<C>(g.order());
}

template <class C>
Matrix<C> transfer_at(const SparseStateSpace<C>& g, C z) {
  if (g.order() == 0) return g.D;
  SparseSolver<C> solver;
  const SparseMatrix<C> pencil = sparse_sum<C>(z, mass_or_identity(g), -1, g.A);
  if (!solver.factor(pencil)) throw NumericalFailure(at_pole);
  // One step of refinement makes up for pivots that were chosen for their low fill.
  Matrix<C> x = solver.solve(g.B);
  x += solver.solve(g.B - sparse_product(pencil, x));
  return multiply(g.C, x) + g.D;
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// G(z) by a direct sparse solve in each slice.
template <Scalar T>
tensor3<complex_t<T>> transfer_function(const SparseTPDS<T>& system, std::type_identity_t<complex_t<T>> z) {
  return detail::transfer_tensor<T>(
      system.outputs(), system.inputs(), system.tubes(), detail::sparse_work, z,
      [&](Index j, complex_t<T> point) { return detail::transfer_at(system.slice(j), point); });
}

/// G at each frequency, in the units of the dense frequency_response(). Each costs s sparse factorisations.
template <Scalar T>
std::vector<tensor3<complex_t<T>>> frequency_response(const SparseTPDS<T>& system,
                                                      const std::vector<double>& frequencies) {
  std::vector<tensor3<complex_t<T>>> values;
  for (const auto z : detail::boundary_points<complex_t<T>>(frequencies, system.time()))
    values.push_back(transfer_function(system, z));
  return values;
}

}}  // namespace tpds
