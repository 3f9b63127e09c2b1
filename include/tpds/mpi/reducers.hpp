#pragma once

#include "tpds/core/abi.hpp"
#include "tpds/mpi/slices.hpp"
#include "tpds/mpi/team.hpp"
#include "tpds/reduce/bpod.hpp"
#include "tpds/reduce/bt.hpp"
#include "tpds/reduce/era.hpp"
#include "tpds/reduce/sparse.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Checks a call on every rank, and that all make the same one.
template <class T, class Slice, class MakeJob>
Job agreed_job(const Team& team, const mpi::Slices<T, Slice>& slices, const Truncation& rule,
               const MakeJob& make_job) {
  std::optional<Job> job;
  team.together([&] {
    require_at_least("the tube length", slices.tubes, 1);
    if (!slices.build) throw InvalidArgument("build is empty; expected a callback that gives a slice");
    job = make_job();
  });
  team.require_agreement([&] {
    return message(job.value().method, " with ", rule.text(), ", s = ", slices.tubes,
                   ", Ts = ", job.value().time.sample_time(), " and ", sizeof(T),
                   is_complex<T> ? "-byte complex" : "-byte real", " numbers");
  });
  return std::move(job).value();
}

/// The serial reducer's trip, with two exchanges: of the Hankel values, and of the reduced slices.
template <class T, class Body>
ReducedTPDS<T> reduce_by_ranks(const Team& team, const Job& job, const Truncation& rule,
                               const Progress& progress, const Body& body) {
  using C = complex_t<T>;
  const Index count = Spectrum<T>{job.tubes}.stored();
  std::optional<Monitor> own_monitor;
  std::vector<SliceBalance<C>> slices;
  std::vector<SliceResult<C>> cuts;
  team.together([&] {
    own_monitor.emplace(progress, team.own_count(count));
    slices.resize(static_cast<size_t>(count));
    cuts.resize(slices.size());
  });
  Monitor& monitor = own_monitor.value();
  team.for_own_slices(count, sparse_work, [&](Index j) {
    monitor.poll();
    slices[static_cast<size_t>(j)] =
        visit_slice<T>(job.tubes, j, [&](auto slice) { return body(slice, monitor); });
    monitor.advance();
  });

  std::vector<HankelValues> hankel;
  team.together([&] { hankel = hankel_of(slices); });
  team.share(hankel, [](HankelValues& h, const auto& pass) {
    pass(h.values, h.tail, h.gain, h.is_settled, h.tuples, h.available, h.unstable, h.complete, h.goes_on,
         h.is_from_samples, h.unexplained, h.rounding, h.sensitivity, h.verdict);
  });
  std::optional<ResultBuilder<T>> decided;
  team.together([&] { decided.emplace(job, std::move(hankel), rule); });
  const ResultBuilder<T>& builder = decided.value();

  team.for_own_slices(count, cubic(builder.largest_order()), [&](Index j) {
    cuts[static_cast<size_t>(j)] = builder.cut(slices[static_cast<size_t>(j)], j);
  });
  team.share(cuts, [](SliceResult<C>& cut, const auto& pass) {
    pass(cut.reduced.model, cut.reduced.right, cut.reduced.left, cut.kept, cut.reflected, cut.is_unstable,
         cut.worst_pole, cut.measured_error, cut.check);
  });
  std::optional<ReducedTPDS<T>> result;
  team.together([&] { result.emplace(builder.result(std::move(cuts))); });
  return std::move(result).value();
}

template <class S, class T>
StateSpace<S> built(Slice<S> slice, const mpi::DenseSlices<T>& slices) {
  auto g = slices.build(slice.index);
  if (g.D.size() == 0) g.D = Matrix<complex_t<T>>::Zero(g.C.rows(), g.B.cols());
  require_valid_slice(g, slice.index, g.B.cols(), g.C.rows());
  return convert<S>(std::move(g));
}

template <class S, class T>
SparseStateSpace<complex_t<T>> built(Slice<S> slice, const mpi::SparseSlices<T>& slices) {
  auto g = slices.build(slice.index);
  if (g.D.size() == 0) g.D = Matrix<complex_t<T>>::Zero(g.C.rows(), g.B.cols());
  g.A.makeCompressed();
  g.E.makeCompressed();
  require_valid_slice(g, slice.index, g.B.cols(), g.C.rows());
  return g;
}

/// One slice's Markov parameters side by side, and its D.
template <class C>
struct MarkovBlocks {
  Matrix<C> blocks, d;
  HankelShape shape{};
};

