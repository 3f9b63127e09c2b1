#pragma once

#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/records/error_filter.hpp"
#include "tpds/reduce/detail/records/windows.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// The singular values that stand for states, and not for rounding.
inline Index subspace_rank(const Vector<double>& values) {
  return count_above(values, 100 * signal_rounding);
}

/// A and C by MOESP with past outputs (Verhaegen, 1994). It favours the modes that carry the output, but is
/// biased by feedback.
template <class S>
class Moesp {
 public:
  Moesp(const Windows<S>& all, Index past, Index future) {
    const Windows<S> windows = all.shortened(past + future);
    const Matrix<S> u = windows.inputs(past, future), z = windows.both(0, past),
                    y = windows.outputs(past, future);
    // What the past tells of the future outputs, beside the future inputs, spans the observability matrix.
    const Matrix<S> r = at_most_square(Windows<S>::varying(hcat(hcat(u, z), y)));
    const Svd<S> f = svd<S>(r.block(u.cols(), u.cols() + z.cols(), z.cols(), y.cols()));
    l_ = y.cols() / future;
    observability_ = f.v.leftCols(std::min(subspace_rank(f.values), y.cols() - l_));
  }

  Index rank() const { return observability_.cols(); }

  StateSpace<S> dynamics(Index n) const {
    const Matrix<S> o = observability_.leftCols(n);
    return {least_squares<S>(o.topRows(o.rows() - l_), o.bottomRows(o.rows() - l_)), {}, o.topRows(l_), {}};
  }

 private:
  Matrix<S> observability_;
  Index l_;
};

/// A whole model with its Kalman gain, by predictor-based subspace identification (Chiuso, 2007). It is
/// exact on clean data, and feedback does not bias it.
template <class S>
class Pbsid {
 public:
  /// Without `is_direct`, D is 0.
  Pbsid(const Windows<S>& all, Index past, bool is_direct)
      : windows_(all.shortened(past + 1)), past_(past), is_direct_(is_direct) {
    const Matrix<S> z = Windows<S>::varying(windows_.both(0, past)),
                    u = Windows<S>::varying(windows_.inputs(past, is_direct ? 1 : 0)),
                    y = Windows<S>::varying(windows_.outputs(past));
    const Matrix<S> predictor = regression(hcat(z, u), y);
    // Block i is the part of the prediction i steps on that is known already.
    Matrix<S> known = Matrix<S>::Zero(z.cols(), past * y.cols());
    for (Index i = 0; i < past; ++i) {
      const Index rows = (past - i) * windows_.channels();
      known.block(z.cols() - rows, i * y.cols(), rows, y.cols()) = predictor.topRows(rows);
    }
    const Svd<S> f = svd(multiply(z, known));
    const Index rank = subspace_rank(f.values);
    to_state_ =
        multiply(known, f.v.leftCols(rank)) * Vector<double>(f.values.head(rank).cwiseInverse()).asDiagonal();
  }

  Index rank() const { return to_state_.cols(); }

  /// By regressions on the states, which are known functions of the past.
  Innovations<S> model(Index n) const {
    const Matrix<S> x = multiply(windows_.both(0, past_), to_state_.leftCols(n)),
                    next = multiply(windows_.both(1, past_), to_state_.leftCols(n)),
                    u = windows_.inputs(past_), y = windows_.outputs(past_);
    const Matrix<S> drive = hcat(u, windows_.constant());
    const Matrix<S> seen =
        hcat(x, is_direct_ ? drive : hcat<S>(Matrix<S>::Zero(u.rows(), u.cols()), windows_.constant()));
    const Matrix<S> cd = regression(seen, y).adjoint();
    const Matrix<S> abk = regression(hcat(hcat(x, drive), residual(seen, y)), next).adjoint();
    return {{abk.leftCols(n), abk.middleCols(n, drive.cols()), cd.leftCols(n), cd.rightCols(drive.cols())},
            abk.rightCols(y.cols())};
  }

 private:
  Windows<S> windows_;
  Index past_;
  bool is_direct_;
  Matrix<S> to_state_;
};

}}  // namespace tpds::detail
