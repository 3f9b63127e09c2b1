#pragma once

#include <algorithm>
#include <cmath>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/matrix.hpp"

namespace tpds::detail::inline TPDS_ABI {

// Diagonal scalings. They are worked out in double and rounded to powers of two, so that they are exact.

/// |Re| + |Im| of each entry.
template <class S>
Matrix<double> magnitudes(const Matrix<S>& a) {
  Matrix<double> result(a.rows(), a.cols());
  for (Index i = 0; i < a.size(); ++i) result(i) = std::abs(std::real(a(i))) + std::abs(std::imag(a(i)));
  return result;
}

/// The sums of magnitudes along each row, relative to the largest entry.
template <class S>
Vector<double> row_sizes(const Matrix<S>& a) {
  const double to_unit = 1 / static_cast<double>(unit_scale(a));
  Vector<double> sizes = Vector<double>::Zero(a.rows());
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = 0; i < a.rows(); ++i) {
      sizes[i] += (std::abs(std::real(a(i, j))) + std::abs(std::imag(a(i, j)))) * to_unit;
    }
  }
  return sizes;
}

template <class R>
Vector<R> powers_of_two(const Vector<double>& factors) {
  const double limit = std::ldexp(1.0, std::numeric_limits<R>::max_exponent * 2 / 5);
  Vector<R> result(factors.size());
  for (Index i = 0; i < factors.size(); ++i) {
    result[i] = static_cast<R>(power_of_two_near(std::clamp(factors[i] * std::sqrt(2.0), 1 / limit, limit)));
  }
  return result;
}

inline Vector<double> centred_on_one(const Vector<double>& factors) {
  return factors / (std::sqrt(factors.minCoeff()) * std::sqrt(factors.maxCoeff()));
}

/// diag(d)⁻¹·a·diag(d).
template <class S>
Matrix<S> similar(Matrix<S> a, const Vector<real_t<S>>& d) {
  return scale_columns(scale_rows(std::move(a), reciprocals(d)), d);
}

/// A size for a's eigenvalues that no diagonal similarity changes; 0 for a strictly triangular matrix.
inline double invariant_size(const Matrix<double>& sizes) {
  const Matrix<double> roots = sizes.cwiseSqrt();
  const Matrix<double> cycles = roots.cwiseProduct(roots.transpose());
  return norm(cycles) / std::sqrt(static_cast<double>(sizes.rows()));
}

/// Osborne's iteration: the d for which each state of diag(d)⁻¹·A·diag(d) has as much inflow as outflow.
///
/// `inputs` and `outputs` are the sizes of B's rows and C's columns. They tie together states that A leaves
/// apart. Their pull is weak, or it would grade a long chain from its input to its output.
inline Vector<double> osborne_scaling(Matrix<double> sizes, const Vector<double>& inputs,
                                      const Vector<double>& outputs) {
  const Index n = sizes.rows();
  const auto states = static_cast<double>(n);
  const double invariant = invariant_size(sizes);
  const double typical = invariant > 0 ? invariant : 1;
  sizes.diagonal().setZero();
  const Matrix<double> transposed = sizes.transpose();
  Vector<double> d = Vector<double>::Ones(n), inverse = d;
  // A chain passes a correction along one link a sweep, so it needs many sweeps and a tight stop.
  const auto sweeps = static_cast<int>(std::clamp(2e7 / (states * states), 30.0, 2000.0));
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    const double input_total = inputs.dot(inverse), output_total = outputs.dot(d);
    const double input_pull = input_total > 0 ? typical / states / input_total : 0;
    const double output_pull = output_total > 0 ? typical / states / output_total : 0;
    double change = 1;
    for (Index i = 0; i < n; ++i) {
      const double in = transposed.col(i).dot(d) + input_pull * inputs[i];
      const double out = sizes.col(i).dot(inverse) + output_pull * outputs[i];
      double next = d[i];
      if (in > 0 && out > 0) {
        next = std::sqrt(in) / std::sqrt(out);
      } else if (out > 0) {
        next = std::min(next, typical / out);
      } else {
        next = std::max(next, in / typical);
      }
      next = std::clamp(next, 1e-120, 1e120);
      change = std::max({change, next * inverse[i], d[i] / next});
      d[i] = next;
      inverse[i] = 1 / next;
    }
    if (change < 1 + 0.3 / states) break;
  }
  return centred_on_one(d);
}

/// The least change of scale after which no state is far more reachable, or more observable, than the most
/// important one. The arguments are the row sizes of the two Gramian factors, or of estimates of them.
inline Vector<double> equilibrating_scaling(const Vector<double>& reach, const Vector<double>& sight) {
  Index leader = 0;
  const double level = std::sqrt(reach.cwiseProduct(sight).maxCoeff(&leader));
  Vector<double> d = Vector<double>::Ones(reach.size());
  if (!(level > 0)) return d;
  d *= reach[leader] / level;
  for (Index i = 0; i < d.size(); ++i) {
    d[i] = std::max(d[i], reach[i] / level);
    if (sight[i] > 0) d[i] = std::min(d[i], level / sight[i]);
  }
  return centred_on_one(d);
}

}  // namespace tpds::detail::inline TPDS_ABI
