#include <thread>

#include "support/systems.hpp"

namespace testing {

/// How far rounding can move a truncated model: it is magnified by σ₁ over the gap at the cut.
template <class T>
double cut_tolerance(const std::vector<double>& hankel, Index kept) {
  const auto cut = static_cast<size_t>(kept);
  return rounding<T>(std::ssize(hankel)) * hankel[0] / (hankel[cut - 1] - hankel[cut]);
}

/// The explicit matrices of one Fourier slice.
template <class T>
reference::System fourier_part(const TPDS<T>& g, Index j) {
  const auto part = [&](const tensor3<T>& a) {
    const Dense whole = dense(a);
    Dense sum = Dense::Zero(a.rows(), a.cols());
    for (Index k = 0; k < a.tubes(); ++k)
      sum = reference::sum(sum, whole.block(k * a.rows(), 0, a.rows(), a.cols()),
                           std::polar(1.0, -2 * std::numbers::pi * static_cast<double>(j * k) /
                                               static_cast<double>(a.tubes())));
    return sum;
  };
  return {part(g.A()), part(g.B()), part(g.C()), part(g.D()), g.time().is_discrete()};
}

TEMPLATE_TEST_CASE("T-BT and BT match textbook balanced truncation of block circulant matrices", "",
                   ALL_SCALARS) {
  using T = TestType;
  const Index s = GENERATE(1, 2, 3, 4);
  const TimeBase time = GENERATE(discrete, continuous);
  CAPTURE(s, time.sample_time());
  const auto g = random_system<T>({.s = s, .time = time});
  const reference::System G = dense(g);
  const std::vector<double> hankel = reference::hankel_values(G);

  const auto rom = tbt(g, states(2 * s));
  const Index kept = rom.system.states();
  const std::vector<double> found = descending(rom.hankel_values);
  // The reference forms the Gramians, so it is the squares of its values that are accurate.
  for (size_t i = 0; i < hankel.size(); ++i)
    CHECK(std::abs(found[i] * found[i] - hankel[i] * hankel[i]) <=
          rounding<T>(4 * s) * hankel[0] * hankel[0]);
  const reference::System expected = reference::balanced_truncation(G, kept);
  CHECK(transfer_gap(dense(rom.system), expected) <= cut_tolerance<T>(hankel, kept));
  const auto flat = bt(g, states(kept));
  CHECK(flat.system.tubes() == 1);
  CHECK(transfer_gap(dense(flat.system), expected) <= cut_tolerance<T>(hankel, kept));
  CHECK(bt(g, order(2)).system.order() == 2 * s);

  const auto even = tbt(g, order(2));
  CHECK(relative_error(g, even) * hinf_norm(g).value <= even.error_bound.value_or(0));
  for (Index j = 0; j < s; ++j) {
    const reference::System slice = fourier_part(g, j);
    CHECK(transfer_gap(fourier_part(even.system, j), reference::balanced_truncation(slice, 2)) <=
          4 * cut_tolerance<T>(reference::hankel_values(slice), 2));
  }
}

TEMPLATE_TEST_CASE("the BPOD and ERA reducers match textbook ERA of block circulant matrices", "",
                   ALL_SCALARS) {
  using T = TestType;
  const Index s = GENERATE(1, 2, 3, 4);
  CAPTURE(s);
  const auto g = random_system<T>({.s = s});
  const Horizon horizon(4, 2);
  const auto markov = markov_parameters(g, 8);
  Snapshots<T> snapshots{{g.B()}, {ttranspose(g.C())}};
  for (int k = 0; k < 4; ++k) snapshots.forward.push_back(g.A() * snapshots.forward.back());
  for (int k = 0; k < 2; ++k) snapshots.adjoint.push_back(ttranspose(g.A()) * snapshots.adjoint.back());
  const MatrixFreeTPDS<T> callbacks{[&](const tensor3<T>& x) { return g.A() * x; },
                                    [&](const tensor3<T>& y) { return ttranspose(g.A()) * y; }, g.B(), g.C(),
                                    g.D()};

  const auto first = tbpod(g, states(2 * s), {.horizon = horizon});
  const Truncation rule = states(first.system.states());
  const reference::System expected = reference::era(dense(g), 4, 2, rule.count());
  const double tolerance = cut_tolerance<T>(descending(first.hankel_values), rule.count());
  for (const auto& rom :
       {first, tbpod(g, snapshots, rule), tbpod(callbacks, rule, {.horizon = horizon}),
        tbpod(with_random_mass(g), rule, {.horizon = horizon}),
        tera(markov, g.D(), rule, {.horizon = horizon}), bpod(g, rule, {.horizon = horizon}),
        bpod(g, snapshots, rule), era(markov, g.D(), rule, {.horizon = horizon})}) {
    CAPTURE(rom.method);
    CHECK(transfer_gap(dense(rom.system), expected) <= tolerance);
    CHECK_FALSE(rom.error_bound.has_value());
  }
}

TEST_CASE("T-BPOD tends to textbook balanced truncation as its snapshots decay") {
  const auto g = random_system({.time = GENERATE(discrete, continuous)});
  const std::vector<double> hankel = reference::hankel_values(dense(g));
  for (const BpodOptions& options :
       {BpodOptions{}, BpodOptions{.horizon = 100'000'000}, BpodOptions{.output_rank = 3}}) {
    const auto rom = tbpod(g, states(6), options).system;
    CHECK(transfer_gap(dense(rom), reference::balanced_truncation(dense(g), rom.states())) <=
          cut_tolerance<double>(hankel, rom.states()));
  }
}

TEST_CASE("the bound at each order is twice the largest sum of textbook Hankel values that a slice drops") {
  const auto g = random_system();
  const std::vector<double> bounds = balance(g).error_bounds();
  REQUIRE(bounds.size() == 5);
  for (Index r = 0; r <= 4; ++r) {
    double expected = 0;
    for (Index j = 0; j < g.tubes(); ++j) {
      const std::vector<double> hankel = reference::hankel_values(fourier_part(g, j));
      expected = std::max(expected, 2 * std::accumulate(hankel.begin() + r, hankel.end(), 0.0));
    }
    // The reference forms the Gramians, which leaves its small values half of the digits.
    CHECK(std::abs(bounds[static_cast<size_t>(r)] - expected) <= std::sqrt(rounding(4)) * bounds[0]);
    // Order 0 takes an SVD without vectors, whose values may differ in their last bits.
    CHECK(std::abs(tbt(g, order(r)).error_bound.value() - bounds[static_cast<size_t>(r)]) <=
          (r == 0 ? rounding(4) * bounds[0] : 0));
  }
}

TEST_CASE("reduced states lift back to the full ones") {
  const auto g = random_system();
  const std::vector inputs(5, tensor3<double>::random(2, 1, 3, 9));
  const auto rom = tbt(g, order(4), {.projections = true});
  const auto states = simulate(rom.system, inputs).final_state;
  CHECK(gap(dense(rom.lift(states)), dense(simulate(g, inputs).final_state)) <=
        cut_tolerance<double>(descending(rom.hankel_values), 11));
  check_error([&] { tbt(g, order(4)).lift(states); }, {"projections"});
}

TEST_CASE("a tolerance does not pass for an order") {
  check_error([] { order(1e-3); }, {"0.001", "tolerance("});
  check_error([] { states(std::nan("")); }, {"nan"});
  Truncation (*const rule)(Index) = &order;
  CHECK((order(20.0) == rule(20) && order({}) == order(0)));
  CHECK((order(20.0) == order(20) && order(size_t{20}) == order(20) && drop(0.0) == drop(0)));
}

TEST_CASE("output projection reduces a system whose whole state is the output") {
  const auto drawn = random_system({.n = 30, .m = 1, .radius = 0.3});
  const TPDS<double> g(drawn.A(), drawn.B(), tensor3<double>::identity(30, 3));
  const MatrixFreeTPDS<double> callbacks{[&](const auto& x) { return g.A() * x; },
                                         [&](const auto& y) { return ttranspose(g.A()) * y; }, g.B()};
  const double best = relative_error(g, tbt(g, order(6)));
  CHECK(relative_error(g, tbpod(callbacks, order(6), {.output_rank = 8})) <= 2 * best);
  CHECK(relative_error(g, tbpod(g, order(6), {.output_rank = 8})) <= 2 * best);
}

TEST_CASE("one factorisation serves every rule") {
  const auto g = random_system({.n = 8, .s = 4});
  const auto markov = markov_parameters(g, 20);
  for (const Truncation& rule : {order(3), drop(2), states(9), tolerance(1e-2)}) {
    CHECK(transfer_gap(balance(g).reduce(rule).system, tbt(g, rule).system) <= rounding(32));
    CHECK(transfer_gap(balance_bpod(g, {.horizon = 9}).reduce(rule).system,
                       tbpod(g, rule, {.horizon = 9}).system) <= rounding(32));
    CHECK(transfer_gap(balance_era(markov).reduce(rule).system, tera(markov, rule).system) <= rounding(32));
  }
  check_error([&] { balance(g, {}, order(2)).reduce(order(3)); }, {"order(3)", "balance again"});
}

TEST_CASE("the paper's system reaches rounding") {
  using Tensor = tensor3<double>;
  const TPDS<double> g(Tensor::random(100, 100, 9, 1) / 200, Tensor::random(100, 5, 9, 2),
                       Tensor::random(5, 100, 9, 3));
  CHECK(relative_error(g, tbt(g, drop(55))) <= 1e-13);
}

TEST_CASE("several threads may reduce at once") {
  const auto g = random_system({.n = 20, .s = 6});
  const auto reduce = [&] {
    return tera(markov_parameters(
                    tbt(TPDS<double>(tensor3<double>(g.A().frontal_slices()), g.B(), g.C()), order(6)).system,
                    30),
                order(4))
        .system;
  };
  std::vector<TPDS<double>> results(6);
  {
    std::vector<std::jthread> workers;
    workers.reserve(results.size());
    for (auto& result : results)
      workers.emplace_back([&] {
        for (int run = 0; run < 3; ++run) result = reduce();
      });
  }
  const auto expected = reduce();
  for (const auto& result : results) CHECK(transfer_gap(result, expected) <= rounding(120));
}

TEST_CASE("progress is reported, and a refusal cancels") {
  const auto g = random_system({.s = 8});
  std::pair<Index, Index> last;
  tbt(g, order(2), {.progress = [&](Index done, Index total) {
        last = {done, total};
        return true;
      }});
  CHECK(last == std::pair<Index, Index>(5, 5));
  const Progress stop = [](Index done, Index) { return done < 2; };
  CHECK_THROWS_AS(tbt(g, order(2), {.progress = stop}), Cancelled);
  CHECK_THROWS_AS(tbpod(g, order(2), {.progress = stop}), Cancelled);
  CHECK_THROWS_AS(tera(markov_parameters(g, 8), order(2), {.progress = stop}), Cancelled);
}

}  // namespace testing
