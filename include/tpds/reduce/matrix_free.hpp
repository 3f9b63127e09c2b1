#pragma once

#include <functional>
#include <optional>
#include <tuple>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/bpod.hpp"
#include "tpds/tensor/properties.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// A discrete system whose A is known only by its action, such as one step of the caller's own solver.
template <Scalar T>
struct MatrixFreeTPDS {
  /// X ↦ A*X and Y ↦ Aᵀ*Y, on n×k×s tensors of any k. They are called one at a time, on the caller's thread.
  std::function<tensor3<T>(const tensor3<T>&)> apply, apply_adjoint;
  tensor3<T> B;
  /// Absent where the whole state is the output, which calls for BpodOptions::output_rank.
  std::optional<tensor3<T>> C{};
  std::optional<tensor3<T>> D{};
  TimeBase time{};
};

}}  // namespace tpds

namespace tpds::detail { inline namespace TPDS_ABI {

template <class T>
tensor3<T> applied(const char* name, const std::function<tensor3<T>(const tensor3<T>&)>& callback,
                   const tensor3<T>& x) {
  if (x.cols() == 0) return x;
  tensor3<T> image = callback(x);
  require_shape(name, image, x.rows(), x.cols(), x.tubes(), "as its argument is");
  return image;
}

/// The tensor whose stored slices are these, padded with zero columns.
template <class T>
tensor3<T> padded_tensor(const std::vector<Matrix<complex_t<T>>>& slices, Index tubes) {
  Index cols = 0;
  for (const auto& slice : slices) cols = std::max(cols, slice.cols());
  const Index rows = slices[0].rows();
  return gather_tensor<T>(rows, cols, tubes,
                          [&](Index j) { return padded(slices[static_cast<size_t>(j)], rows, cols); });
}

/// Follows each state's size beside its own peak, so that their units do not matter.
template <class T>
class Decay {
 public:
  explicit Decay(Index states) : peaks_(Vector<double>::Zero(states)) {}

  /// The largest part of its peak that a state has in x.
  double of_each_state(const tensor3<T>& x) {
    Vector<double> sizes = Vector<double>::Zero(x.rows());
    for (Index j = 0; j < x.stored_slices(); ++j) {
      const auto slice = x.fourier_slice(j);
      for (Index k = 0; k < x.cols(); ++k) {
        for (Index i = 0; i < x.rows(); ++i) sizes[i] += magnitude(slice(i, k));
      }
    }
    double largest = 0;
    for (Index i = 0; i < x.rows(); ++i) {
      peaks_[i] = std::max(peaks_[i], sizes[i]);
      // Near underflow a state has no digits left to decay in.
      if (sizes[i] * epsilon < T >> std::numeric_limits<real_t<T>>::min())
        largest = std::max(largest, sizes[i] / peaks_[i]);
    }
    return largest;
  }

