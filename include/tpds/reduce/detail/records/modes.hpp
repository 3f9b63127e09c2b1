#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/eigenvectors.hpp"
#include "tpds/reduce/detail/records/signals.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// A system of decoupled modes z(t + 1) = pole·z + b·w. For complex S they are its states. For real S the
/// states are the real parts of all of them, and then the imaginary parts of the first `pairs`, each of which
/// stands for its conjugate too.
template <class S>
struct Modes {
  using Complex = std::complex<double>;

  Vector<Complex> poles;
  Index pairs = 0;
  Matrix<Complex> b{};  ///< A row for each mode.
  Matrix<S> C{}, D{};

  Index count() const { return poles.size(); }
  Index order() const { return count() + pairs; }

  /// The state that is the other part of the same mode, or itself.
  Index partner(Index state) const {
    return state < pairs ? state + count() : state >= count() ? state - count() : state;
  }

  /// The states' rows, from the modes' rows.
  Matrix<S> to_states(const Matrix<Complex>& z) const {
    if constexpr (is_complex<S>) {
      return z;
    } else {
      return vcat<S>(z.real(), z.topRows(pairs).imag());
    }
  }

  /// The inverse of that, for the rows of one column from `first`.
  Complex of_states(const Matrix<S>& x, Index first, Index mode) const {
    return Complex(x(first + mode)) + (mode < pairs ? Complex(0, 1) * x(first + count() + mode) : 0);
  }

  /// What multiplying each mode by its factor does to the states.
  Matrix<S> multiplier(const Vector<Complex>& factors) const {
    Matrix<Complex> columns = Matrix<Complex>::Zero(count(), order());
    for (Index i = 0; i < count(); ++i) columns(i, i) = factors[i];
    for (Index i = 0; i < pairs; ++i) columns(i, count() + i) = Complex(0, 1) * factors[i];
    return to_states(columns);
  }
};

/// The modes of A with their columns of C, each pole reflected to within `radius`. There are none where
/// rounding has left a real matrix's poles unpaired.
template <class S>
std::optional<Modes<S>> modes_of(const StateSpace<S>& g, double radius) {
  using Complex = std::complex<double>;
  const Schur<Complex> schur = complex_schur(g.A);
  const Matrix<Complex> shapes = multiply(convert<Complex>(g.C), eigenvectors(schur));
  std::vector<Index> chosen;
  for (Index i = 0; !is_complex<S> && i < g.order(); ++i) {
    if (schur.t(i, i).imag() > 0) chosen.push_back(i);
  }
  const Index pairs = std::ssize(chosen);
  for (Index i = 0; i < g.order(); ++i) {
    if (is_complex<S> || schur.t(i, i).imag() == 0) chosen.push_back(i);
  }
  Modes<S> modes{Vector<Complex>(std::ssize(chosen)), pairs};
  if (modes.order() != g.order()) return std::nullopt;
  Matrix<Complex> rows(modes.count(), shapes.rows());
  for (Index k = 0; k < modes.count(); ++k) {
    const Index i = chosen[static_cast<size_t>(k)];
    const double modulus = std::abs(schur.t(i, i));
    modes.poles[k] = schur.t(i, i) * (modulus > radius ? std::min(radius, 1 / modulus) / modulus : 1);
    for (Index output = 0; output < shapes.rows(); ++output) rows(k, output) = std::conj(shapes(output, i));
  }
  modes.C = modes.to_states(rows).adjoint();
  return modes;
}

}}  // namespace tpds::detail
