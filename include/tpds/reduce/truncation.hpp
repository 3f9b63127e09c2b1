#pragma once

#include <string>

#include "tpds/core/errors.hpp"

namespace tpds {

/// How many states a reduced model keeps. Make one with order(), drop(), states(), tolerance() or
/// above_noise().
///
/// No rule keeps a state whose Hankel value is at most 8·epsilon times the largest over all slices.
class Truncation {
 public:
  enum class Kind { order, drop, states, tolerance, above_noise };

  /// `count` serves order, drop and states, and `tolerance` serves tolerance.
  Truncation(Kind kind, Index count, double tolerance) : kind_(kind), count_(count), tolerance_(tolerance) {
    detail::require_at_least(name(), count, 0);
    detail::require_non_negative(name(), tolerance);
  }

  Kind kind() const { return kind_; }
  Index count() const { return count_; }
  double tolerance() const { return tolerance_; }

  /// The rule as it is written in a program, such as "order(20)".
  std::string text() const {
    if (kind_ == Kind::above_noise) return "above_noise()";
    return kind_ == Kind::tolerance ? detail::message(name(), "(", tolerance_, ")")
                                    : detail::message(name(), "(", count_, ")");
  }

  bool operator==(const Truncation&) const = default;

 private:
  const char* name() const {
    return kind_ == Kind::order    ? "order"
           : kind_ == Kind::drop   ? "drop"
           : kind_ == Kind::states ? "states"
                                   : "tolerance";
  }

  Kind kind_;
  Index count_;
  double tolerance_;
};

/// r singular tuples: r states in each slice. The unfolded reducers keep r·s.
inline Truncation order(Index r) { return {Truncation::Kind::order, r, 0}; }

/// All but k singular tuples of the Hankel tensor: the paper's truncation level.
inline Truncation drop(Index k) { return {Truncation::Kind::drop, k, 0}; }

/// The largest Hankel values over all slices: at most `total`, a conjugate pair counting 2.
inline Truncation states(Index total) { return {Truncation::Kind::states, total, 0}; }

/// In each slice the fewest states with 2·(sum of the Hankel values dropped) ≤ e·σ_max. For BT this
/// guarantees a relative H∞ error of at most e.
inline Truncation tolerance(double e) { return {Truncation::Kind::tolerance, 0, e}; }

/// For measured data: the Hankel values that stand clear of their slice's median, which is taken to be noise.
/// At least half of the values must be noise.
inline Truncation above_noise() { return {Truncation::Kind::above_noise, 0, 0}; }

namespace detail {

/// A number of states, rounded towards 0 unless it looks like a tolerance.
template <class Real>
Index state_count(Real number) {
  if (number == 0 || (std::abs(number) >= 1 && std::abs(number) < Real(0x1p63)))
    return static_cast<Index>(number);
  throw InvalidArgument("the number of states is ", number,
                        "; expected 0 or at least 1, or tolerance(e) for an error");
}

}  // namespace detail

/// The same from a floating-point number, which may not lie between 0 and 1.
Truncation order(std::floating_point auto r) { return order(detail::state_count(r)); }
Truncation drop(std::floating_point auto k) { return drop(detail::state_count(k)); }
Truncation states(std::floating_point auto total) { return states(detail::state_count(total)); }

}  // namespace tpds
