#pragma once

#include <utility>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/system/detail/pole_verdict.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// A slice in its sharp form, as the sum of a stable part and what keep_unstable keeps.
template <class S>
struct SharpSplit {
  StableSplit<S> parts;
  PoleVerdict verdict;  ///< On the stable part, or on a stable pole that was kept.
};

/// g in the units in which its states respond as much as they are felt, at this rate. The sharp form suits
/// the rates of its own poles, which for a rigid body are rounding, so that an FFT would drown its entries.
template <class S>
Realisation<S> in_units_at(Realisation<S> g, real_t<S> rate, TimeBase time) {
  const LinearSolver<S> resolvent(pencil_at(g.model, dc_point<S>(time) + rate));
  if (g.order() == 0 || resolvent.singular()) return g;
  const Matrix<double> x = magnitudes(resolvent.solve(g.model.B));
  const Matrix<double> y = magnitudes(resolvent.solve_adjoint(g.model.C.adjoint()));
  Vector<double> d = row_sizes(x);
  const Vector<double> felt = row_sizes(y);
  for (Index i = 0; i < d.size(); ++i)
    d[i] = d[i] > 0 && felt[i] > 0 ? std::sqrt(d[i] * unit_scale(x)) / std::sqrt(felt[i] * unit_scale(y)) : 1;
  return rescaled(std::move(g), powers_of_two<real_t<S>>(d));
}

/// @throws UnstableSystem if there is an unstable pole that is not to be kept.
template <class S>
SharpSplit<S> sharp_split(const StateSpace<S>& g, const FftRounding& fft, TimeBase time, bool keep_unstable) {
  std::vector<Realisation<S>> blocks = sharp_blocks(g, time);
  const auto forms = triangular(blocks);
  const PoleJudge judge(forms, g, fft, time);
  const PoleVerdict verdict = judge.verdict();
  if (!keep_unstable) require_stable(verdict, sum_of(forms).model.A, time);
  Realisation<S> rest = without_states(blocks[0]);
  if (!keep_unstable || (verdict.is_stable && !verdict.is_close)) return {{sum_of(blocks), rest}, verdict};
  for (size_t k = 0; k < blocks.size(); ++k) {
    const auto schur = complex_schur(blocks[k].model.A);
    std::vector<int> marks;
    marks.reserve(static_cast<size_t>(blocks[k].order()));
    for (Index i = 0; i < blocks[k].order(); ++i) marks.push_back(judge.is_marginal(forms[k], schur.t(i, i)));
    StableSplit<S> parts = split_marked(blocks[k], schur, std::move(marks));
    blocks[k] = std::move(parts.stable);
    rest = sum_of(rest, parts.rest);
  }
  // An odd part of the slice's own rate, so that no pole sits there.
  const real_t<S> rate = real_t<S>(0.7313) * max_abs(shifted(prepared(g, time).A, -dc_point<S>(time)));
  rest = in_units_at(std::move(rest), rate, time);
  // What the refinement cannot resolve is 0, so that a pole at rest stays exactly there.
  const double unresolved = few_roundings * epsilon<S> * epsilon<S> * rate;
  for (Index i = 0; i < rest.model.A.size(); ++i) {
    if (magnitude(rest.model.A(i)) <= unresolved) rest.model.A(i) = 0;
  }
  return {{sum_of(blocks), rest}, verdict.is_stable ? verdict : PoleVerdict()};
}

}}  // namespace tpds::detail
