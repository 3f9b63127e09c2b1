#pragma once

#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/eigenvectors.hpp"
#include "tpds/linalg/svd.hpp"
#include "tpds/system/checked.hpp"
#include "tpds/system/detail/shared_work.hpp"
#include "tpds/system/model.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// An orthonormal basis of the span of b, a·b, a²·b, …, by the staircase method. `input_size` is the norm
/// against which b may be rounding.
template <class S>
Matrix<S> reachable_basis(const Matrix<S>& a, const Matrix<S>& b, double input_size, double tolerance) {
  const Index n = a.rows();
  const double state_size = norm(a);
  Matrix<S> basis(n, n), next = b;
  Index rank = 0;
  for (double size = input_size; rank < n; size = state_size) {
    for (int pass = 0; pass < 2; ++pass)
      add_product(next, basis.leftCols(rank), multiply(basis.leftCols(rank).adjoint(), next), -1);
    const Svd<S> f = svd(next);
    const Index found = std::min(n - rank, count_above(f.values, tolerance * size));
    if (found == 0) break;
    basis.middleCols(rank, found) = f.u.leftCols(found);
    next = multiply(a, f.u.leftCols(found));
    rank += found;
  }
  return basis.leftCols(rank);
}

/// The distance from pole i of a Schur factor to the nearest other one.
template <class C>
double gap_at(const Matrix<C>& t, Index i) {
  double gap = infinity;
  for (Index j = 0; j < t.rows(); ++j)
    gap = j == i ? gap : std::min<double>(gap, magnitude(t(i, i) - t(j, j)) / 2);
  return gap;
}

/// Whether c is blind to some mix of the eigenvectors of a repeated pole of the triangle t. This is Hautus's
/// test within their span, for t and c of unit size.
template <class C>
bool misses_repeated_pole(const Matrix<C>& t, const Matrix<C>& c, double tolerance) {
  const Index n = t.rows();
  Matrix<C> vectors;
  std::vector<bool> is_tested(static_cast<size_t>(n));
  for (Index i = 0; i < n; ++i) {
    if (is_tested[static_cast<size_t>(i)] || gap_at(t, i) > tolerance) continue;
    if (vectors.size() == 0) vectors = eigenvectors<C>({t, Matrix<C>::Identity(n, n)});
    Matrix<C> span(n, 0);
    for (Index j = 0; j < n; ++j) {
      if (magnitude(t(i, i) - t(j, j)) > tolerance) continue;
      is_tested[static_cast<size_t>(j)] = true;
      span = hcat<C>(span, vectors.col(j));
    }
    span = orthonormal_basis(span);
    const Matrix<C> test = vcat<C>(multiply(t, span) - span * t(i, i), multiply(c, span));
    if (count_above(singular_values(test), tolerance) < span.cols()) return true;
  }
  return false;
}

/// The left eigenvectors are tested against b, alone and in each repeated pole's span. The staircase may then
/// find a hidden pole that rounding has split, but its own rounding grows with its length. `of_adjoint` is
/// the Schur form of aᴴ.
template <class S>
bool is_reachable(const Matrix<S>& a, const Matrix<S>& b, Schur<complex_t<S>> of_adjoint, double input_size) {
  using C = complex_t<S>;
  const Index n = a.rows();
  const double tolerance = 8 * rank_tolerance<S>(n, n), size = norm(a);
  if (n == 0) return true;
  of_adjoint.q = multiply(convert<C>(b).adjoint(), of_adjoint.q);
  const Matrix<C> excitations = eigenvectors(of_adjoint);
  // Orthogonal eigenvectors move by no more than the error in a over their gaps.
  bool is_sure = upper_bandwidth(of_adjoint.t) == 0;
  for (Index i = 0; i < n; ++i) {
    const double excitation = norm<C>(excitations.col(i));
    if (excitation <= tolerance * input_size) return false;
    is_sure = is_sure && excitation > tolerance * input_size * (1 + size / gap_at(of_adjoint.t, i));
  }
  if (is_sure) return true;
  using R = real_t<S>;
  const R state_size = size > 0 ? static_cast<R>(size) : 1;
  if (misses_repeated_pole<C>(of_adjoint.t / state_size, of_adjoint.q / static_cast<R>(input_size),
                              tolerance))
    return false;
  return reachable_basis(a, b, input_size, tolerance).cols() == n;
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// Whether a property holds in every Fourier slice, and the slices where it does not.
struct SliceTest {
  std::vector<Index> failing_slices;

  bool holds() const { return failing_slices.empty(); }
  explicit operator bool() const { return holds(); }
};

}}  // namespace tpds

