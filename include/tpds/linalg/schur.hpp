#pragma once

#include <algorithm>
#include <random>
#include <utility>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/pattern.hpp"
#include "tpds/linalg/qr.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Applies the unitary matrix [c s; −conj(s) conj(c)] to `count` pairs that lie `stride` apart.
template <class C>
void rotate(C* first, C* second, Index count, Index stride, C c, C s) {
  for (Index i = 0; i < count * stride; i += stride) {
    const C x = first[i], y = second[i];
    first[i] = times(x, c) + times(y, s);
    second[i] = times(y, std::conj(c)) - times(x, std::conj(s));
  }
}

/// Triangularises the 2×2 block at (k, k) by the rotation whose first column is its eigenvector (x, y).
template <class C>
void rotate_to_eigenvector(Schur<C>& f, Index k, C x, C y) {
  const auto length = std::hypot(std::abs(x), std::abs(y));
  if (length == 0) return;
  x /= length;
  y /= length;
  rotate(&f.t(k, k), &f.t(k + 1, k), f.t.cols() - k, f.t.rows(), std::conj(x), std::conj(y));
  rotate(&f.t(0, k), &f.t(0, k + 1), k + 2, 1, x, y);
  if (f.q.size() > 0) rotate(&f.q(0, k), &f.q(0, k + 1), f.q.rows(), 1, x, y);
  f.t(k + 1, k) = 0;
}

/// Below this order, finding a matrix's structure costs more than it saves.
inline constexpr Index structured_from = 32;

/// The back end's Schur form. Where its iteration stalls, as on all-ones matrices, it is run again on a
/// shifted and rotated copy.
template <class S>
Schur<S> coupled_schur(const Matrix<S>& a, bool with_vectors) {
  if (a.rows() >= structured_from && is_entrywise_hermitian(a)) {
    HermitianEigen<S> f = backend::hermitian_eigen(a, with_vectors);
    Matrix<S> t = Matrix<S>::Zero(a.rows(), a.rows());
    for (Index i = 0; i < a.rows(); ++i) t(i, i) = f.values[i];
    return {std::move(t), std::move(f.vectors)};
  }
  Schur<S> f = backend::schur(a, with_vectors);
  if (f.t.size() > 0) return f;
  std::mt19937_64 engine(1);
  const Matrix<S> rotation = orthonormal_basis(random_matrix<S>(a.rows(), a.rows(), engine));
  const S shift = max_abs(a);
  f = backend::schur(shifted(multiply(rotation.adjoint(), a, rotation), shift), with_vectors);
  if (f.t.size() == 0) throw_not_converged("Schur decomposition");
  return {shifted(f.t, -shift), multiply(rotation, f.q)};
}

/// The Schur form in a's own scalar. t has a block for each set of states that a does not couple to the
/// others, and a large block is diagonal where a is Hermitian.
template <class S>
Schur<S> native_schur(const Matrix<S>& a, bool with_vectors) {
  require_no_overflow(a, "the input of a Schur decomposition");
  const Index n = a.rows();
  const auto sets = n >= structured_from ? uncoupled_sets(a) : std::vector<std::vector<Index>>();
  if (sets.size() <= 1) return coupled_schur(a, with_vectors);
  Schur<S> f{Matrix<S>::Zero(n, n), Matrix<S>::Zero(n, with_vectors ? n : 0)};
  Index first = 0;
  for (const std::vector<Index>& set : sets) {
    const Index size = std::ssize(set);
    const auto state = [&](Index i) { return set[static_cast<size_t>(i)]; };
    Matrix<S> block(size, size);
    for (Index j = 0; j < size; ++j) {
      for (Index i = 0; i < size; ++i) block(i, j) = a(state(i), state(j));
    }
    const Schur<S> own = coupled_schur(block, with_vectors);
    for (Index j = 0; j < size; ++j) {
      std::copy_n(&own.t(0, j), size, &f.t(first, first + j));
      for (Index i = 0; with_vectors && i < size; ++i) f.q(state(i), first + j) = own.q(i, j);
    }
    first += size;
  }
  return f;
}

/// A Schur form that is kept for whoever asks for that of the same matrix.
template <class S>
class SchurCache {
 public:
  const Schur<S>& of(const Matrix<S>& a) {
    if (a.rows() != a_.rows() || !std::equal(a.data(), a.data() + a.size(), a_.data())) {
      form_ = native_schur(a, true);
      a_ = a;
    }
    return form_;
  }

 private:
  Matrix<S> a_;
  Schur<S> form_;
};

/// The rotation of states k and k + 1 whose first column is (x, y).
template <class C>
struct Turn {
  Index k;
  C x, y;
};

/// Splits the 2×2 blocks of a real Schur form, and returns the rotations that do so.
template <class C>
std::vector<Turn<C>> triangularise(Schur<C>& f) {
  std::vector<Turn<C>> turns;
  for (Index k = 0; k + 1 < f.t.rows(); ++k) {
    if (f.t(k + 1, k) == C(0)) continue;
    const auto to_unit = 1 / unit_scale<C>(std::as_const(f.t).block(k, k, 2, 2));
    const C half_gap = (f.t(k, k) - f.t(k + 1, k + 1)) * (to_unit / 2), below = f.t(k + 1, k) * to_unit;
    const C root = std::sqrt(half_gap * half_gap + f.t(k, k + 1) * to_unit * below);
    const C x = half_gap.real() < 0 ? half_gap - root : half_gap + root;
    const auto length = std::hypot(std::abs(x), std::abs(below));
    if (length > 0) turns.push_back({k, x / length, below / length});
    rotate_to_eigenvector(f, k, x, below);
  }
  return turns;
}

/// The triangular Schur form. A real matrix is reduced in real arithmetic, and its 2×2 blocks split after.
template <class S>
Schur<complex_t<S>> complex_schur(const Matrix<S>& a, bool with_vectors = true,
                                  SchurCache<S>* cache = nullptr) {
  using C = complex_t<S>;
  if (a.size() == 0) return {};
  Schur<S> native = cache != nullptr ? cache->of(a) : native_schur(a, with_vectors);
  Schur<C> f{convert<C>(std::move(native.t)), with_vectors ? convert<C>(std::move(native.q)) : Matrix<C>()};
  triangularise(f);
  return f;
}

template <class S>
Vector<complex_t<S>> eigenvalues(const Matrix<S>& a) {
  return complex_schur(a, false).t.diagonal();
}

/// Moves the selected eigenvalues to the top left, and returns their number.
template <class C>
Index move_to_front(Schur<C>& f, const std::vector<int>& selected) {
  Index count = 0;
  for (Index i = 0; i < f.t.rows(); ++i) {
    if (selected[static_cast<size_t>(i)] == 0) continue;
    for (Index k = i - 1; k >= count; --k)
      rotate_to_eigenvector(f, k, f.t(k, k + 1), f.t(k + 1, k + 1) - f.t(k, k));
    ++count;
  }
  return count;
}

/// tᴴ with the states in reverse order, which makes it upper triangular as t is.
template <class C>
Matrix<C> reversed_adjoint(const Matrix<C>& t) {
  const Index n = t.rows(), band = upper_bandwidth(t);
  Matrix<C> result = Matrix<C>::Zero(n, n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = std::max<Index>(0, j - band); i <= j; ++i)
      result(i, j) = std::conj(t(n - 1 - j, n - 1 - i));
  }
  return result;
}

/// a with its rows and its columns in reverse order.
template <class S>
Matrix<S> reversed(Matrix<S> a) {
  std::reverse(a.data(), a.data() + a.size());
  return a;
}

}}  // namespace tpds::detail
