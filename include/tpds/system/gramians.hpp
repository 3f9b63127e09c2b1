#pragma once

#include "tpds/core/abi.hpp"
#include "tpds/linalg/svd.hpp"
#include "tpds/linalg/triangular.hpp"
#include "tpds/system/detail/shared_work.hpp"
#include "tpds/system/model.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

template <class T>
tensor3<T> factor_tensor(const TPDS<T>& system, bool of_observability) {
  const Index n = system.order();
  const FftRounding fft = fft_rounding(system);
  return build_tensor<T>(n, n, system.tubes(), cubic(n), [&](auto slice) {
    const auto own = sure_factors(model_of(slice, system), fft, system.time(), true);
    const auto factor =
        of_observability ? multiply(own.g.left, own.factors.Zo) : multiply(own.g.right, own.factors.Zc);
    return padded(compressed(factor), n, n);
  });
}

template <class T>
Matrix<real_t<T>> hankel_values_of(SharedWork<T>& work) {
  const auto stored = work.template map<Vector<real_t<T>>>([&](auto slice) {
    const auto own = work.factors(slice);
    return rank_revealing_svd(multiply(own->factors.Zo.adjoint(), own->factors.Zc), 0).values;
  });
  return slice_table<T>(work.system().tubes(), stored, work.system().order());
}

template <class S>
Matrix<S> solve_lyapunov(const Matrix<S>& a, const Matrix<S>& q, TimeBase time) {
  using C = complex_t<S>;
  const Index n = a.rows();
  if (n == 0) return q;
  const auto d = balancing_scaling(a);
  const Schur<C> schur = complex_schur(similar(a, d));
  const auto rounding = pole_rounding(schur.t);
  for (Index i = 0; i < n; ++i) {
    for (Index k = 0; k <= i; ++k) {
      const C p = schur.t(i, i), mirror = std::conj(schur.t(k, k));
      if (std::abs(time.is_discrete() ? p * mirror - C(1) : p + mirror) > rounding) continue;
      throw NumericalFailure("the Lyapunov equation is singular: the eigenvalue ", complex_text(p),
                             " is the mirror image of ", complex_text(schur.t(k, k)));
    }
  }
  const Matrix<C> right_side = convert<C>(scaled<S>(d.cwiseInverse(), q, d.cwiseInverse()));
  const Schur<C> of_adjoint{reversed_adjoint(schur.t), schur.q.rowwise().reverse()};
  return scaled(d, convert<S>(solve_sylvester(schur, of_adjoint, right_side, time)), d);
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// Solves the T-Lyapunov equation A*X*Aᵀ − X + Q = 0, or A*X + X*Aᵀ + Q = 0 in continuous time (Proposition
/// 2). A need not be stable.
///
/// @throws NumericalFailure naming a slice whose equation has no unique solution.
template <Scalar T>
tensor3<T> tlyap(const tensor3<T>& a, const tensor3<T>& q, TimeBase time = discrete) {
  detail::require_square("A", a);
  detail::require_shape("Q", q, a.rows(), a.rows(), a.tubes(), "as A is");
  return detail::build_tensor<T>(a.rows(), a.rows(), a.tubes(), detail::cubic(a), [&](auto slice) {
    return detail::solve_lyapunov(slice.of(a), slice.of(q), time);
  });
}

/// The n×n×s tensor Z with Z*Zᵀ the controllability Gramian, computed without forming that.
///
/// @throws UnstableSystem naming the slice and the pole.
template <Scalar T>
tensor3<T> controllability_factor(const TPDS<T>& system) {
  return detail::factor_tensor(system, false);
}

/// The same for the observability Gramian. With a mass matrix it solves the generalised equation, and the
/// Hankel values are the singular values of Zoᵀ*E*Zc.
template <Scalar T>
tensor3<T> observability_factor(const TPDS<T>& system) {
  return detail::factor_tensor(system, true);
}

template <Scalar T>
tensor3<T> controllability_gramian(const TPDS<T>& system) {
  const tensor3<T> z = controllability_factor(system);
  return z * ttranspose(z);
}

template <Scalar T>
tensor3<T> observability_gramian(const TPDS<T>& system) {
  const tensor3<T> z = observability_factor(system);
  return z * ttranspose(z);
}

/// The Hankel values of the unfolded system: column j holds those of Fourier slice j, descending.
template <Scalar T>
Matrix<real_t<T>> hankel_values(const TPDS<T>& system) {
  detail::SharedWork<T> work(system, false);
  return detail::hankel_values_of(work);
}

}}  // namespace tpds