namespace tpds::detail { inline namespace TPDS_ABI {

/// A slice's finite poles, whether or not its gain settles, and the verdict on them.
template <class C>
struct JudgedPoles {
  Vector<C> poles;
  PoleVerdict verdict;
};

/// They come from the sharp form where they are sensitive. Without `with_poles` there may be none.
template <class S>
JudgedPoles<complex_t<S>> judged_poles(StateSpace<S> model, const FftRounding& fft, TimeBase time,
                                       bool with_poles, SchurCache<S>* cache = nullptr) {
  if (LinearSolver<S>(model.E).singular()) model = descriptor_parts(model).regular;
  const auto [g, rounding] = scaled_slice(model, fft, time, false);
  if (!with_poles && time.is_discrete() && few_roundings * rounding < std::sqrt(epsilon<S>) &&
      square_until_small(g.model.A, 0).decay())
    return {};
  const auto t = complex_schur(g.model.A, false, cache).t;
  if (!with_poles && is_stable_triangle(t, time) &&
      plain_verdict(t, rounding, resolvent_bound(t, time), time))
    return {};
  const double resolvent = largest_resolvent(t, time);
  const auto plain = plain_verdict(t, rounding, resolvent, time);
  if (plain && (!with_poles || rounding * norm(t) * resolvent <= sharpened_above<S>))
    return {t.diagonal(), *plain};
  const auto blocks = triangular(sharp_blocks(model, time));
  return {sum_of(blocks).model.A.diagonal(), PoleJudge(blocks, model, fft, time).verdict()};
}

template <class T>
SliceTest failures(Index tubes, const std::vector<int>& passed) {
  SliceTest test;
  for (Index j = 0; j < tubes; ++j) {
    if (passed[static_cast<size_t>(Spectrum<T>{tubes}.stored_index(j))] == 0)
      test.failing_slices.push_back(j);
  }
  return test;
}

template <class T>
SliceTest reachability(SharedWork<T>& work, bool of_adjoint) {
  const TPDS<T>& system = work.system();
  const auto input = [&](Index j) {
    return static_cast<double>(norm(of_adjoint ? system.slice(j).C : system.slice(j).B));
  };
  double largest = 0;
  for (Index j = 0; j < system.stored_slices(); ++j) largest = std::max(largest, input(j));
  const auto passes = [&]<class S>(Slice<S> slice) {
    if (input(slice.index) == 0) return system.slice(slice.index).order() == 0;
    StateSpace<S> g = prepared(model_of(slice, system), system.time());
    auto schur = complex_schur(g.A, true, work.schur(slice));
    if (of_adjoint) {
      g = dual(g);
    } else {
      schur = {reversed_adjoint(schur.t), schur.q.rowwise().reverse()};
    }
    // A slice's B is only as exact as the largest slice's.
    return is_reachable(g.A, g.B, std::move(schur), norm(g.B) * (largest / input(slice.index)));
  };
  return failures<T>(system.tubes(), work.template map<int>(passes));
}

template <class T>
Checked<SliceTest> stability_of(SharedWork<T>& work) {
  const TPDS<T>& system = work.system();
  const auto verdicts = work.template map<PoleVerdict>([&](auto slice) {
    return judged_poles(model_of(slice, system), work.fft(), system.time(), false, work.schur(slice)).verdict;
  });
  std::vector<int> passed;
  std::vector<std::string> warnings;
  for (const PoleVerdict& verdict : verdicts) {
    if (verdict.is_close && warnings.empty()) warnings = {verdict.warning(std::ssize(passed), system.time())};
    passed.push_back(verdict.is_stable);
  }
  return {failures<T>(system.tubes(), passed), warnings};
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// Proposition 1, by a rank test that needs no Gramian and so no stability.
template <Scalar T>
SliceTest controllability(const TPDS<T>& system) {
  detail::SharedWork<T> work(system, false);
  return detail::reachability(work, false);
}

template <Scalar T>
SliceTest observability(const TPDS<T>& system) {
  detail::SharedWork<T> work(system, false);
  return detail::reachability(work, true);
}

/// Whether every pole is inside the stable region. One that the last digits of the entries could put on the
/// boundary counts as on it, and there is a warning wherever they could change the answer.
template <Scalar T>
Checked<SliceTest> checked_stability(const TPDS<T>& system) {
  detail::SharedWork<T> work(system, false);
  return detail::stability_of(work);
}

/// The same without the warnings.
template <Scalar T>
SliceTest stability(const TPDS<T>& system) {
  return checked_stability(system).value;
}

template <Scalar T>
bool is_stable(const TPDS<T>& system) {
  return stability(system).holds();
}

/// The poles of each of the s Fourier slices, the least stable first.
template <Scalar T>
std::vector<Vector<complex_t<T>>> poles(const TPDS<T>& system) {
  using Complex = complex_t<T>;
  const detail::FftRounding fft = detail::fft_rounding(system);
  auto all = detail::for_all_slices<T>(
      system.tubes(), detail::map_models<Vector<Complex>>(system, [&](auto g) {
        Vector<Complex> values = detail::judged_poles(std::move(g), fft, system.time(), true).poles;
        std::sort(values.data(), values.data() + values.size(), [&](Complex p, Complex q) {
          return detail::stability_margin(p, system.time()) < detail::stability_margin(q, system.time());
        });
        return values;
      }));
  for (auto j = static_cast<size_t>(system.stored_slices()); j < all.size(); ++j) all[j] = all[j].conjugate();
  return all;
}

}}  // namespace tpds
