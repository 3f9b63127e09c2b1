#pragma once

#include <cmath>

#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/qr.hpp"

namespace tpds::detail::inline TPDS_ABI {

/// a, a², a⁴, … up to a power whose norm is at most 1/2, which proves a stable in discrete time.
template <class S>
struct Squarings {
  std::vector<Matrix<S>> powers;
  real_t<S> last_norm = 0;

  /// False, with no powers, where a Schur form is the better way: they decay slowly, or first grow and so
  /// lose accuracy.
  bool decay() const { return !powers.empty(); }
};

/// Squares a until summing the rest of the Gramian's series term by term is cheaper, for a factor that
/// starts with `columns` columns; with 0 columns, only until stability is proved.
template <class S>
[[gnu::noinline]] Squarings<S> square_until_small(const Matrix<S>& a, Index columns) {
  constexpr size_t most_powers = 14;
  const auto n = static_cast<double>(a.rows());
  Squarings<S> result;
  result.powers.push_back(Matrix<S>(a));
  for (auto width = static_cast<double>(columns);; width *= 2) {
    result.last_norm = norm(result.powers.back());
    const auto size = static_cast<double>(result.last_norm);
    if (!(size <= 4 * std::sqrt(n))) return {};
    if (size <= 0.5) {
      const double terms = std::log(static_cast<double>(epsilon<S>)) / std::log(size);
      if (terms <= 2 || terms * std::min(width, n) <= 3 * n) return result;
    } else if (result.powers.size() >= most_powers) {
      return {};
    }
    result.powers.push_back(multiply(result.powers.back(), result.powers.back()));
  }
}

/// z with z·zᴴ = Σ aᵏ·b·bᴴ·(aᴴ)ᵏ, by doubling z ← [z, a^(2ᵏ)·z]. With `of_adjoint`, aᴴ stands for a.
template <class S>
[[gnu::noinline]] Matrix<S> doubling_factor(const Squarings<S>& a, const Matrix<S>& b, bool of_adjoint) {
  const auto times = [&](const Matrix<S>& power, const Matrix<S>& z) {
    return multiply(of_adjoint ? adj(power) : operand(power), z);
  };
  const auto unit = unit_scale(b);
  Matrix<S> z = compressed(scaled(b, 1 / unit));
  for (size_t k = 0; k + 1 < a.powers.size(); ++k) z = compressed(hcat(z, times(a.powers[k], z)));
  const auto negligible = epsilon<S> * norm(z);
  for (Matrix<S> term = z; norm(term) * a.last_norm > negligible;) {
    term = times(a.powers.back(), term);
    z = hcat(z, term);
  }
  return scaled(compressed(std::move(z)), unit);
}

}  // namespace tpds::detail::inline TPDS_ABI
