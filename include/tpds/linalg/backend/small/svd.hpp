#pragma once

#include <algorithm>
#include <numeric>
#include <optional>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/backend/small/bidiagonal_qr.hpp"
#include "tpds/linalg/backend/small/reflector.hpp"
#include "tpds/linalg/backend/types.hpp"

#ifdef TPDS_AVX2

namespace tpds::detail { inline namespace TPDS_ABI { namespace small {

/// The SVD of a matrix that is not wide, through its bidiagonal form Q·B·Pᴴ (Golub and Kahan).
template <class S>
class Bidiagonalisation {
 public:
  explicit Bidiagonalisation(const Matrix<S>& a)
      : m_(a.rows()),
        n_(a.cols()),
        unit_(unit_scale(a)),
        q_((m_ + band_rows<S> - 1) / band_rows<S> * band_rows<S>, n_ + group),
        p_(n_, n_),
        taus_(n_, 2) {
    for (Index j = 0; j < n_; ++j) copy_times(&a(0, j), m_, 1 / unit_, q_.column(j));
  }

  /// With vectors for the first `count` values. There is none if the iteration fails.
  std::optional<Svd<S>> solve(Index count) && {
    std::vector<double> diagonal(static_cast<size_t>(n_)), above(diagonal.size());
    for (Index k = 0; k < n_; ++k) {
      diagonal[size_t(k)] = clear_column(k);
      if (k + 1 < n_) above[size_t(k)] = clear_row(k);
    }
    BidiagonalQr core(std::move(diagonal), std::move(above));
    if (!core.iterate()) return std::nullopt;

    const std::vector<double>& d = core.diagonal();
    std::vector<size_t> order(d.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](size_t i, size_t j) { return std::abs(d[i]) > std::abs(d[j]); });
    Vector<real_t<S>> values(n_);
    for (Index k = 0; k < n_; ++k) values[k] = static_cast<real_t<S>>(std::abs(d[order[size_t(k)]])) * unit_;
    return Svd<S>{vectors(core, order, count, true), std::move(values), vectors(core, order, count, false)};
  }

 private:
  S& tau(Index k, bool of_left) const { return taus_.column(of_left ? 0 : 1)[k]; }

  /// Turns column k of q_ or p_ into the reflector that starts at entry k, and returns what is left there.
  double make(Index k, bool of_left) {
    const Workspace<S>& w = of_left ? q_ : p_;
    S head;
    tau(k, of_left) = make_reflector_at(w.column(k), k, w.stride(), head);
    return std::real(head);
  }

  double clear_column(Index k) {
    const double entry = make(k, true);
    reflect_from(k, q_.column(k), conjugate(tau(k, true)), q_, k + 1, n_);
    return entry;
  }

  double clear_row(Index k) {
    S* const v = p_.column(k + 1);
    for (Index j = k + 1; j < n_; ++j) v[j] = conjugate(q_.column(j)[k]);
    const double entry = make(k + 1, false);
    const Index top = (k + 1) / band_rows<S> * band_rows<S>;
    reflect_rows(v + k + 1, n_ - k - 1, tau(k + 1, false), q_.column(k + 1) + top, q_.stride() - top,
                 q_.stride());
    return entry;
  }

  Matrix<S> vectors(const BidiagonalQr& core, const std::vector<size_t>& order, Index count,
                    bool of_left) const {
    Matrix<S> result(of_left ? m_ : n_, count);
    if (count == 0) return result;
    const Workspace<double> rows(count, n_);
    for (Index k = 0; k < count; ++k) {
      const size_t i = order[size_t(k)];
      rows.column(Index(i))[k] = !of_left && core.diagonal()[i] < 0 ? -1 : 1;
    }
    core.apply(rows, of_left);
    const Workspace<S> x(result.rows(), count + group);
    for (Index k = 0; k < count; ++k) {
      for (Index i = 0; i < n_; ++i) x.column(k)[i] = static_cast<real_t<S>>(rows.column(i)[k]);
    }
    for (Index k = n_ - 1; k >= 0; --k)
      reflect_from(k, (of_left ? q_ : p_).column(k), tau(k, of_left), x, 0, count);
    for (Index k = 0; k < count; ++k) std::copy_n(x.column(k), result.rows(), &result(0, k));
    return result;
  }

  Index m_, n_;
  real_t<S> unit_;
  Workspace<S> q_, p_, taus_;
};

}}}  // namespace tpds::detail::small

#endif
