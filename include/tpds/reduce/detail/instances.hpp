#pragma once

// The templates that tpds::compiled holds: those that take long to compile. PREFIX is `template` in that
// library and `extern template` in its users.

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are keywords and a type.
// clang-format off
#define TPDS_INSTANCES(PREFIX, T) \
  namespace tpds { \
  PREFIX class tensor3<T>; \
  PREFIX class sparse_tensor3<T>; \
  PREFIX class TPDS<T>; \
  PREFIX class SparseTPDS<T>; \
  PREFIX class Balanced<T>; \
  PREFIX TSvd<T> detail::leading_tsvd(const tensor3<T>&, Index, Index); \
  PREFIX Matrix<real_t<T>> singular_values(const tensor3<T>&); \
  PREFIX tensor3<T> tsolve(const tensor3<T>&, const tensor3<T>&); \
  PREFIX TEvd<complex_t<T>> tevd(const tensor3<T>&); \
  PREFIX tensor3<T> detail::factor_tensor(const TPDS<T>&, bool); \
  PREFIX Matrix<real_t<T>> detail::hankel_values_of(detail::SharedWork<T>&); \
  PREFIX Checked<HinfNorm> detail::hinf_norm_of(detail::SharedWork<T>&); \
  PREFIX Checked<double> detail::h2_norm_of(detail::SharedWork<T>&); \
  PREFIX Checked<double> checked_relative_error(const TPDS<T>&, const TPDS<T>&); \
  PREFIX GainComparison compare_gains(const TPDS<T>&, const TPDS<T>&, const std::vector<double>&); \
  PREFIX Checked<SliceTest> detail::stability_of(detail::SharedWork<T>&); \
  PREFIX SliceTest detail::reachability(detail::SharedWork<T>&, bool); \
  PREFIX std::vector<Vector<complex_t<T>>> poles(const TPDS<T>&); \
  PREFIX tensor3<complex_t<T>> transfer_function(const TPDS<T>&, complex_t<T>); \
  PREFIX tensor3<complex_t<T>> transfer_function(const SparseTPDS<T>&, complex_t<T>); \
  PREFIX std::vector<tensor3<complex_t<T>>> frequency_response(const TPDS<T>&, const std::vector<double>&); \
  PREFIX BandResponse band_response(const TPDS<T>&, const Band&, const ResponseOptions&); \
  PREFIX TPDS<T> to_discrete(const TPDS<T>&, double, Conversion); \
  PREFIX std::vector<tensor3<T>> markov_parameters(const TPDS<T>&, Index); \
  PREFIX Simulation<T> simulate(const TPDS<T>&, const std::vector<tensor3<T>>&, const tensor3<T>&); \
  PREFIX std::vector<tensor3<T>> predict(const TPDS<T>&, const Records<T>&); \
  PREFIX ReducedTPDS<T> tera(const Records<T>&, const Truncation&, const EraOptions&, const OkidOptions&); \
  PREFIX TPDS<T> minimal_realization(const TPDS<T>&, std::optional<double>); \
  PREFIX Balanced<T> detail::balance_dense(const TPDS<T>&, detail::FftRounding, const BtOptions&, \
                                           const std::optional<Truncation>&); \
  PREFIX Balanced<T> balance(const SparseTPDS<T>&, const BtOptions&, const std::optional<Truncation>&); \
  PREFIX Balanced<T> balance_bpod(const TPDS<T>&, const BpodOptions&, const std::optional<Truncation>&); \
  PREFIX Balanced<T> balance_bpod(const TPDS<T>&, const Snapshots<T>&, const BpodOptions&, \
                                  const std::optional<Truncation>&); \
  PREFIX Balanced<T> balance_bpod(const SparseTPDS<T>&, const BpodOptions&, \
                                  const std::optional<Truncation>&); \
  PREFIX Balanced<T> balance_bpod(const MatrixFreeTPDS<T>&, const BpodOptions&, \
                                  const std::optional<Truncation>&); \
  PREFIX Balanced<T> balance_era(const std::vector<tensor3<T>>&, const tensor3<T>&, const EraOptions&, \
                                 const std::optional<Truncation>&); \
  namespace detail { /* What the short templates, tpds::cyclic and tpds::mpi call. */ \
  PREFIX ReducedTPDS<T> reduce_in_band<T>(const TPDS<T>&, const Band&, const Truncation&, const BtOptions&); \
  PREFIX ReducedTPDS<T> reduce_in_band<T>(const SparseTPDS<T>&, const Band&, const Truncation&, \
                                          const BtOptions&); \
  PREFIX Realisation<T> standard_realisation(StateSpace<T>, bool, const LinearSolver<T>&); \
  PREFIX DescriptorParts<T> descriptor_parts(const StateSpace<T>&, Index, Index); \
  PREFIX ReducedTPDS<T> identify_records(const Records<T>&, const std::optional<Truncation>&, \
                                         const IdentifyOptions&); \
  PREFIX OkidResult<T> okid_for(const Records<T>&, Index, const OkidOptions&); \
  PREFIX void measure_on(const Records<T>&, ReducedTPDS<T>&); \
  PREFIX class LinearSolver<T>; \
  PREFIX class ResultBuilder<T>; \
  PREFIX Qr<T> qr(const Matrix<T>&, Index); \
  PREFIX Svd<T> svd(const Matrix<T>&, SvdVectors); \
  PREFIX SliceBalance<complex_t<T>> staged_bt(StateSpace<T>, const Job&); \
  PREFIX SliceBalance<complex_t<T>> staged_bpod(StateSpace<T>, const Job&, const BpodOptions&, Monitor&); \
  PREFIX SliceBalance<complex_t<T>> era_slice(Matrix<T>, const Matrix<T>&, const HankelShape&, double, \
                                              const Job&, const EraOptions&, Monitor&); \
  PREFIX SliceBalance<complex_t<T>> sparse_bt_slice(Slice<T>, SparseStateSpace<complex_t<T>>, \
                                                    const Job&, std::optional<Index>, Monitor&); \
  PREFIX SliceBalance<complex_t<T>> sparse_bpod_slice(Slice<T>, const SparseStateSpace<complex_t<T>>&, \
                                                      const Job&, const BpodOptions&, Monitor&); \
  } }

// Sparse slices and records of every precision are worked on in double, so S is double or its complex type.
#define TPDS_WIDE_INSTANCES(PREFIX, S) \
  namespace tpds::detail { \
  PREFIX SliceBalance<complex_t<S>> projected_bt<S>(SparseStateSpace<complex_t<S>>, const Job&, \
                                                    const ProjectionTask&, Monitor&); \
  PREFIX BandBalance balance_in_band<S>(SparseStateSpace<complex_t<S>>, const ProjectionTask&, Monitor&); \
  PREFIX PendingSlice identify_slice(const Signals<S>&, std::optional<Index>, const IdentifyOptions&, Monitor&); \
  PREFIX RecordSurvey survey_slice(const Signals<S>&); \
  PREFIX Matrix<S> followed(const StateSpace<S>&, const Matrix<S>&, const Matrix<S>&, Index); \
  PREFIX bool grows(const Matrix<S>&); \
  }
// clang-format on
// NOLINTEND(bugprone-macro-parentheses)
