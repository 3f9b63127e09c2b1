#pragma once

#include "support/checks.hpp"

namespace testing {

template <class T>
reference::System dense(const TPDS<T>& g) {
  const Dense e = dense(g.E());
  return {reference::solve(e, dense(g.A())), reference::solve(e, dense(g.B())), dense(g.C()), dense(g.D()),
          g.time().is_discrete()};
}

template <class T>
double spectral_radius(const tensor3<T>& a) {
  double radius = 0;
  for (Index j = 0; j < a.stored_slices(); ++j) {
    const auto slice = a.fourier_slice(j);
    for (const auto value : reference::eigenvalues(
             reference::circulant({slice.data(), slice.data() + slice.size()}, a.rows(), a.cols(), 1)))
      radius = std::max(radius, std::abs(value));
  }
  return radius;
}

struct Draw {
  Index n = 4, m = 2, l = 3, s = 3;
  std::uint64_t seed = 1;
  TimeBase time = discrete;
  /// The poles lie within this distance of 0, or in continuous time of −1.
  double radius = 0.7;
};

template <class T = double>
TPDS<T> random_system(const Draw& draw = {}) {
  using Tensor = tensor3<T>;
  const auto& [n, m, l, s, seed, time, radius] = draw;
  Tensor a = Tensor::random(n, n, s, 10 * seed);
  a *= T(static_cast<real_t<T>>(radius / spectral_radius(a)));
  if (time.is_continuous()) a -= Tensor::identity(n, s);
  return {a, Tensor::random(n, m, s, 10 * seed + 1), Tensor::random(l, n, s, 10 * seed + 2),
          Tensor::random(l, m, s, 10 * seed + 3), time};
}

/// The same transfer function with a mass matrix.
template <class T>
TPDS<T> with_random_mass(const TPDS<T>& g) {
  const auto noise = tensor3<T>::random(g.order(), g.order(), g.tubes(), 77);
  const auto e = tensor3<T>::identity(g.order(), g.tubes()) + noise / T(2 * spectral_norm(noise));
  return TPDS<T>(e * g.A(), e * g.B(), g.C(), g.D(), g.time()).with_mass(e);
}

/// The same system with state i measured in units[i].
inline TPDS<double> in_units(const TPDS<double>& g, const std::function<double(Index)>& unit) {
  const auto scaling = [&](double power) {
    return tabulate<double>(g.order(), g.order(), g.tubes(), [&](Index i, Index j, Index k) {
      return i == j && k == 0 ? std::pow(unit(i), power) : 0;
    });
  };
  const TPDS<double> result(scaling(1) * g.A() * scaling(-1), scaling(1) * g.B(), g.C() * scaling(-1), g.D(),
                            g.time());
  return g.has_mass() ? result.with_mass(scaling(1) * g.E() * scaling(-1)) : result;
}

template <class T>
sparse_tensor3<T> sparse(const tensor3<T>& a) {
  std::vector<SparseMatrix<T>> slices;
  for (const auto& slice : a.frontal_slices()) slices.emplace_back(slice.sparseView());
  return sparse_tensor3<T>(slices);
}

template <class T>
SparseTPDS<T> sparse(const TPDS<T>& g) {
  const SparseTPDS<T> result(sparse(g.A()), g.B(), g.C(), g.D(), g.time());
  return g.has_mass() ? result.with_mass(sparse(g.E())) : result;
}

/// The callbacks of a discrete system without E.
inline MatrixFreeTPDS<double> matrix_free(const TPDS<double>& g) {
  return {[a = g.A()](const tensor3<double>& x) { return a * x; },
          [a = ttranspose(g.A())](const tensor3<double>& y) { return a * y; }, g.B(), g.C(), g.D()};
}

/// The largest relative gap between two transfer functions, at points of the boundary on both sides of 0.
inline double transfer_gap(const reference::System& g, const reference::System& expected) {
  double worst = 0;
  for (const double w : {-2.1, -0.4, 0.3, 1.3}) {
    const auto z = expected.is_discrete ? std::polar(1.0, w) : std::complex<double>(0, w);
    const double here = gap(reference::transfer(g, z), reference::transfer(expected, z));
    if (std::isnan(here)) return here;
    worst = std::max(worst, here);
  }
  return worst;
}

template <class T>
double transfer_gap(const TPDS<T>& g, const TPDS<T>& expected) {
  return transfer_gap(dense(g), dense(expected));
}

/// All the values of a table, descending.
template <class R>
std::vector<double> descending(const Matrix<R>& table) {
  std::vector<double> values(table.data(), table.data() + table.size());
  std::sort(values.rbegin(), values.rend());
  return values;
}

}  // namespace testing
