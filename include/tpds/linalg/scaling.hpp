#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/matrix.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

// Diagonal scalings. They are worked out in double and rounded to powers of two, so that they are exact.

/// The ratio of the largest factor to the smallest.
inline double spread(const Vector<double>& factors) {
  const auto [least, most] = std::minmax_element(factors.data(), factors.data() + factors.size());
  return *most / *least;
}

inline double dot(const Vector<double>& x, const Vector<double>& y) {
  return dot(x.data(), y.data(), static_cast<size_t>(x.size()));
}

/// |Re| + |Im| of each entry.
template <class S>
TPDS_NOINLINE Matrix<double> magnitudes(const Matrix<S>& a) {
  Matrix<double> result(a.rows(), a.cols());
  std::transform(a.data(), a.data() + a.size(), result.data(), magnitude<S>);
  return result;
}

/// The sums of magnitudes along each row, relative to the largest entry.
template <class S>
Vector<double> row_sizes(const Matrix<S>& a) {
  const double unit = unit_scale(a);
  Vector<double> sums = Vector<double>::Zero(a.rows());
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = 0; i < a.rows(); ++i) sums[i] += magnitude(a(i, j)) * (1 / unit);
  }
  return sums;
}

/// The nearest powers of two, within 2 to the `range` times the largest exponent.
template <class R>
TPDS_NOINLINE Vector<R> powers_of_two(const Vector<double>& factors, double range = 0.4) {
  const double limit = std::ldexp(1.0, static_cast<int>(std::numeric_limits<R>::max_exponent * range));
  Vector<R> result = Vector<R>::Ones(factors.size());
  for (Index i = 0; i < factors.size(); ++i) {
    result[i] = static_cast<R>(power_of_two_near(std::clamp(factors[i] * std::sqrt(2.0), 1 / limit, limit)));
  }
  return result;
}

inline Vector<double> centred_on_one(Vector<double> factors) {
  const auto [least, most] = std::minmax_element(factors.data(), factors.data() + factors.size());
  const double middle = std::sqrt(*least) * std::sqrt(*most);
  for (Index i = 0; i < factors.size(); ++i) factors[i] /= middle;
  return factors;
}

/// diag(rows)·a·diag(columns). Eigen's nested diagonal products add a tenth to a user's compile time.
template <class S>
TPDS_NOINLINE Matrix<S> scaled(const Vector<real_t<S>>& rows, Matrix<S> a, const Vector<real_t<S>>& columns) {
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = 0; i < a.rows(); ++i) a(i, j) = rows[i] * a(i, j) * columns[j];
  }
  return a;
}

/// diag(d)⁻¹·a·diag(d).
template <class S>
Matrix<S> similar(const Matrix<S>& a, const Vector<real_t<S>>& d) {
  return scaled<S>(d.cwiseInverse(), a, d);
}

/// The dot products with a matrix's columns, which pass over the zeros at each one's ends.
class TrimmedColumns {
 public:
  explicit TrimmedColumns(const Matrix<double>& a) {
    columns_.reserve(static_cast<size_t>(a.cols()));
    for (Index j = 0; j < a.cols(); ++j) {
      Index first = 0, end = a.rows();
      while (first < end && a(first, j) == 0) ++first;
      while (first < end && a(end - 1, j) == 0) --end;
      columns_.push_back({a.data() + first + j * a.rows(), first, static_cast<size_t>(end - first)});
    }
  }

  double dot(Index j, const Vector<double>& x) const {
    const Column& column = columns_[static_cast<size_t>(j)];
    return detail::dot(x.data() + column.first, column.data, column.count);
  }

 private:
  struct Column {
    const double* data;
    Index first;
    size_t count;
  };
  std::vector<Column> columns_;
};

/// Osborne's iteration: the d for which each state of diag(d)⁻¹·A·diag(d) has as much inflow as outflow.
///
/// `inputs` and `outputs` are the sizes of B's rows and C's columns. They tie together states that A leaves
/// apart. Their pull is weak, or it would grade a long chain from its input to its output.
inline Vector<double> osborne_scaling(Matrix<double> sizes, const Vector<double>& inputs,
                                      const Vector<double>& outputs) {
  const Index n = sizes.rows();
  const auto states = static_cast<double>(n);
  Matrix<double> transposed = sizes.adjoint();
  // Σ |aᵢⱼ·aⱼᵢ| measures the eigenvalues, and no diagonal similarity changes it.
  const double cycles = detail::dot(sizes.data(), transposed.data(), static_cast<size_t>(n * n));
  const double typical = std::isnormal(cycles) ? std::sqrt(cycles / states) : 1;
  for (Index i = 0; i < n; ++i) sizes(i, i) = transposed(i, i) = 0;
  const TrimmedColumns inflow(transposed), outflow(sizes);
  Vector<double> d = Vector<double>::Ones(n), inverse = d;
  // A chain passes a correction along one link a sweep, so it needs many sweeps and a tight stop.
  constexpr double affordable_entries = 5e6, fewest_sweeps = 30, most_sweeps = 2000, settled = 0.3;
  constexpr double widest = 1e120;  // A ratio of two scales stays finite.
  const auto sweeps =
      static_cast<int>(std::clamp(affordable_entries / (states * states), fewest_sweeps, most_sweeps));
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    const double input_total = dot(inputs, inverse), output_total = dot(outputs, d);
    const double input_pull = input_total > 0 ? typical / states / input_total : 0;
    const double output_pull = output_total > 0 ? typical / states / output_total : 0;
    double change = 1;
    for (Index i = 0; i < n; ++i) {
      const double in = inflow.dot(i, d) + input_pull * inputs[i];
      const double out = outflow.dot(i, inverse) + output_pull * outputs[i];
      double next = d[i];
      if (in > 0 && out > 0) {
        next = std::sqrt(in) / std::sqrt(out);
      } else if (out > 0) {
        next = std::min(next, typical / out);
      } else {
        next = std::max(next, in / typical);
      }
      next = std::clamp(next, 1 / widest, widest);
      change = std::max(change, std::max(next * inverse[i], d[i] / next));
      d[i] = next;
      inverse[i] = 1 / next;
    }
    if (change < 1 + settled / states) break;
  }
  return centred_on_one(d);
}

/// The same for a matrix alone, as powers of two.
template <class S>
Vector<real_t<S>> balancing_scaling(const Matrix<S>& a) {
  const Vector<double> none = Vector<double>::Zero(a.rows());
  return powers_of_two<real_t<S>>(osborne_scaling(magnitudes(a), none, none));
}

/// The least change of scale after which no state is far more controllable, or more observable, than the most
/// important one. The arguments are the row sizes of the two Gramian factors.
inline Vector<double> equilibrating_scaling(const Vector<double>& controllable,
                                            const Vector<double>& observable) {
  Index leader = 0;
  for (Index i = 0; i < controllable.size(); ++i) {
    if (controllable[i] * observable[i] > controllable[leader] * observable[leader]) leader = i;
  }
  const double level = std::sqrt(controllable[leader] * observable[leader]);
  Vector<double> d = Vector<double>::Ones(controllable.size());
  for (Index i = 0; level > 0 && i < d.size(); ++i) {
    d[i] = std::max(controllable[leader], controllable[i]) / level;
    if (observable[i] > 0) d[i] = std::min(d[i], level / observable[i]);
  }
  return centred_on_one(d);
}

}}  // namespace tpds::detail
