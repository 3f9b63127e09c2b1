#pragma once

#include <algorithm>
#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/reduce/detail/records/error_filter.hpp"
#include "tpds/reduce/detail/records/windows.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// The plant under y − y₀ = G·(u − u₀), where `offsets` is the column [u₀; y₀].
template <class S>
Innovations<S> with_offsets(const StateSpace<S>& plant, const Matrix<S>& K, const Matrix<S>& offsets) {
  const Matrix<S> u = -Matrix<S>(offsets.topRows(plant.B.cols())), y = offsets.bottomRows(plant.C.rows());
  return {{plant.A, hcat(plant.B, multiply(plant.B, u)), plant.C, hcat<S>(plant.D, y + multiply(plant.D, u))},
          K};
}

/// The triangular factor of [C·Aᵗ, e(t)] stacked over t, for a C of e.rows() rows.
template <class S>
Matrix<S> stacked_factor(const Matrix<S>& a, const Matrix<S>& c, const Matrix<S>& e) {
  const Index l = c.rows(), n = c.cols();
  Matrix<S> block = c, power = a, r = Matrix<S>::Zero(n + 1, n + 1);
  for (; block.rows() < samples_at_once; power = multiply(power, power))
    block = vcat(block, multiply(block, power));
  for (Index first = 0; first < l * e.cols(); first += block.rows(), block = multiply(block, power)) {
    // What has died away would go on as slow subnormal numbers.
    for (Index i = 0; i < block.size(); ++i) {
      if (magnitude(block(i)) < 1e-60) block(i) = 0;
    }
    const Index rows = std::min(block.rows(), l * e.cols() - first);
    Matrix<S> more = padded<S>(block.topRows(rows), rows, n + 1);
    std::copy_n(e.data() + first, rows, &more(0, n));
    r = merged_triangle(std::move(r), more);
  }
  return r;
}

/// The [u₀; y₀] that suits the fitted part of the record.
///
/// Any point of the plant's steady-state line would do. This takes one near the means, but moves it where a
/// slow mode would otherwise need an initial state that lasts, so that a simulation from rest is right too.
template <class S>
Matrix<S> fitted_offsets(const StateSpace<S>& plant, const Matrix<S>& K, const Signals<S>& signals) {
  const Index n = plant.order(), m = signals.m, l = signals.l, h = signals.h, samples = signals.fitted();
  const StateSpace<S> f = with_offsets<S>(plant, K, Matrix<S>::Zero(m + l, 1)).error_filter();
  Matrix<S> rest = Matrix<S>::Zero(n, h), e = Matrix<S>::Zero(l, samples);
  const Matrix<S> each = simulate_slice(f, signals.w, rest);
  for (Index i = 0; i < samples * h; ++i)
    add_multiple(&e(0, i / h), &each(0, i), l, S(1 / static_cast<double>(h)));

  // The offsets are states that stay. What all states give from t = 0 is to explain e.
  const auto of_channels = [&](const Matrix<S>& a) { return hcat<S>(a.leftCols(m), a.rightCols(l)); };
  const Matrix<S> stay = hcat<S>(Matrix<S>::Zero(m + l, n), Matrix<S>::Identity(m + l, m + l));
  const Matrix<S> r = stacked_factor(vcat(hcat(f.A, of_channels(f.B)), stay), hcat(f.C, of_channels(f.D)), e);

  // The penalties vanish with the noise, so that clean data gives exact offsets.
  const Index unknowns = n + m + l;
  const double root = std::sqrt(static_cast<double>(samples));
  const double unexplained = norm(residual<S>(r.leftCols(unknowns) / root, r.rightCols(1) / root));
  constexpr double least_noise = 1e-6;
  const double noise = std::clamp(unexplained / std::sqrt(static_cast<double>(l)), least_noise, 1.0);
  constexpr double pull_to_mean = 0.1;
  const Matrix<S> penalties =
      block_diagonal<S>(r.topLeftCorner(n, n), Matrix<S>::Identity(m, m + l) * (pull_to_mean * root));
  const auto solve = [&](double weight) {
    return least_squares<S>(vcat<S>(r.leftCols(unknowns), penalties * weight),
                            padded<S>(r.rightCols(1), unknowns + 1 + n + m, 1));
  };
  Matrix<S> x = solve(noise);
  // A drift is a slow mode that a distant u₀ drives, and must not be pulled away.
  if (norm<S>(r.rightCols(1) - multiply(r.leftCols(unknowns), x)) > 2 * root * std::max(unexplained, noise))
    x = solve(least_noise);
  return x.bottomRows(m + l);
}

/// The gain with which a plant is run on a record: none, unless it is unstable.
template <class S>
Matrix<S> running_gain(const StateSpace<S>& plant) {
  return grows(plant.A) ? stabilising_gain(plant.A, plant.C) : Matrix<S>::Zero(plant.order(), plant.C.rows());
}

}}  // namespace tpds::detail
