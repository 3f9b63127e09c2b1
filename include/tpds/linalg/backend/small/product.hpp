#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/backend/small/workspace.hpp"
#include "tpds/linalg/backend/types.hpp"

#ifdef TPDS_AVX2

namespace tpds::detail { inline namespace TPDS_ABI { namespace small {

/// The block of a product that the registers hold.
template <class S>
struct Tile {
  static constexpr Index rows = 2 * Pack<S>::size, cols = is_complex<S> ? 3 : 6;
};

template <class S>
TPDS_AVX2 TPDS_NOINLINE void store_edge(const std::array<typename Pack<S>::Lanes, 2>& sums, Index rows,
                                        bool adds, S* target) {
  std::array<S, Tile<S>::rows> entries;
  std::memcpy(static_cast<void*>(entries.data()), sums.data(), sizeof sums);
  for (Index i = 0; i < rows; ++i) target[i] = adds ? target[i] + entries[size_t(i)] : entries[size_t(i)];
}

/// Stores or adds alpha·panel·b in the first `rows` rows of c. The panel has a tile's rows, and its columns
/// go with the rows of b that `used` lists.
template <class S>
TPDS_AVX2 void panel_product(S alpha, const S* panel, std::span<const Index> used, const Operand<S>& b,
                             bool adds, S* c, Index rows, Index stride) {
  using P = Pack<S>;
  constexpr auto width = static_cast<size_t>(Tile<S>::cols);
  const Index down = b.is_adjoint ? b.stride : 1, across = b.is_adjoint ? 1 : b.stride;
  const Index cols = b.cols();
  const real_t<S> sign = b.is_adjoint ? -1 : 1;
  for (Index column = 0; column < cols; column += Tile<S>::cols) {
    // A tile that reaches past the last column repeats that one.
    std::array<const S*, width> factors;
    for (size_t j = 0; j < width; ++j) factors[j] = b.data + std::min(column + Index(j), cols - 1) * across;
    std::array<typename P::Combination, width> upper, lower;
    const S* next = panel;
    for (const Index k : used) {
      const auto x = P::load(next), y = P::load(next + P::size);
      next += Tile<S>::rows;
#pragma GCC unroll 6
      for (size_t j = 0; j < width; ++j) {
        upper[j].add(factors[j][k * down], x);
        lower[j].add(factors[j][k * down], y);
      }
    }
#pragma GCC unroll 6
    for (size_t j = 0; j < width; ++j) {
      if (column + Index(j) >= cols) break;
      const std::array sums{P::multiple(alpha, upper[j].total(sign)),
                            P::multiple(alpha, lower[j].total(sign))};
      S* const target = c + (column + Index(j)) * stride;
      if (rows == Tile<S>::rows && !adds) {
        P::store(target, sums[0]);
        P::store(target + P::size, sums[1]);
      } else {
        store_edge(sums, rows, adds, target);
      }
    }
  }
}

/// c = alpha·a·b, or c += alpha·a·b. It passes over each column of a in which a tile's rows are all zero.
template <class S>
TPDS_AVX2 TPDS_NOINLINE void gemm(S alpha, const Operand<S>& a, const Operand<S>& b, bool adds, S* c,
                                  Index stride) {
  using P = Pack<S>;
  constexpr Index height = Tile<S>::rows;
  const Index depth = a.cols();
  const Workspace<S> panel(height, depth);
  const Workspace<Index> list(depth, 1);
  Index* const used = list.column(0);
  for (Index row = 0; row < a.rows(); row += height) {
    const Index rows = std::min(height, a.rows() - row);
    Index count = 0;
    for (Index k = 0; k < depth; ++k) {
      S* const column = panel.column(count);
      if (a.is_adjoint) {
        for (Index i = 0; i < rows; ++i) column[i] = conjugate(a.data[k + (row + i) * a.stride]);
      } else if (rows == height) {
        for (const Index i : {Index{0}, P::size})
          P::store(column + i, P::load(a.data + row + i + k * a.stride));
      } else {
        for (Index i = 0; i < rows; ++i) column[i] = a.data[row + i + k * a.stride];
      }
      Index zeros = 0;
      while (zeros < rows && column[zeros] == S(0)) ++zeros;
      if (zeros < rows) used[count++] = k;
    }
    panel_product(alpha, panel.column(0), {used, size_t(count)}, b, adds, c + row, rows, stride);
  }
}

/// c += alpha·a·x for one column x, which reads a once and copies none of it.
template <class S>
TPDS_AVX2 TPDS_NOINLINE void gemv(S alpha, const Operand<S>& a, const S* x, S* c) {
  using P = Pack<S>;
  const Index length = a.stored_rows, whole = P::rounded_down(length);
  for (Index j = 0; j < a.stored_cols; ++j) {
    const S* const column = a.data + j * a.stride;
    if (a.is_adjoint) {
      typename P::Dot dot;
      for (Index i = 0; i < whole; i += P::size)
        dot.add(P::load(column + i), P::turned(P::load(column + i)), P::load(x + i));
      S total = dot.total();
      for (Index i = whole; i < length; ++i) total += times(conjugate(column[i]), x[i]);
      c[j] += times(alpha, total);
    } else {
      const S factor = times(alpha, x[j]);
      for (Index i = 0; i < whole; i += P::size) {
        const auto entries = P::load(column + i);
        P::store(c + i, P::plus_multiple(P::load(c + i), factor, entries, P::turned(entries)));
      }
      for (Index i = whole; i < length; ++i) c[i] += times(factor, column[i]);
    }
  }
}

}}}  // namespace tpds::detail::small

#endif
