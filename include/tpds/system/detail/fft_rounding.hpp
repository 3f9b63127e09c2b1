#pragma once

#include <algorithm>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/system/detail/peak_search.hpp"
#include "tpds/system/detail/realisation.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// How far an FFT along the tubes may have moved each entry of any slice. It is empty where there was none.
///
/// No refinement can undo this rounding, as a system keeps only its slices.
using FftRounding = StateSpace<double>;

enum class FftDirection { forward, backward };

/// Whether it is that of a saved model whose slices were padded to more than this order.
inline bool is_padded(const FftRounding& fft, Index order) {
  return 0 < order && order < fft.order() && !fft.has_mass();
}

inline FftRounding unpadded(const FftRounding& fft, Index order) {
  if (!is_padded(fft, order)) return fft;
  return {fft.A.topLeftCorner(order, order), fft.B.topRows(order), fft.C.leftCols(order), fft.D};
}

/// For these slices, padded to one order. A tensor that has only a first frontal slice goes forward exactly,
/// to equal slices.
template <class C>
FftRounding fft_rounding(const std::vector<StateSpace<C>>& slices, FftDirection direction) {
  const StateSpace<C>& largest = *std::max_element(
      slices.begin(), slices.end(), [](const auto& g, const auto& h) { return g.order() < h.order(); });
  const auto of = [&](Matrix<C> StateSpace<C>::*part) {
    const Matrix<C>& first = slices[0].*part;
    Matrix<double> rounding = Matrix<double>::Zero((largest.*part).rows(), (largest.*part).cols());
    bool is_exact = direction == FftDirection::forward;
    for (const auto& slice : slices) {
      const Matrix<C>& own = slice.*part;
      is_exact = is_exact &&
                 std::equal(own.data(), own.data() + own.size(), first.data(), first.data() + first.size());
      for (Index j = 0; j < own.cols(); ++j) {
        for (Index i = 0; i < own.rows(); ++i)
          rounding(i, j) = std::max<double>(rounding(i, j), epsilon<C> * magnitude(own(i, j)));
      }
    }
    if (is_exact) rounding.setZero();
    return rounding;
  };
  using G = StateSpace<C>;
  return {of(&G::A), of(&G::B), of(&G::C), of(&G::D), of(&G::E)};
}

/// The most that this rounding changes G, to first order, at these frequencies.
///
/// `form` is triangular, and its bases lead to the slice's own states, after a solve with `mass` on the left.
template <class C>
double fft_effect(const Realisation<C>& form, const FftRounding& rounding, TimeBase time,
                  const std::vector<double>& frequencies, const LinearSolver<C>& mass = {}) {
  if (is_padded(rounding, form.right.rows()))
    return fft_effect(form, unpadded(rounding, form.right.rows()), time, frequencies, mass);
  if (rounding.order() == 0 || rounding.order() != form.right.rows()) return 0;
  const StateSpace<C>& g = form.model;
  double effect = 0;
  for (const double frequency : frequencies) {
    const C z = boundary_point<C>(frequency, time);
    const Matrix<double> x = magnitudes(multiply(form.right, solve_shifted(g.A, z, g.B)));
    const Matrix<double> y =
        magnitudes(mass.solve_adjoint(multiply(form.left, solve_shifted_adjoint<C>(g.A, z, g.C.adjoint()))));
    Matrix<double> equations = rounding.B, outputs = rounding.D;
    add_product(equations, rounding.A, x);
    if (rounding.has_mass()) add_product(equations, rounding.E, x, std::abs(z));
    add_product(outputs, rounding.C, x);
    add_product(outputs, y.adjoint(), equations);
    if (!all_finite(outputs)) return infinity;
    effect = std::max(effect, norm(outputs));
  }
  return effect;
}

/// The relative error in a slice's standard form, with its states in these units: from its own last digits,
/// from the FFT, and from solving with E.
template <class S>
double relative_rounding(const StateSpace<S>& g, const FftRounding& fft, const Vector<real_t<S>>& units,
                         double mass_condition) {
  if (is_padded(fft, g.order())) return relative_rounding(g, unpadded(fft, g.order()), units, mass_condition);
  double error = epsilon<S>;
  if (fft.order() != g.order() || g.order() == 0) return error * mass_condition;
  const auto unit = [&](Index i) -> double { return units.size() == g.order() ? units[i] : 1; };
  const auto raise = [&](const Matrix<S>& part, const Matrix<double>& rounding, bool by_rows,
                         bool by_columns) {
    double size = 0, noise = 0;
    for (Index j = 0; j < rounding.cols(); ++j) {
      const double of_column = by_columns ? unit(j) : 1;
      for (Index i = 0; i < rounding.rows(); ++i) {
        const double weight = by_rows && units.size() > 0 ? of_column / unit(i) : of_column;
        size = std::max(size, weight * magnitude(part(i, j)));
        noise = std::max(noise, weight * rounding(i, j));
      }
    }
    if (size > 0) error = std::max(error, noise / size);
  };
  raise(g.A, fft.A, true, true);
  raise(g.B, fft.B, true, false);
  raise(g.C, fft.C, false, true);
  raise(g.E, fft.E, true, true);
  return error * mass_condition;
}

}}  // namespace tpds::detail
