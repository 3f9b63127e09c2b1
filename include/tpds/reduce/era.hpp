#pragma once

#include <optional>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/balanced.hpp"
#include "tpds/reduce/detail/hankel_pair.hpp"
#include "tpds/reduce/detail/stabilize.hpp"
#include "tpds/system/detail/sequence.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Algorithm 3, T-ERA, for one slice. Step 1 is its arguments Z, the Markov parameters side by side, and
/// `shape`, which holds T and L. Step 3 truncates as step 5 of bt_slice() does.
///
/// The paper's Uᴴ·H_col is the first block column of S·Vᴴ, and its H_row·V the first block row of U·S.
template <class S>
SliceBalance<complex_t<S>> era_slice(Matrix<S> Z, const Matrix<S>& D, const HankelShape& shape, double scale,
                                     const Job& job, const EraOptions& options, Monitor& monitor) {
  HankelPair<S> H(Z, shape, job, options);                     // Step 2: H and Ĥ, formed on demand.
  const auto [U, sigma, V] = H.truncated_svd(scale, monitor);  // Step 3, with S = diag(sigma).
  const Vector<real_t<S>> root = inverse_root(sigma, U.cols()), half = root.cwiseInverse();  // Step 4.
  const Matrix<S> shift = multiply(U.adjoint(), H.shifted_times(V));
  const Matrix<S> A_red = root.asDiagonal() * shift * root.asDiagonal();
  const Matrix<S> B_red = half.asDiagonal() * V.topRows(shape.block_cols).adjoint();
  const Matrix<S> C_red = U.topRows(shape.block_rows) * half.asDiagonal();

  auto result = ready_to_cut<S>({sigma, {A_red, B_red, C_red, D}, {}, {}}, H.tuples(), false);
  H.note_rest(shift, result.hankel);
  if (job.stabilize) result.stabilize = stabilizer(std::move(Z));
  return result;
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// Factors Markov parameters for T-ERA. The iterative SVD needs `up_to`, the most demanding rule to come.
template <Scalar T>
Balanced<T> balance_era(const std::vector<tensor3<T>>& markov, const tensor3<T>& D,
                        const EraOptions& options = {}, const std::optional<Truncation>& up_to = {}) {
  detail::require_uniform("markov", markov);
  const tensor3<T>& first = markov[0];
  detail::require_shape("D", D, first.rows(), first.cols(), first.tubes(), "as the Markov parameters are");
  const auto shape = detail::hankel_shape(first.rows(), first.cols(), std::ssize(markov), options.horizon);
  const auto job = detail::era_job(first.tubes(), options, up_to);
  const Index frames = shape.rows_of_blocks + shape.cols_of_blocks,
              tuples = std::min(shape.rows(), shape.cols());
  const bool iterative = detail::prefers_iterative<complex_t<T>>(shape, options.svd, up_to);
  const double scale = iterative ? detail::largest_entry(markov, frames - 1) : 0;
  const double work = 30 * static_cast<double>(shape.rows()) * static_cast<double>(shape.cols()) *
                      static_cast<double>(tuples);
  return detail::balance_slices<T>(job, work, options.progress, [&](auto slice, detail::Monitor& monitor) {
    return detail::era_slice(
        detail::side_by_side(slice, markov, options.stabilize ? std::ssize(markov) : frames), slice.of(D),
        shape, scale, job, options, monitor);
  });
}

/// The same with D = 0.
template <Scalar T>
Balanced<T> balance_era(const std::vector<tensor3<T>>& markov, const EraOptions& options = {},
                        const std::optional<Truncation>& up_to = {}) {
  return balance_era(markov, detail::zero_like("markov", markov), options, up_to);
}

/// Identifies a discrete system by the T-eigensystem realisation algorithm (Mei et al., Algorithm 3), from
/// markov[k] = C*Aᵏ*B.
///
/// It needs T + L + 2 of them. The model may be unstable, and then has a warning.
template <Scalar T>
ReducedTPDS<T> tera(const std::vector<tensor3<T>>& markov, const tensor3<T>& D, const Truncation& rule,
                    const EraOptions& options = {}) {
  return balance_era(markov, D, options, rule).reduce(rule);
}

/// The same with D = 0.
template <Scalar T>
ReducedTPDS<T> tera(const std::vector<tensor3<T>>& markov, const Truncation& rule,
                    const EraOptions& options = {}) {
  return balance_era(markov, options, rule).reduce(rule);
}

}}  // namespace tpds
