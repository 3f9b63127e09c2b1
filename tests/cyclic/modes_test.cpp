#include <tpds/cyclic.hpp>

#include "support/frame_wheel.hpp"

namespace {

using namespace testing;

/// The squared frequencies of the assembled wheel, ascending, from 1/(ω² + 1) of a dense matrix.
std::vector<double> wheel_squares(const Frame& frame) {
  const auto wheel = frame.assemble(frame.sectors);
  const Dense K = Frame::part(wheel.K, wheel.free).cast<reference::Complex>(),
              M = Frame::part(wheel.M, wheel.free).cast<reference::Complex>();
  std::vector<double> squares;
  for (const auto value : reference::eigenvalues(reference::solve(reference::sum(K, M), M))) {
    if (value.real() > 1e-10) squares.push_back(1 / value.real() - 1);
  }
  std::sort(squares.begin(), squares.end());
  return squares;
}

/// Every mode of every diameter, as often as the wheel has it.
std::vector<double> all_squares(const Sector& sector) {
  std::vector<double> squares;
  for (const auto& own : cyclic::modes(sector, {.count = sector.size()}).diameters) {
    CHECK(std::is_sorted(own.hz.begin(), own.hz.end()));
    for (const double hz : own.hz)
      squares.insert(squares.end(), 2 * own.diameter % sector.sectors() == 0 ? 1 : 2,
                     std::pow(2 * std::numbers::pi * hz, 2));
  }
  std::sort(squares.begin(), squares.end());
  return squares;
}

void check_against_wheel(const Frame& frame, const Sector& sector) {
  const std::vector<double> expected = wheel_squares(frame), found = all_squares(sector);
  REQUIRE(found.size() == expected.size());
  // The reference's own error is epsilon·cond(K + M) in 1/(ω² + 1).
  const double allowed = rounding(std::ssize(found)) * expected.back();
  for (size_t k = 0; k < found.size(); ++k)
    CHECK(std::abs(1 / (found[k] + 1) - 1 / (expected[k] + 1)) <= allowed / (expected[k] + 1));
  const auto rigid = [](const std::vector<double>& squares, double most) {
    return std::count_if(squares.begin(), squares.end(), [&](double square) { return square <= most; });
  };
  CHECK(rigid(found, 0) == rigid(expected, allowed));
}

/// Copies of one chain of unit masses and springs, held at both ends.
Sector chains(Index copies, Index length) {
  const Index n = copies * length;
  Matrix<double> K = 2 * Matrix<double>::Identity(n, n);
  std::vector<Dof> dofs;
  std::vector<MeshNode> nodes;
  for (Index i = 0; i < n; ++i) {
    if (i % length > 0) K(i, i - 1) = -1;  // One triangle is enough.
    dofs.push_back({i + 1, 1});
    nodes.push_back({i + 1, {static_cast<double>(i), 0, 0}});
  }
  return {K.sparseView(), Matrix<double>(Matrix<double>::Identity(n, n)).sparseView(), dofs, nodes};
}

}  // namespace

TEST_CASE("the modes of all diameters are those of the assembled wheel", "[cyclic]") {
  Frame frame = Frame::spoked(GENERATE(1, 2, 3, 4));
  if (frame.sectors == 1) frame.points[2] = {0.3, 1, 0};
  CAPTURE(frame.sectors);
  SECTION("free, with a node on the axis") {}
  SECTION("about a tilted axis, off the origin") {
    frame.tilt = Eigen::AngleAxisd(1, Eigen::Vector3d(1, 2, 2) / 3).toRotationMatrix();
    frame.origin = {3, -1, 2};
  }
  SECTION("with one face node clamped and its partner free") { frame.clamped = {3}; }
  SECTION("with massless rotations") { frame.rotary_inertia = 0; }
  check_against_wheel(frame, frame.sector());
}

TEST_CASE("faces may be named either way round", "[cyclic]") {
  const Frame frame = Frame::spoked(3);
  const bool swapped = GENERATE(false, true);
  const Sector sector = frame.sector([&](auto&, CyclicSymmetry& symmetry) {
    (swapped ? symmetry.right : symmetry.left) = {1, 2};
    (swapped ? symmetry.left : symmetry.right) = {3, 1};
  });
  REQUIRE(sector.faces().pairs.size() == 1);
  CHECK(sector.faces().pairs[0].left == 2);
  CHECK(sector.faces().axis_nodes == std::vector<Index>{1});
  CHECK(sector.warnings().empty());
}

TEST_CASE("shapes have unit mass, solve the interior's equations and obey the tie", "[cyclic]") {
  const Frame frame = Frame::spoked(5);
  const Sector sector = frame.sector();
  const auto own = cyclic::modes(sector, {.count = 6}).diameters[2];
  const Dense K = Matrix<double>(sector.K()).cast<reference::Complex>(),
              M = Matrix<double>(sector.M()).cast<reference::Complex>();
  constexpr double shape_tolerance = 1e-6;
  CHECK(gap(product(reference::adjoint(own.shapes), product(M, own.shapes)), reference::eye(6)) <
        shape_tolerance);
  for (Index k = 0; k < 6; ++k) {
    const Dense u = own.shapes.col(k);
    const double square = std::pow(2 * std::numbers::pi * own.hz[static_cast<size_t>(k)], 2);
    CHECK(gap(product(K, u).bottomRows(18), square * product(M, u).bottomRows(18)) < shape_tolerance);
    const Dense turned = product(frame.turn(1).cast<reference::Complex>(), u.middleRows(6, 3));
    CHECK(gap(u.middleRows(12, 3), std::polar(1.0, 2 * std::numbers::pi * 2 / 5) * turned) < shape_tolerance);
  }
}

