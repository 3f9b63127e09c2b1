#pragma once

#include <array>
#include <cmath>
#include <limits>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/backend/small/workspace.hpp"

#ifdef TPDS_AVX2

namespace tpds::detail { inline namespace TPDS_ABI { namespace small {

/// Columns are reflected in groups, so a workspace needs this many spare ones.
inline constexpr Index group = 4;

/// Applies I − tau·v·vᴴ to `cols` columns of `count` entries. With `heads`, v has a leading 1 for those.
template <class S>
TPDS_AVX2 TPDS_NOINLINE void reflect(const S* v, Index count, S tau, S* columns, Index cols, Index stride,
                                     S* heads = nullptr, Index head_stride = 0) {
  using P = Pack<S>;
  for (Index first = 0; first < cols; first += group, columns += group * stride) {
    std::array<typename P::Dot, group> dots;
    for (Index i = 0; i < count; i += P::size) {
      const auto x = P::load(v + i), ix = P::turned(x);
#pragma GCC unroll 4
      for (size_t j = 0; j < group; ++j) dots[j].add(x, ix, P::load(columns + i + Index(j) * stride));
    }
    std::array<S, group> steps{};
#pragma GCC unroll 4
    for (size_t j = 0; j < group; ++j) {
      const Index column = first + Index(j);
      if (column >= cols) break;
      S* const head = heads != nullptr ? heads + column * head_stride : nullptr;
      steps[j] = times(-tau, head != nullptr ? *head + dots[j].total() : dots[j].total());
      if (head != nullptr) *head += steps[j];
    }
    for (Index i = 0; i < count; i += P::size) {
      const auto x = P::load(v + i), ix = P::turned(x);
#pragma GCC unroll 4
      for (size_t j = 0; j < group; ++j) {
        S* const entries = columns + i + Index(j) * stride;
        P::store(entries, P::plus_multiple(P::load(entries), steps[j], x, ix));
      }
    }
  }
}

/// The same for a v that is zero before entry k, on a workspace's columns from `first` to before `end`.
template <class S>
void reflect_from(Index k, const S* v, S tau, const Workspace<S>& w, Index first, Index end) {
  const Index start = Pack<S>::rounded_down(k);
  reflect(v + start, w.stride() - start, tau, w.column(first) + start, end - first, w.stride());
}

/// Rows are reflected in bands of this many.
template <class S>
inline constexpr Index band_rows = 4 * Pack<S>::size;

/// Multiplies whole bands of rows of `cols` columns by I − tau·v·vᴴ.
template <class S>
TPDS_AVX2 TPDS_NOINLINE void reflect_rows(const S* v, Index cols, S tau, S* columns, Index rows,
                                          Index stride) {
  using P = Pack<S>;
  for (S* band = columns; band < columns + rows; band += band_rows<S>) {
    std::array<typename P::Combination, 4> sums;
    for (Index j = 0; j < cols; ++j) {
#pragma GCC unroll 4
      for (size_t i = 0; i < 4; ++i) sums[i].add(v[j], P::load(band + j * stride + Index(i) * P::size));
    }
    std::array<typename P::Lanes, 4> step, minus_turned;
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; ++i) {
      step[i] = P::multiple(-tau, sums[i].total());
      minus_turned[i] = -P::turned(step[i]);
    }
    for (Index j = 0; j < cols; ++j) {
      const S factor = v[j];
#pragma GCC unroll 4
      for (size_t i = 0; i < 4; ++i) {
        S* const entries = band + j * stride + Index(i) * P::size;
        P::store(entries, P::plus_multiple(P::load(entries), factor, step[i], minus_turned[i]));
      }
    }
  }
}

/// Turns [head; v] into LAPACK's form of the reflector that takes it to [head; 0] with a real head, and
/// returns its tau. What is below the least normal number counts as zero.
template <class S>
TPDS_AVX2 TPDS_NOINLINE S make_reflector(S& head, S* v, Index count) {
  using R = real_t<S>;
  using P = Pack<S>;
  constexpr R tiny = std::numeric_limits<R>::min();
  const R below = squares(v, count);
  R length = std::sqrt(below + std::real(times(head, conjugate(head))));
  if (!(below > tiny / epsilon<R> && std::isfinite(length))) {
    const R rest = std::hypot(euclidean_norm<R>(parts(v, count)), std::imag(head));
    if (rest < tiny) return 0;
    length = std::hypot(rest, std::real(head));
  }
  const R beta = -std::copysign(length, std::real(head));
  const S tau = (beta - head) / beta, factor = quotient(S(1), head - beta);
  for (Index i = 0; i < count; i += P::size) P::store(v + i, P::multiple(factor, P::load(v + i)));
  head = beta;
  return tau;
}

/// The same for the entries of a column from k on, which then holds the whole reflector from the start of
/// that pack.
template <class S>
S make_reflector_at(S* column, Index k, Index length, S& head) {
  const Index start = Pack<S>::rounded_down(k);
  head = column[k];
  for (Index i = 0; i < Pack<S>::size; ++i) column[start + i] = start + i <= k ? S(0) : column[start + i];
  const S tau = make_reflector(head, column + start, length - start);
  column[k] = 1;
  return tau;
}

}}}  // namespace tpds::detail::small

#endif
