#pragma once

#include <cmath>
#include <string>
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

/// Throws UnstableSystem for a Schur factor that is not stable.
template <class C>
void require_stable_triangle(const Matrix<C>& t, TimeBase time) {
  if (is_stable_triangle(t, time)) return;
  const Index worst = least_stable(t, time);
  const std::complex<double> pole(t(worst, worst));
  const char* hint = "";
  constexpr double plainly_unstable = 1e-3;  // A smaller real part is more likely an integrator.
  if (time.is_discrete() && is_stable_triangle(t, continuous)) {
    hint = "; its poles all lie in the left half plane, so if time is continuous, say so (tpds::continuous)";
  } else if (time.is_continuous() && max_abs(t) > 0 && is_stable_triangle(t, discrete) &&
             pole.real() > plainly_unstable) {
    hint = "; its poles all lie inside the unit circle, so if time is discrete, say so (tpds::discrete)";
  }
  throw_unstable(pole, time, hint);
}

/// Whether a perturbation of size `rounding` can move an eigenvalue of t to z, by one inverse iteration.
template <class C>
bool in_pseudospectrum(const Matrix<C>& t, C z, real_t<C> rounding) {
  std::mt19937_64 engine(1);
  const Matrix<C> response = solve_shifted(t, z, random_matrix<C>(t.rows(), 2, engine));
  return !all_finite(response) || norm(response) * rounding > 1;
}

/// Marks the poles that are unstable, or that rounding may have moved in from the boundary. Rounding
/// scatters a k-fold integrator over a circle of radius epsilon^(1/k), and all of it must stay together.
template <class C>
std::vector<int> unstable_poles(const Matrix<C>& t, TimeBase time) {
  using R = real_t<C>;
  const R rounding = 8 * pole_rounding(t);
  constexpr R longest_chain = 8;
  // Irrational parts of the way from the boundary, so that no other pole sits on them.
  constexpr R outer = R(0.382), inner = R(0.707);
  const R widest_scatter = std::pow(epsilon<C>, 1 / longest_chain) * 4 * max_abs(t);
  std::vector<int> marks;
  for (Index i = 0; i < t.rows(); ++i) {
    const C pole = t(i, i);
    const R margin = stability_margin(pole, time);
    const C edge = time.is_discrete() ? std::polar(R(1), std::arg(pole)) : C(0, pole.imag());
    const auto reaches = [&](R part) { return in_pseudospectrum(t, edge + part * (pole - edge), rounding); };
    marks.push_back(margin <= rounding ||
                    (margin <= widest_scatter && reaches(0) && reaches(outer) && reaches(inner)));
  }
  return marks;
}

}}  // namespace tpds::detail