 private:
  Vector<double> peaks_;
};

/// The factor of the snapshots x, step(x), … up to step `last`, or until they have decayed if that is
/// negative.
template <class T>
tensor3<T> snapshot_tensor(tensor3<T> x, const std::function<tensor3<T>(const tensor3<T>&)>& step, Index last,
                           Index max_steps, Monitor& monitor) {
  using C = complex_t<T>;
  // A real slice's factor has to stay real, so each slice uses one of the two.
  std::vector<std::tuple<SnapshotFactor<real_t<T>>, SnapshotFactor<C>>> factors(
      static_cast<size_t>(x.stored_slices()));
  const auto factor_of = [&]<class S>(Slice<S> slice) -> auto& {
    return std::get<SnapshotFactor<S>>(factors[static_cast<size_t>(slice.index)]);
  };
  const double work = 3000 * static_cast<double>(x.rows() * x.cols());
  Decay<T> decay(x.rows());
  for (Index k = 0;; ++k, x = applied("the callback's result", step, x)) {
    monitor.poll();
    for_each_slice<T>(x.tubes(), work, [&](auto slice) { factor_of(slice).add(slice.of(x)); });
    if (last >= 0 ? k == last : decay.of_each_state(x) <= std::sqrt(epsilon<T>)) break;
    if (last >= 0 || k < max_steps) continue;
    throw NumericalFailure("the response of a state is still ", decay.of_each_state(x),
                           " of its peak after max_steps = ", max_steps,
                           "; the system may be unstable, or else raise max_steps or give a horizon");
  }
  monitor.advance();
  return padded_tensor<T>(
      map_slices<T, Matrix<C>>(x.tubes(), work,
                               [&](auto slice) { return convert<C>(factor_of(slice).factor()); }),
      x.tubes());
}

template <class T>
void require_valid(const MatrixFreeTPDS<T>& system, const BpodOptions& options) {
  if (!system.apply || !system.apply_adjoint)
    throw InvalidArgument("apply or apply_adjoint is empty; expected both callbacks");
  if (system.time.is_continuous())
    throw InvalidArgument(
        "the time base is continuous; expected a discrete one, as the callbacks take steps");
  if (options.match_dc || options.keep_unstable)
    throw InvalidArgument("match_dc or keep_unstable is set; both need the matrix A itself");
  const tensor3<T>& b = system.B;
  if (system.C) require_shape("C", *system.C, system.C->rows(), b.rows(), b.tubes(), "as B is " + b.shape());
  if (system.D)
    require_shape("D", *system.D, system.C ? system.C->rows() : b.rows(), b.cols(), b.tubes(),
                  "to suit B and C");
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// Factors a matrix-free system for T-BPOD. Progress counts the forward run, the adjoint run and the
/// projection.
template <Scalar T>
Balanced<T> balance_bpod(const MatrixFreeTPDS<T>& system, const BpodOptions& options = {},
                         const std::optional<Truncation>& up_to = {}) {
  using Complex = complex_t<T>;
  detail::require_valid(system, options);
  const Index n = system.B.rows(), m = system.B.cols(), s = system.B.tubes(),
              l = system.C ? system.C->rows() : n;
  const auto job = detail::bpod_job(s, system.time, options, up_to);
  const auto observed = [&](const tensor3<T>& x) { return system.C ? *system.C * x : x; };
  const Index max_steps = options.max_steps.value_or(20'000);
  detail::Monitor monitor(options.progress, 3);

  const auto X = detail::snapshot_tensor(system.B, system.apply, options.horizon.T(), max_steps, monitor);
  const auto outputs = options.output_rank ? observed(X) : tensor3<T>();
  const auto modes = options.output_rank ? tsvd(outputs, std::min({*options.output_rank, l, X.cols()})).U
                                         : tensor3<T>::identity(l, s);
  const auto Y = detail::snapshot_tensor(system.C ? ttranspose(*system.C) * modes : modes,
                                         system.apply_adjoint, options.horizon.L(), max_steps, monitor);

  // Steps 4 to 6 of Algorithm 2 go slice by slice, and step 7 through the callback.
  std::vector<Vector<real_t<T>>> values(static_cast<size_t>(X.stored_slices()));
  std::vector<Matrix<Complex>> p(values.size()), q(values.size());
  std::vector<double> unseen(values.size());
  detail::for_each_slice<T>(s, detail::cubic(X), [&]<class S>(detail::Slice<S> slice) {
    const auto j = static_cast<size_t>(slice.index);
    const detail::GramianFactors<S> Z{slice.of(X), slice.of(Y)};
    const auto bases = detail::balancing_bases(detail::multiply(Z.Zo.adjoint(), Z.Zc), Z, job.most_states());
    values[j] = bases.sigma;
    if (options.output_rank) unseen[j] = detail::lost_output(slice.of(outputs), *options.output_rank);
    p[j] = detail::convert<Complex>(bases.P);
    q[j] = detail::convert<Complex>(bases.Q);
  });
  const auto P = detail::padded_tensor<T>(p, s), Qt = ttranspose(detail::padded_tensor<T>(q, s));
  const TPDS<T> balanced(Qt * detail::applied("the callback's result", system.apply, P), Qt * system.B,
                         observed(P), system.D.value_or(tensor3<T>::zeros(l, m, s)));

  std::vector<detail::SliceBalance<Complex>> slices;
  for (size_t j = 0; j < values.size(); ++j) {
    const auto own = detail::leading_states(
        detail::realisation_of(balanced.slice(static_cast<Index>(j)), false), p[j].cols());
    slices.push_back(detail::ready_to_cut<Complex>({values[j], own.model, p[j], q[j], unseen[j]},
                                                   detail::bpod_tuples(options, n, l, m),
                                                   options.projections));
    slices.back().hankel.complete = !options.horizon.is_automatic();
    slices.back().hankel.is_from_samples = slices.back().hankel.tuples < n;
  }
  monitor.advance();
  return {job, std::move(slices)};
}

/// T-BPOD of a system that is known only through its callbacks.
template <Scalar T>
ReducedTPDS<T> tbpod(const MatrixFreeTPDS<T>& system, const Truncation& rule,
                     const BpodOptions& options = {}) {
  return balance_bpod(system, options, rule).reduce(rule);
}

}}  // namespace tpds
