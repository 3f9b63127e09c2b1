#include <tpds/cyclic.hpp>

#include "support/frame_wheel.hpp"

namespace {

using namespace testing;

constexpr double rayleigh_alpha = 0.01, rayleigh_beta = 2e-4;

/// The wheel's responses to forces in sector 0, by direct solves, with the sectors stacked down the rows.
Dense wheel_response(const Frame& frame, const cyclic::ReduceOptions& options, double frequency) {
  const auto wheel = frame.assemble(frame.sectors);
  const auto unit_vectors = [&](const std::vector<Dof>& dofs, Index sectors) {
    Matrix<double> vectors = Matrix<double>::Zero(wheel.K.rows(), sectors * std::ssize(dofs));
    for (Index column = 0; column < vectors.cols(); ++column) {
      const Index k = column / std::ssize(dofs);
      const Dof& dof = dofs[static_cast<size_t>(column % std::ssize(dofs))];
      vectors.col(column).segment(wheel.row(frame.position(dof.node, k)) + (dof.direction - 1) / 3 * 3, 3) =
          frame.turn(k).col((dof.direction - 1) % 3);
    }
    return Dense(
        Matrix<double>(vectors(wheel.free, Eigen::seqN(0, vectors.cols()))).cast<reference::Complex>());
  };
  const Dense K = Frame::part(wheel.K, wheel.free).cast<reference::Complex>(),
              M = Frame::part(wheel.M, wheel.free).cast<reference::Complex>();
  const Dense dynamic = reference::sum(reference::Complex(1, frequency * rayleigh_beta) * K, M,
                                       {-frequency * frequency, frequency * rayleigh_alpha});
  return product(reference::adjoint(unit_vectors(options.watch, frame.sectors)),
                 reference::solve(dynamic, unit_vectors(options.force, 1)));
}

/// The largest error of a model at the band's ends and resonances, and the largest part of the response that
/// is.
std::pair<double, double> errors_of(const ReducedTPDS<double>& rom, const Frame& frame,
                                    const cyclic::ReduceOptions& options) {
  std::vector<double> frequencies{rom.band->low(), rom.band->high()};
  for (const auto& own : cyclic::modes(frame.sector(), {.band = rom.band}).diameters) {
    for (const double hz : own.hz) frequencies.push_back(2 * std::numbers::pi * hz);
  }
  REQUIRE(frequencies.size() > 4);
  double absolute = 0, relative = 0;
  const auto responses = frequency_response(rom.system, frequencies);
  for (size_t k = 0; k < frequencies.size(); ++k) {
    const Dense exact = wheel_response(frame, options, frequencies[k]),
                found = dense(responses[k]).leftCols(exact.cols());
    absolute = std::max(absolute, (found - exact).cwiseAbs().maxCoeff());
    relative = std::max(relative, gap(found, exact));
  }
  return {absolute, relative};
}

cyclic::ReduceOptions tip_to_rim() {
  return {.force = {{6, 3}},
          .watch = {{5, 2}, {3, 1}, {1, 5}},
          .damping = cyclic::Damping::rayleigh(rayleigh_alpha, rayleigh_beta)};
}

}  // namespace

TEST_CASE("a sector's model is the assembled wheel in every sector", "[cyclic]") {
  Frame frame = Frame::spoked(GENERATE(4, 5));
  cyclic::ReduceOptions options = tip_to_rim();
  Index rigid_states = 12;
  CAPTURE(frame.sectors);
  SECTION("free") {}
  SECTION("clamped, tilted, and with more forces than watched dofs") {
    frame.clamped = {1};
    frame.tilt = Eigen::AngleAxisd(2, Eigen::Vector3d(2, 1, 2) / 3).toRotationMatrix();
    options.force = {{6, 3}, {2, 1}, {4, 6}};
    options.watch = {{5, 2}};
    rigid_states = 0;
  }
  SECTION("with a moment on a massless rotation") {
    frame.rotary_inertia = 0;
    options.force = options.watch = {{6, 4}};
  }
  const auto rom = cyclic::reduce(frame.sector(), {0.5, 5}, options);
  const auto [absolute, relative] = errors_of(rom, frame, options);
  CHECK(relative < 1e-4);  // What the static part is allowed in each slice.
  CHECK(absolute <=
        1.05 * *rom.measured_error + 1e-8 * *rom.band_gain);  // The sampling, and the reference's rounding.
  CHECK(*rom.measured_error < 1e-4 * *rom.band_gain);
  CHECK(rom.unstable_states() == rigid_states);
  CHECK(rom.system.states() < 2 * frame.sectors * 24);
  CHECK(rom.system.time() == continuous);
  CHECK(rom.warnings.empty());
}

TEST_CASE("a rule cuts a sector's model within its tolerance, and keeps the rigid modes", "[cyclic]") {
  const Frame frame = Frame::spoked(5);
  cyclic::ReduceOptions options = tip_to_rim();
  const Index uncut = cyclic::reduce(frame.sector(), {0.5, 5}, options).system.states();

  options.rule = tolerance(1e-2);
  const auto rom = cyclic::reduce(frame.sector(), {0.5, 5}, options);
  CHECK(rom.system.states() < uncut);
  CHECK(errors_of(rom, frame, options).first <= 1.05 * *rom.measured_error);
  CHECK(*rom.measured_error <= 1e-2 * *rom.band_gain);
  for (const Index j : {0, 1})
    CHECK(rom.system.slice(j).A.rightCols(4).cwiseAbs().colwise().sum().minCoeff() == 0);

  options.rule = order(1);
  CHECK(mentions(cyclic::reduce(frame.sector(), {0.5, 5}, options).warnings, "the measured error is"));
  options.rule = tolerance(1e-18);
  CHECK(mentions(cyclic::reduce(frame.sector(), {0.5, 5}, options).warnings, "more than the tolerance"));
}

TEST_CASE("a damping ratio goes to every mode, and is said to be assumed", "[cyclic]") {
  Frame frame = Frame::spoked(3);
  frame.clamped = {1};
  const auto rom = cyclic::reduce(frame.sector(), {0, 5}, {.force = {{6, 3}}});
  CHECK(mentions(rom.warnings, "0.002 of critical in every mode was assumed"));
  for (const auto& slice : poles(rom.system)) {
    for (const auto pole : slice)
      CHECK(std::abs(-pole.real() / std::abs(pole) - 0.002) < rounding(rom.system.order()));
  }
}

TEST_CASE("a sector's ports and damping are checked", "[cyclic]") {
  Frame frame = Frame::spoked(3);
  frame.clamped = {1};
  check_error([&] { cyclic::reduce(frame.sector(), {0, 5}, {}); }, {"no dof is forced"});
  check_error([&] { cyclic::reduce(frame.sector(), {0, 5}, {.force = {{1, 3}}}); }, {"1.3", "clamped"});
  check_error(
      [&] {
        cyclic::reduce(frame.sector(), {0, 5}, {.force = {{6, 3}}, .watch = {{9, 1}}});
      },
      {"watched dof 9.1", "no such node"});
  check_error([] { cyclic::Damping::modal(0); }, {"damping is 0"});
  check_error([] { Band(5, 1); }, {"5 to 1"});
}
