// Seeded draws of hard systems. TPDS_DRAWS sets their number, and TPDS_FIRST_SEED where they start.

#include "support/hard_draw.hpp"

namespace testing {

inline reference::System stored_slice(const TPDS<double>& g, Index j) {
  const auto& slice = g.slice(j);
  return {slice.A, slice.B, slice.C, slice.D, g.time().is_discrete()};
}

/// Holds a result to its own claim, by the reference's solves and norms alone.
inline void check_result(const TPDS<double>& full, const ReducedTPDS<double>& rom) {
  CAPTURE(rom.summary());
  double error = 0, allowance = 0;
  bool is_stable = true;
  for (Index j = 0; j < full.stored_slices(); ++j) {
    const reference::System g = stored_slice(full, j), small = stored_slice(rom.system, j);
    REQUIRE((small.A.allFinite() && small.B.allFinite() && small.C.allFinite() && small.D.allFinite()));
    for (const auto pole : reference::eigenvalues(small.A))
      is_stable = is_stable && (g.is_discrete ? std::abs(pole) < 1 : pole.real() < 0);
    if (!is_stable) break;
    const reference::SampledError found = reference::sampled_error(g, small);
    REQUIRE_FALSE(std::isnan(found.error));
    error = std::max(error, found.error);
    allowance = std::max(allowance, rounding(g.A.rows()) * found.sensitivity);
  }
  const std::optional<double> claim = rom.error_bound ? rom.error_bound : rom.error_estimate;
  if (!is_stable || !claim) {
    CHECK((!claim && mentions(rom.warnings, "unstable")));
    // BT has a theorem, which only a tie escapes.
    CHECK((rom.method != "T-BT" || mentions(rom.warnings, "tie")));
    return;
  }
  CHECK(error <= *claim + allowance);
}

/// The steps after which the powers of a discrete A are rounding, if that takes at most `most`.
inline std::optional<Index> steps_to_decay(const TPDS<double>& g, Index most) {
  Index longest = 1;
  for (Index j = 0; j < g.stored_slices(); ++j) {
    Index steps = 1;
    for (Dense power = g.slice(j).A; power.norm() > detail::epsilon<double>;
         power = product(power, g.slice(j).A)) {
      if (++steps > most) return std::nullopt;
    }
    longest = std::max(longest, steps);
  }
  return longest;
}

/// With snapshots or data that have decayed, BPOD and ERA are BT, and their estimates hold as its bound does.
inline void check_draw(const HardDraw& draw) {
  CAPTURE(draw.kind);
  check_result(draw.plain, tbt(draw.system, draw.rule, draw.options));
  if (draw.plain.time().is_continuous()) return;
  constexpr Index longest_for_bpod = 1000, longest_for_era = 60;  // Longer ones only take more time.
  const std::optional<Index> steps = steps_to_decay(draw.plain, longest_for_bpod);
  if (!steps) return;
  check_result(draw.plain,
               tbpod(draw.system, draw.rule, {.horizon = *steps, .match_dc = draw.options.match_dc}));
  if (*steps <= longest_for_era)
    check_result(draw.plain,
                 tera(markov_parameters(draw.system, 2 * *steps + 2), draw.system.D(), draw.rule));
}

TEST_CASE("draws that once lost accuracy") {
  // Delay lines with rounding noise, and one whose mass matrix is in bad units.
  check_draw(HardDraw(GENERATE(5833U, 9197U, 18437U, 11339U)));
}

TEST_CASE("hard systems reduce to finite, stable models within their bound or estimate", "[property]") {
  const std::uint64_t first = setting("TPDS_FIRST_SEED", 1);
  for (std::uint64_t seed = first; seed < first + setting("TPDS_DRAWS", 300); ++seed) {
    CAPTURE(seed);
    CHECK_NOTHROW(check_draw(HardDraw(seed)));
  }
}

TEST_CASE("each form of a hard system is within its tolerance or says not, and seldom needs to", "[forms]") {
  const std::uint64_t first = setting("TPDS_FIRST_SEED", 1), draws = setting("TPDS_DRAWS", 300);
  int results = 0, warned = 0;
  for (std::uint64_t seed = first; seed < first + draws; ++seed) {
    const HardDraw draw(seed);
    std::mt19937_64 engine(seed);
    std::vector<double> units(static_cast<size_t>(draw.plain.order()));
    for (double& unit : units) unit = std::pow(10.0, static_cast<double>(engine() % 13) - 6);
    const auto g = in_units(seed % 2 == 0 ? draw.plain : with_random_mass(draw.plain),
                            [&](Index i) { return units[static_cast<size_t>(i)]; });
    const double allowed = std::pow(10.0, -2 - static_cast<double>(seed % 5));
    CAPTURE(seed, draw.kind, allowed);
    std::vector roms{tbt(g, tolerance(allowed)), tbt(sparse(g), tolerance(allowed))};
    if (g.time().is_discrete() && !g.has_mass() && steps_to_decay(draw.plain, 1000))
      roms.push_back(tbpod(matrix_free(g), tolerance(allowed)));
    for (const auto& rom : roms) {
      CAPTURE(&rom - roms.data(), rom.summary());
      double error = 0, gain = 0;
      for (Index j = 0; j < g.stored_slices(); ++j) {
        const auto found = reference::sampled_error(stored_slice(draw.plain, j), stored_slice(rom.system, j));
        REQUIRE_FALSE(std::isnan(found.error));
        error = std::max(error, found.error);
        gain = std::max(gain, found.gain);
      }
      const bool says_so = mentions(rom.warnings, "tolerance") || mentions(rom.warnings, "model is unstable");
      CHECK((error <= allowed * gain || says_so));
      ++results;
      warned += says_so;
    }
  }
  CHECK(50 * warned < std::max(results, 500));  // Fewer results say little about a rate.
}

}  // namespace testing
