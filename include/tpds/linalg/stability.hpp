#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/core/time_base.hpp"
#include "tpds/linalg/triangular.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// How far inside the stable region a pole lies; negative outside it.
template <class S>
real_t<S> stability_margin(S pole, TimeBase time) {
  return time.is_discrete() ? 1 - std::abs(pole) : -std::real(pole);
}

template <class C>
C nearest_boundary(C pole, TimeBase time) {
  if (time.is_continuous()) return pole - std::real(pole);
  return pole == C(0) ? C(1) : pole / std::abs(pole);
}

/// The error in a well-conditioned eigenvalue. A pole this close to the boundary does not count as stable.
template <class C>
real_t<C> pole_rounding(const Matrix<C>& t) {
  return (4 + std::sqrt(static_cast<real_t<C>>(t.rows()))) * epsilon<C> * max_abs(t);
}

template <class C>
Index least_stable(const Matrix<C>& t, TimeBase time) {
  Index worst = 0;
  for (Index i = 1; i < t.rows(); ++i) {
    if (stability_margin(t(i, i), time) < stability_margin(t(worst, worst), time)) worst = i;
  }
  return worst;
}

template <class C>
bool is_stable_triangle(const Matrix<C>& t, TimeBase time) {
  if (t.size() == 0) return true;
  const Index worst = least_stable(t, time);
  return stability_margin(t(worst, worst), time) > pole_rounding(t);
}

/// The loop over slices adds the slice.
[[noreturn]] inline void throw_unstable(std::complex<double> pole, TimeBase time, const char* hint = "") {
  throw UnstableSystem(message("the pole ", complex_text(pole), " is not ",
                               time.is_discrete() ? "inside the unit circle" : "in the left half plane",
                               stability_margin(pole, time) > 0 ? " by more than rounding" : "", hint),
                       -1, pole);
}

/// What to add to the error for this unstable pole, if the Schur factor suits the other time base.
template <class C>
const char* time_base_hint(const Matrix<C>& t, std::complex<double> pole, TimeBase time) {
  constexpr double plainly_unstable = 1e-3;  // A smaller real part is more likely an integrator.
  if (time.is_discrete() && is_stable_triangle(t, continuous))
    return "; its poles all lie in the left half plane, so if time is continuous, say so (tpds::continuous)";
  if (time.is_continuous() && is_stable_triangle(t, discrete) && pole.real() > plainly_unstable)
    return "; its poles all lie inside the unit circle, so if time is discrete, say so (tpds::discrete)";
  return "";
}

/// How far rounding may scatter an eightfold pole of a matrix with entries of this size.
template <class C>
double widest_scatter(double size) {
  return 4 * std::pow(static_cast<double>(epsilon<C>), 1.0 / 8) * size;
}

/// About the norm of (z·I − t)⁻¹, by one inverse iteration. A perturbation of 1 over that can put a pole at
/// z.
template <class C>
double resolvent_size(const Matrix<C>& t, C z) {
  std::mt19937_64 engine(1);
  const Matrix<C> response = solve_shifted(t, z, random_matrix<C>(t.rows(), 2, engine));
  if (!all_finite(response)) return infinity;
  return norm(response);
}

/// About the largest resolvent_size() on the boundary.
template <class C>
double largest_resolvent(const Matrix<C>& t, TimeBase time) {
  if (t.size() == 0) return 0;
  const Index worst = least_stable(t, time);
  const double far = widest_scatter<C>(max_abs(t));
  std::vector<std::pair<C, double>> probes;
  double largest = 0;
  for (Index k = 0; k < t.rows(); ++k) {
    const C pole = t((worst + k) % t.rows(), (worst + k) % t.rows()), z = nearest_boundary(pole, time);
    const auto covers = [&](const auto& probe) { return std::abs(probe.first - z) * probe.second <= 0.5; };
    if (k > 0 &&
        (std::abs(stability_margin(pole, time)) > far || std::any_of(probes.begin(), probes.end(), covers)))
      continue;
    largest = std::max(largest, probes.emplace_back(z, resolvent_size(t, z)).second);
  }
  return largest;
}

/// More than largest_resolvent(), from one solve with the comparison matrix. It is close where the modes are
/// hardly coupled, and infinite unless t is stable.
template <class C>
double resolvent_bound(const Matrix<C>& t, TimeBase time) {
  Matrix<double> sums = Matrix<double>::Ones(t.rows(), 1);
  for (Index k = t.rows() - 1; k >= 0; --k) {
    sums(k) /= stability_margin(t(k, k), time);
    if (!(sums(k) > 0 && sums(k) < infinity)) return infinity;
    for (Index i = 0; i < k; ++i) sums(i) += magnitude(t(i, k)) * sums(k);
  }
  return 4 * norm(sums);
}

/// Marks the poles that are unstable, or that rounding may have moved in from the boundary. Rounding
/// scatters a k-fold integrator over a circle of radius epsilon^(1/k), and all of it must stay together.
template <class C>
std::vector<int> unstable_poles(const Matrix<C>& t, TimeBase time) {
  using R = real_t<C>;
  const R rounding = 8 * pole_rounding(t);
  // Irrational parts of the way from the boundary, so that no other pole sits on them.
  constexpr R outer = R(0.382), inner = R(0.707);
  const double far = widest_scatter<C>(max_abs(t));
  std::vector<int> marks;
  for (Index i = 0; i < t.rows(); ++i) {
    const C pole = t(i, i);
    const R margin = stability_margin(pole, time);
    const C edge = nearest_boundary(pole, time);
    const auto reaches = [&](R part) {
      return rounding * resolvent_size(t, edge + part * (pole - edge)) > 1;
    };
    marks.push_back(margin <= rounding || (margin <= far && reaches(0) && reaches(outer) && reaches(inner)));
  }
  return marks;
}

}}  // namespace tpds::detail