template <class C>
MarkovBlocks<C> markov_blocks_of(const mpi::MarkovSlice<C>& slice, Index j, Horizon horizon) {
  const Index count = std::ssize(slice.markov), l = count > 0 ? slice.markov[0].rows() : 0,
              m = count > 0 ? slice.markov[0].cols() : 0;
  MarkovBlocks<C> result{Matrix<C>(l, m * count),
                         slice.D.size() > 0 ? slice.D : Matrix<C>(Matrix<C>::Zero(l, m)),
                         hankel_shape(l, m, count, horizon)};
  require_valid_part("D", result.d, j, l, m);
  for (Index k = 0; k < count; ++k) {
    require_valid_part("a Markov parameter", slice.markov[static_cast<size_t>(k)], j, l, m);
    result.blocks.middleCols(k * m, m) = slice.markov[static_cast<size_t>(k)];
  }
  return result;
}

}}  // namespace tpds::detail

namespace tpds::mpi { inline namespace TPDS_ABI {

/// T-BT of dense or sparse slices, each factored by one rank. Every rank calls it, and gets the whole result.
///
/// An error on one rank is thrown on all. A callback's own exception becomes a tpds::Error with its text.
/// `options.progress` counts this rank's slices.
template <Scalar T, class Slice>
ReducedTPDS<T> tbt(MPI_Comm comm, const Slices<T, Slice>& slices, const Truncation& rule,
                   const BtOptions& options = {}) {
  constexpr bool is_sparse = std::same_as<Slice, SparseStateSpace<complex_t<T>>>;
  const detail::Team team(comm);
  const auto job = detail::agreed_job(team, slices, rule, [&] {
    return detail::model_job("T-BT", slices.tubes, slices.time,
                             is_sparse ? detail::Guarantee::estimate_with_room : detail::Guarantee::bound,
                             options, rule);
  });
  return detail::reduce_by_ranks<T>(team, job, rule, options.progress,
                                    [&](auto slice, [[maybe_unused]] detail::Monitor& monitor) {
                                      if constexpr (is_sparse) {
                                        return detail::sparse_bt_slice(slice, detail::built(slice, slices),
                                                                       job, options.max_steps, monitor);
                                      } else {
                                        return detail::staged_bt(detail::built(slice, slices), job);
                                      }
                                    });
}

/// T-BPOD of dense or sparse slices, in the same way.
template <Scalar T, class Slice>
ReducedTPDS<T> tbpod(MPI_Comm comm, const Slices<T, Slice>& slices, const Truncation& rule,
                     const BpodOptions& options = {}) {
  const detail::Team team(comm);
  const auto job = detail::agreed_job(
      team, slices, rule, [&] { return detail::bpod_job(slices.tubes, slices.time, options, rule); });
  return detail::reduce_by_ranks<T>(
      team, job, rule, options.progress, [&](auto slice, detail::Monitor& monitor) {
        if constexpr (std::same_as<Slice, SparseStateSpace<complex_t<T>>>) {
          return detail::sparse_bpod_slice(slice, detail::built(slice, slices), job, options, monitor);
        } else {
          return detail::staged_bpod(detail::built(slice, slices), job, options, monitor);
        }
      });
}

/// T-ERA, in the same way.
template <Scalar T>
ReducedTPDS<T> tera(MPI_Comm comm, const MarkovSlices<T>& slices, const Truncation& rule,
                    const EraOptions& options = {}) {
  const detail::Team team(comm);
  const auto job =
      detail::agreed_job(team, slices, rule, [&] { return detail::era_job(slices.tubes, options, rule); });
  std::vector<detail::MarkovBlocks<complex_t<T>>> data;
  // The iterative SVD measures rounding against the largest entry of any slice.
  std::vector<double> sizes;
  team.together([&] {
    data.resize(static_cast<size_t>(detail::Spectrum<T>{slices.tubes}.stored()));
    sizes.resize(data.size());
  });
  team.for_own_slices(std::ssize(data), 0, [&](Index j) {
    const auto& own = data[static_cast<size_t>(j)] =
        detail::markov_blocks_of(slices.build(j), j, options.horizon);
    sizes[static_cast<size_t>(j)] = detail::max_abs<complex_t<T>>(own.blocks.leftCols(
        own.shape.block_cols * (own.shape.rows_of_blocks + own.shape.cols_of_blocks - 1)));
  });
  team.share(sizes, [](double& size, const auto& pass) { pass(size); });
  const double scale = *std::max_element(sizes.begin(), sizes.end());
  return detail::reduce_by_ranks<T>(team, job, rule, options.progress,
                                    [&]<class S>(detail::Slice<S> slice, detail::Monitor& monitor) {
                                      auto own = std::move(data[static_cast<size_t>(slice.index)]);
                                      return detail::era_slice(detail::convert<S>(std::move(own.blocks)),
                                                               detail::convert<S>(std::move(own.d)),
                                                               own.shape, scale, job, options, monitor);
                                    });
}

}}  // namespace tpds::mpi