TEST_CASE("a frequency that is repeated more often than a block is wide is found each time", "[cyclic]") {
  constexpr Index copies = 15, length = 20;
  const Sector sector = chains(copies, length);
  const auto exact = [](Index k) {
    return std::sin(std::numbers::pi * static_cast<double>(k) / (2 * (length + 1))) / std::numbers::pi;
  };

  const auto lowest = cyclic::modes(sector, {.count = 2 * copies + 1}).diameters[0].hz;
  REQUIRE(std::ssize(lowest) == 2 * copies + 1);
  for (Index k = 0; k < std::ssize(lowest); ++k)
    CHECK(std::abs(lowest[static_cast<size_t>(k)] / exact(k / copies + 1) - 1) < 1e-10);

  const auto in_band =
      cyclic::modes(sector, {.band = Band::hz(0.999 * exact(2), 1.001 * exact(3))}).diameters[0];
  CHECK(std::ssize(in_band.hz) == 2 * copies);
  CHECK(in_band.below == copies);
}

TEST_CASE("a search for modes says when there are fewer than asked", "[cyclic]") {
  CHECK(mentions(cyclic::modes(chains(1, 3)).warnings, "has only 3"));
  CHECK(mentions(cyclic::modes(chains(1, 3), {.band = Band(1e-5, 1e-4)}).warnings, "no mode"));
  check_error([] { cyclic::modes(chains(1, 3), {.count = 0}); }, {"count"});
  check_error<Cancelled>(
      [] {
        cyclic::modes(Frame::spoked(5).sector(), {.progress = [](Index done, Index) { return done < 2; }});
      },
      {"cancelled"});
}

TEST_CASE("faces that sit apart get a warning, and faces that do not pair up an error", "[cyclic]") {
  const Frame frame = Frame::spoked(8);
  const bool named = GENERATE(false, true);
  const auto moved = [&](double distance, std::optional<double> tolerance = {}, Index sectors = 8) {
    return frame.sector([&](std::vector<MeshNode>& nodes, CyclicSymmetry& symmetry) {
      nodes[2].position[2] += distance;
      if (named) symmetry.left = {2}, symmetry.right = {3};
      symmetry.tolerance = tolerance;
      symmetry.sectors = sectors;
    });
  };
  CHECK(moved(1e-7).warnings().empty());
  CHECK(mentions(cyclic::modes(moved(0.02)).warnings, "gap of up to 0.02 at node 3"));
  check_error([&] { moved(0.02, 0.01); }, {"do not pair up", "nodes 2, 3"});
  check_error([&] { moved(0.2); }, {"do not pair up", "3; mesh"});
  CHECK(std::abs(moved(0.2, 0.3).faces().gap - 0.2) < rounding(3));
  check_error([&] { moved(0, {}, 9); }, {"8 sectors and not 9"});
}

TEST_CASE("a gap between the faces leaves a free wheel's rigid modes at 0", "[cyclic]") {
  const Sector sector = Frame::spoked(5).sector([](std::vector<MeshNode>& nodes, CyclicSymmetry& symmetry) {
    symmetry.axis[0] = 3e-6;
    nodes[0].position[0] = 1e-6;
  });
  for (const auto& own : cyclic::modes(sector, {.count = 3}).diameters)
    CHECK(std::count(own.hz.begin(), own.hz.end(), 0) == (own.diameter < 2 ? 2 : 0));
}

TEST_CASE("a sector's matrices and tables are checked", "[cyclic]") {
  const auto make = [](const Matrix<double>& K, const std::vector<Dof>& dofs = {{1, 1}, {2, 1}}) {
    return Sector(K.sparseView(), Matrix<double>(Matrix<double>::Identity(2, 2)).sparseView(), dofs,
                  {{1, {0, 0, 0}}, {2, {1, 0, 0}}});
  };
  const Matrix<double> good{{2, -1}, {-1, 2}};
  check_error([&] { make(Matrix<double>{{2, -1}, {-0.5, 2}}); }, {"symmetric", "1.1", "2.1"});
  check_error(
      [&] {
        make(Matrix<double>{{2, 0}, {0, std::numeric_limits<double>::infinity()}});
      },
      {"finite", "2.1"});
  check_error([&] { make(Matrix<double>::Identity(3, 3)); }, {"K is 3x3", "2x2"});
  check_error([&] { make(good, {{1, 1}, {1, 1}}); }, {"1.1", "two rows"});
  check_error([&] { make(good, {{1, 1}, {7, 1}}); }, {"7.1", "no position"});
  check_error([&] { make(good, {{1, 1}, {2, 11}}); }, {"2.11", "direction"});
  check_error<NumericalFailure>([&] { cyclic::modes(make(Matrix<double>{{1, 2}, {2, 1}})); }, {"buckled"});
}

TEST_CASE("dummy masses leave the frequencies of a massless model", "[cyclic]") {
  Frame frame = Frame::spoked(3);
  frame.rotary_inertia = 0;
  const auto expected = cyclic::modes(frame.sector(), {.count = 4}).diameters[1].hz;
  frame.rotary_inertia = 1e-24;
  const auto found = cyclic::modes(frame.sector(), {.count = 4}).diameters[1].hz;
  for (size_t k = 0; k < 4; ++k) CHECK(std::abs(found.at(k) - expected.at(k)) <= 1e-9 * expected.back());
}
