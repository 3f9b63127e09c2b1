#include <tpds/cyclic.hpp>

#include "support/frame_wheel.hpp"

namespace {

using namespace testing;

/// The frame's two outer rods as its blade, forced across and watched along the axis at its tip.
struct BladedFrame {
  static constexpr double alpha = 0.01, beta = 2e-4;
  Frame frame, blade;

  explicit BladedFrame(Index sectors, bool is_free = false) : frame(Frame::spoked(sectors)), blade(frame) {
    if (!is_free) frame.clamped = blade.clamped = {1};
    blade.rods = {{4, 5}, {5, 6}};
  }

  Sector::Sparse K_blade() const {
    const auto one = blade.assemble(1);
    return Frame::part(one.K, one.free).sparseView();
  }

  static cyclic::MistuneOptions options() {
    return {.force = {{6, 2}}, .watch = {{6, 3}}, .damping = cyclic::Damping::rayleigh(alpha, beta)};
  }

  cyclic::MistunedWheel wheel(const Band& band) const { return {frame.sector(), K_blade(), band, options()}; }

  /// By direct solves on the assembled wheel: column k is the response to a force on sector k.
  std::function<Dense(double)> transfer(const std::vector<double>& pattern) const {
    auto whole = frame.assemble(frame.sectors);
    Matrix<double> force = Matrix<double>::Zero(whole.K.rows(), frame.sectors), watch = force, before;
    for (Index k = 0; k < frame.sectors; ++k) {
      const Matrix<double> so_far = blade.assemble(k + 1).K;
      const double deviation = pattern[static_cast<size_t>(k)];
      whole.K.topLeftCorner(so_far.rows(), so_far.cols()) += deviation * so_far;
      if (k > 0) whole.K.topLeftCorner(before.rows(), before.cols()) -= deviation * before;
      before = so_far;
      force.col(k).segment(whole.row(frame.position(6, k)), 3) = frame.turn(k).col(1);
      watch.col(k).segment(whole.row(frame.position(6, k)), 3) = frame.turn(k).col(2);
    }
    const auto square = [&](const Matrix<double>& a) -> Dense {
      return Frame::part(a, whole.free).cast<reference::Complex>();
    };
    const auto tall = [&](const Matrix<double>& a) -> Dense {
      return Matrix<double>(a(whole.free, Eigen::seqN(0, a.cols()))).cast<reference::Complex>();
    };
    return [K = square(whole.K), M = square(whole.M), B = tall(force), C = tall(watch)](double w) {
      const Dense dynamic = reference::sum(reference::Complex(1, w * beta) * K, M, {-w * w, w * alpha});
      return product(reference::adjoint(C), reference::solve(dynamic, B));
    };
  }
};

std::vector<double> scatter(Index sectors, double size) {
  std::vector<double> pattern;
  pattern.reserve(static_cast<size_t>(sectors));
  for (Index k = 0; k < sectors; ++k) pattern.push_back(size * std::sin(static_cast<double>(1 + 7 * k * k)));
  return pattern;
}

Vector<double> blade_amplitudes(const Dense& transfer, Index engine_order) {
  Dense wave(transfer.cols(), 1);
  for (Index k = 0; k < wave.rows(); ++k)
    wave(k) = std::polar(1.0, -2 * std::numbers::pi * static_cast<double>(engine_order * k) /
                                  static_cast<double>(wave.rows()));
  return product(transfer, wave).cwiseAbs();
}

const Band blade_band(0.5, 4);

TEST_CASE("a mistuned wheel responds as the assembled one", "[mistune]") {
  const auto [sectors, engine_order, is_free] =
      GENERATE(table<Index, Index, bool>({{5, 2, false}, {5, -2, false}, {4, 2, false}, {3, 0, true}}));
  const BladedFrame model(sectors, is_free);
  const auto pattern = scatter(sectors, 0.07);
  const auto wheel = model.wheel(blade_band);
  const auto found = wheel.response(pattern, engine_order);
  const auto exact = model.transfer(pattern);
  CHECK(found.basis_change < 1e-3);
  CHECK(found.amplification == found.peak / found.tuned_peak);
  REQUIRE_FALSE(found.hz.empty());

  // The basis is grown until what it leaves out is well below the 1% that is warned of.
  const double allowed = 1e-4 * found.peak;
  CHECK(std::abs(blade_amplitudes(exact(found.peak_frequency), engine_order)[found.peak_blade] -
                 found.peak) <= allowed);
  const auto tuned = model.transfer(std::vector<double>(pattern.size()));
  CHECK(std::abs(blade_amplitudes(tuned(found.tuned_peak_frequency), engine_order)[0] - found.tuned_peak) <=
        allowed);
  for (size_t i = 0; i < found.frequencies.size(); i += found.frequencies.size() / 5) {
    const Vector<double> row = found.amplitudes.row(static_cast<Index>(i));
    CHECK((blade_amplitudes(exact(found.frequencies[i]), engine_order) - row).norm() <= allowed);
  }
  const auto rom = wheel.model(pattern);
  CHECK((rom.system.tubes() == 1 && rom.unstable_states() == (is_free ? 12 : 0)));
  for (const double hz : found.hz) {
    const double frequency = 2 * std::numbers::pi * hz;
    const Dense response = exact(frequency);
    const Vector<double> amplitudes = blade_amplitudes(response, engine_order);
    for (Index k = 0; k < sectors; ++k)
      CHECK(amplitudes[k] <= found.blade_peaks[static_cast<size_t>(k)] + allowed);
    CHECK((dense(frequency_response(rom.system, std::vector{frequency})[0]) - response).norm() <=
          1e-3 * rom.band_gain.value());
  }
}

TEST_CASE("a zero pattern amplifies nothing, and a turned one as much", "[mistune]") {
  const auto wheel = BladedFrame(7).wheel(blade_band);
  CHECK(std::abs(wheel.response(std::vector<double>(7), 2).amplification - 1) <= 1e-9);
  auto pattern = scatter(7, 0.03);
  const auto plain = wheel.response(pattern, 2);
  std::rotate(pattern.begin(), pattern.begin() + 1, pattern.end());
  const auto turned = wheel.response(pattern, 2 + 7);
  CHECK(std::abs(turned.peak / plain.peak - 1) <= 1e-9);
  CHECK((turned.peak_blade + 1) % 7 == plain.peak_blade);
  CHECK(plain.warnings.empty());
  CHECK(plain.amplitudes.maxCoeff() <= plain.peak * (1 + 1e-9));
}

TEST_CASE("a seed gives the same draws on any number of threads", "[mistune]") {
  const BladedFrame model(7);
  const auto run = [&](int count, std::uint64_t seed) {
    set_threads(count);
    auto result = model.wheel(blade_band).monte_carlo(2, {.sigma = 0.02, .samples = 12, .seed = seed});
    set_threads(0);
    return result;
  };
  const auto alone = run(1, 5);
  CHECK(run(3, 5).amplifications == alone.amplifications);
  CHECK(run(1, 6).amplifications != alone.amplifications);
  CHECK(alone.worst.amplification ==
        *std::max_element(alone.amplifications.begin(), alone.amplifications.end()));
  CHECK(alone.whitehead_limit == (1 + std::sqrt(7.0)) / 2);
  CHECK((mentions(alone.warnings, "too few") && alone.basis_change < 1e-3));
}

TEST_CASE("percentiles have the sampling error of their order statistics", "[mistune]") {
  std::vector<double> uniform(10001);
  for (size_t i = 0; i < uniform.size(); ++i) uniform[i] = 1 - static_cast<double>(i) / 10000;
  const auto found = detail::percentiles_of(uniform);
  REQUIRE(found.size() == 6);
  for (const auto& percentile : found) {
    const double part = percentile.percent / 100;
    CHECK(std::abs(percentile.amplification - part) <= 1e-12);
    CHECK(std::abs(percentile.error.value() - std::sqrt(part * (1 - part) / 10001)) <= 1e-12);
  }
}

TEST_CASE("mistuning refuses what it cannot answer, and warns of the rest", "[mistune]") {
  const BladedFrame model(3);
  const auto wheel = model.wheel(blade_band);
  const auto with_blade = [&](const Sector::Sparse& blade) {
    return cyclic::MistunedWheel(model.frame.sector(), blade, blade_band, BladedFrame::options());
  };
  check_error<InvalidArgument>([&] { wheel.response({0, 0}, 1); }, {"2 numbers", "expected 3"});
  check_error<InvalidArgument>([&] { wheel.model({0, -1, 0}); }, {"sector 1", "not positive"});
  check_error<InvalidArgument>([&] { wheel.response({0, 0, std::nan("")}, 1); }, {"sector 2"});
  check_error<InvalidArgument>([&] { wheel.monte_carlo(1, {.sigma = 2}); }, {"sigma is 2", "0.02"});
  check_error<InvalidArgument>([&] { model.wheel({0.01, 0.02}); }, {"no mode", "beyond"});
  check_error<InvalidArgument>([&] { BladedFrame(3, true).wheel({0, 3}); }, {"free", "above 0"});
  check_error<InvalidArgument>([&] { with_blade(2 * model.K_blade()); }, {"K_blade", "a part of K"});
  check_error<InvalidArgument>([&] { with_blade(Sector::Sparse(2, 2)); }, {"K_blade is 2x2"});
  check_error<InvalidArgument>(
      [&] { with_blade(Sector::Sparse(Vector<double>(model.K_blade().diagonal()).asDiagonal())); },
      {"energy in K_blade"});
  check_error<InvalidArgument>([&] { model.wheel({0, 1e9}); }, {"lower the top"});
  check_error<Cancelled>(
      [&] { wheel.monte_carlo(1, {.sigma = 0.01, .progress = [](Index done, Index) { return done < 2; }}); },
      {});

  CHECK(mentions(wheel.response({1, 1.01, 0.99}, 1).warnings, "0 is nominal"));
  const double resonance = wheel.response({0, 0, 0}, 1).tuned_peak_frequency;
  const auto narrow = model.wheel({0.999 * resonance, 1.001 * resonance});
  CHECK(mentions(narrow.response({0.1, 0.1, 0.1}, 1).warnings, "widen the band"));
  CHECK(mentions(narrow.response({-0.1, -0.1, -0.1}, 1).warnings, "out of the band"));
  CHECK(mentions(narrow.monte_carlo(1, {.sigma = 0.05, .samples = 8}).warnings, "roughest patterns"));
  CHECK(mentions(narrow.response({0, 0, 0}, 0).warnings, "no resonance of engine order 0"));
}

}  // namespace
