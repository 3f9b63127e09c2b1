#pragma once

#include <algorithm>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/system/detail/fft_rounding.hpp"
#include "tpds/system/detail/sensitivity.hpp"
#include "tpds/system/detail/sharp_form.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// A pole within this many roundings of the entries is near the boundary.
inline constexpr double few_roundings = 64;

/// The verdict that a Schur factor gives by itself, if errors of this relative size in it cannot change that.
template <class C>
std::optional<PoleVerdict> plain_verdict(const Matrix<C>& t, double rounding, double resolvent,
                                         TimeBase time) {
  if (t.size() == 0) return PoleVerdict{};
  const Index worst = least_stable(t, time);
  const C pole = t(worst, worst);
  const double error = 2 * few_roundings * rounding * norm(t);
  if (stability_margin(pole, time) > 0)
    return error * resolvent < 1 ? std::optional(PoleVerdict{}) : std::nullopt;
  if (-stability_margin(pole, time) <= error || error * resolvent_size(t, nearest_boundary(pole, time)) >= 1)
    return std::nullopt;
  return PoleVerdict{false, false, pole};
}

template <class S>
std::vector<Realisation<complex_t<S>>> triangular(const std::vector<Realisation<S>>& blocks) {
  std::vector<Realisation<complex_t<S>>> forms;
  forms.reserve(blocks.size());
  for (const auto& block : blocks) forms.push_back(triangular(block));
  return forms;
}

/// Judges each pole of a sharp form by what the rounding of the slice's own entries can do to it.
template <class C>
class PoleJudge {
 public:
  /// The blocks are triangular, with bases in the states of g. They must outlive this.
  template <class S>
  PoleJudge(const std::vector<Realisation<C>>& blocks, const StateSpace<S>& g, const FftRounding& fft,
            TimeBase time)
      : blocks_(blocks),
        fft_(unpadded(fft, g.order())),
        time_(time),
        a_(magnitudes(g.A)),
        e_(magnitudes(mass_or_identity(g))) {
    for (const auto& block : blocks) size_ = std::max<double>(size_, max_abs(block.model.A));
    // The FFT rounds the slice's own entries, which may be far larger than those of its sharp form.
    scatter_ = widest_scatter<C>(max_abs(fft.A) > 0 ? std::max(size_, max_abs(a_) / unit_scale(e_)) : size_);
  }

  /// That on the worst pole: an unstable one before a stable one, and then the surer or the closer one.
  PoleVerdict verdict() const {
    const auto rank = [&](const PoleVerdict& v) {
      return std::tuple(!v.is_stable, v.is_stable == v.is_close, -stability_margin(v.pole, time_));
    };
    PoleVerdict worst;
    for (const auto& block : blocks_) {
      for (Index i = 0; i < block.order(); ++i) {
        const PoleVerdict own = verdict_on(block, block.model.A(i, i));
        if (rank(own) > rank(worst)) worst = own;
      }
    }
    return worst;
  }

  /// Whether a pole is unstable or near the boundary. Rounding scatters a k-fold integrator over a circle of
  /// radius epsilon^(1/k), and all of that must stay together.
  bool is_marginal(const Realisation<C>& block, C pole) const {
    using R = real_t<C>;
    const C edge = nearest_boundary(pole, time_);
    const auto reaches = [&](R part) {
      return few_roundings * reach(block, edge + part * (pole - edge)).total() >= 1;
    };
    // Irrational parts of the way from the boundary, so that no other pole sits on them.
    return stability_margin(pole, time_) <= 0 || (reaches(0) && reaches(R(0.382)) && reaches(R(0.707)));
  }

 private:
  /// The part of the way to a pole at some point that one rounding can go.
  struct Reach {
    double by_entries = infinity, by_refinement = 0, by_fft = 0;
    double total() const { return by_entries + by_refinement + by_fft; }
  };

  PoleVerdict verdict_on(const Realisation<C>& block, C pole) const {
    const double margin = stability_margin(pole, time_);
    if (std::abs(margin) > scatter_) return {margin > 0, false, pole};
    const Reach found = reach(block, nearest_boundary(pole, time_));
    // A filter's poles may be as sensitive as a free body's, but are far from the boundary, so its entries
    // count as exact.
    const bool is_tiny = std::abs(margin) <= 4 * std::sqrt(epsilon<C>) * size_;
    const bool is_on_boundary = is_tiny && 2 * found.total() >= 1;
    const bool is_exactly_on =
        (found.by_entries + (margin > 0 ? 0 : found.by_refinement)) * std::sqrt(epsilon<C>) >= 1;
    const bool is_near = few_roundings * (is_tiny ? found.total() : found.by_fft) >= 1;
    return {margin > 0 && !is_on_boundary, is_near && (!is_exactly_on || found.by_fft * few_roundings >= 1),
            pole};
  }

  /// Errors F in the entries put a pole at z when R(z)·F has the eigenvalue 1. This finds its largest one by
  /// the power method, with the signs of F that follow the resolvent's leading singular vectors.
  Reach reach(const Realisation<C>& block, C z) const {
    const Matrix<C>& t = block.model.A;
    std::mt19937_64 engine(1);
    const Matrix<C> probe = unit_sized(solve_shifted(t, z, random_matrix<C>(t.rows(), 1, engine)));
    const Matrix<C> v = unit_sized(solve_shifted_adjoint(t, z, probe)), start = solve_shifted(t, z, v);
    if (!all_finite(start)) return {};
    const Matrix<C> signs = multiply(block.left, v);
    const auto growth = [&](const Matrix<double>& a, const Matrix<double>& e) {
      double factor = a.rows() == signs.rows() ? 1 : 0;
      Matrix<C> u = start, force = signs;
      for (int step = 0; step < 3 && factor > 0 && factor < infinity; ++step) {
        u = unit_sized(u);
        const Matrix<double> x = magnitudes(multiply(block.right, u));
        Matrix<double> sizes = multiply(a, x);
        if (e.size() > 0) add_product(sizes, e, x, std::abs(z));
        for (Index i = 0; i < force.size(); ++i)
          force(i) = std::polar(static_cast<real_t<C>>(sizes(i)), std::arg(signs(i)));
        const double before = norm(u);
        u = solve_shifted(t, z, multiply(block.left.adjoint(), force));
        factor = all_finite(u) ? norm(u) / before : std::numeric_limits<double>::infinity();
      }
      return factor;
    };
    const double by_refinement = few_roundings * epsilon<C> * size_ * norm(start) / norm(v);
    return {epsilon<C> * growth(a_, e_), epsilon<C> * by_refinement, growth(fft_.A, fft_.E)};
  }

  const std::vector<Realisation<C>>& blocks_;
  FftRounding fft_;
  TimeBase time_;
  double size_ = 0, scatter_ = 0;
  Matrix<double> a_, e_;
};

/// Throws UnstableSystem unless the verdict is that the slice with this Schur factor is stable.
template <class C>
void require_stable(const PoleVerdict& verdict, const Matrix<C>& t, TimeBase time) {
  if (!verdict.is_stable) throw_unstable(verdict.pole, time, time_base_hint(t, verdict.pole, time));
}

}}  // namespace tpds::detail
