#pragma once

#include <algorithm>
#include <cstring>
#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/matrix.hpp"

#ifdef TPDS_AVX2

namespace tpds::detail { inline namespace TPDS_ABI { namespace small {

using Floats [[gnu::vector_size(32)]] = float;
using Doubles [[gnu::vector_size(32)]] = double;

/// One vector register of real numbers, or of the parts of complex ones.
template <class S>
struct Pack {
  using R = real_t<S>;
  using Lanes = std::conditional_t<std::same_as<R, float>, Floats, Doubles>;
  static constexpr Index size = sizeof(Lanes) / sizeof(S);
  static constexpr auto each_lane = std::make_index_sequence<sizeof(Lanes) / sizeof(R)>();

  TPDS_AVX2 static Lanes load(const S* from) {
    Lanes x;
    std::memcpy(&x, from, sizeof x);
    return x;
  }

  TPDS_AVX2 static void store(S* to, Lanes x) { std::memcpy(static_cast<void*>(to), &x, sizeof x); }

  /// i·x. With it, each complex operation is two real ones.
  TPDS_AVX2 static Lanes turned(Lanes x) { return turned(x, each_lane); }

  /// y + factor·x, where ix is turned(x).
  TPDS_AVX2 static Lanes plus_multiple(Lanes y, S factor, Lanes x, Lanes ix) {
    y += std::real(factor) * x;
    if constexpr (is_complex<S>) y += factor.imag() * ix;
    return y;
  }

  TPDS_AVX2 static Lanes multiple(S factor, Lanes x) { return plus_multiple(Lanes{}, factor, x, turned(x)); }

  TPDS_AVX2 static R sum(Lanes x) {
    x += exchanged<sizeof(Lanes) / sizeof(R) / 2>(x, each_lane);
    if constexpr (std::same_as<R, float>) x += exchanged<2>(x, each_lane);
    return x[0] + x[1];
  }

  /// Gathers xᴴ·y.
  struct Dot {
    Lanes real{}, imag{};

    TPDS_AVX2 void add(Lanes x, Lanes ix, Lanes y) {
      real += x * y;
      if constexpr (is_complex<S>) imag += ix * y;
    }

    TPDS_AVX2 S total() const {
      if constexpr (is_complex<S>) {
        return {sum(real), sum(imag)};
      } else {
        return sum(real);
      }
    }
  };

  /// Gathers Σ factor·x.
  struct Combination {
    Lanes by_real{}, by_imag{};

    TPDS_AVX2 void add(const S& factor, Lanes x) {
      by_real += parts(&factor, 1)[0] * x;
      if constexpr (is_complex<S>) by_imag += parts(&factor, 1)[1] * x;
    }

    /// With a sign of −1 the factors are conjugated.
    TPDS_AVX2 Lanes total(R sign = 1) const {
      return is_complex<S> ? by_real + sign * turned(by_imag) : by_real;
    }
  };

  static constexpr Index rounded_down(Index count) { return count / size * size; }

 private:
  template <size_t Distance, size_t... Lane>
  TPDS_AVX2 static Lanes exchanged(Lanes x, std::index_sequence<Lane...> /*unused*/) {
    return Lanes{x[Lane ^ Distance]...};
  }

  template <size_t... Lane>
  TPDS_AVX2 static Lanes turned(Lanes x, std::index_sequence<Lane...> lanes) {
    return exchanged<1>(x, lanes) * Lanes{R(Lane % 2 == 0 ? -1 : 1)...};
  }
};

/// to = factor·from.
template <class S>
TPDS_AVX2 TPDS_NOINLINE void copy_times(const S* __restrict from, Index count, real_t<S> factor,
                                        S* __restrict to) {
  for (Index i = 0; i < count; ++i) to[i] = from[i] * factor;
}

/// Σ |x|² over whole packs.
template <class S>
TPDS_AVX2 real_t<S> squares(const S* x, Index count) {
  using P = Pack<S>;
  typename P::Lanes total{};
  for (Index i = 0; i < count; i += P::size) total += P::load(x + i) * P::load(x + i);
  return P::sum(total);
}

}}}  // namespace tpds::detail::small

#endif
