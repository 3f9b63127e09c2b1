#pragma once

#include <tpds/tpds.hpp>

// The templates that take longest to compile. PREFIX is `template` to define them, or `extern template`.
#define TPDS_INSTANCES(PREFIX, T)                                                                           \
  namespace tpds {                                                                                          \
  PREFIX class Balanced<T>;                                                                                 \
  PREFIX Balanced<T> balance(const TPDS<T>&, const BtOptions&, const std::optional<Truncation>&);           \
  PREFIX Balanced<T> balance(const SparseTPDS<T>&, const BtOptions&, const std::optional<Truncation>&);     \
  PREFIX Balanced<T> balance_bpod(const TPDS<T>&, const BpodOptions&, const std::optional<Truncation>&);    \
  PREFIX Balanced<T> balance_bpod(const SparseTPDS<T>&, const BpodOptions&,                                 \
                                  const std::optional<Truncation>&);                                        \
  PREFIX Balanced<T> balance_era(const std::vector<tensor3<T>>&, const tensor3<T>&, const EraOptions&,      \
                                 const std::optional<Truncation>&);                                         \
  PREFIX MarkovEstimate<T> okid(const Records<T>&, const OkidOptions&);                                     \
  PREFIX std::vector<tensor3<T>> predict(const TPDS<T>&, const Records<T>&);                                \
  PREFIX std::vector<tensor3<T>> markov_parameters(const TPDS<T>&, Index);                                  \
  PREFIX double relative_error(const TPDS<T>&, const TPDS<T>&);                                             \
  PREFIX GainComparison compare_gains(const TPDS<T>&, const TPDS<T>&, const std::vector<double>&);          \
  PREFIX HinfNorm hinf_norm(const TPDS<T>&);                                                                \
  PREFIX double h2_norm(const TPDS<T>&);                                                                    \
  PREFIX Matrix<real_t<T>> hankel_values(const TPDS<T>&);                                                   \
  PREFIX SliceTest stability(const TPDS<T>&);                                                               \
  PREFIX SliceTest controllability(const TPDS<T>&);                                                         \
  PREFIX SliceTest observability(const TPDS<T>&);                                                           \
  PREFIX std::vector<Vector<complex_t<T>>> poles(const TPDS<T>&);                                           \
  PREFIX std::vector<tensor3<complex_t<T>>> frequency_response(const TPDS<T>&, const std::vector<double>&); \
  PREFIX BandResponse band_response(const TPDS<T>&, const Band&, const ResponseOptions&);                   \
  PREFIX tensor3<complex_t<T>> transfer_function(const SparseTPDS<T>&, complex_t<T>);                       \
  }
