// Seeded draws of systems that rounding can undo, against an oracle in quadruple precision. TPDS_DRAWS sets
// their number, and TPDS_FIRST_SEED where they start.

#include <iostream>
#include <map>

#include "support/sensitive_draw.hpp"

namespace testing {

/// The draws of each kind that had each outcome.
using Tally = std::map<std::string, std::array<int, 4>>;

class DrawCheck {
 public:
  DrawCheck(std::uint64_t seed, Tally& tally)
      : draw_(seed), system_(system_of(draw_.raw)), oracle_(draw_.raw), tally_(tally) {}

  void run() {
    CAPTURE(SensitiveDraw::names[static_cast<size_t>(draw_.kind)], system_, oracle_.margin(),
            draw_.options.match_dc);
    count("drawn");
    const Checked<SliceTest> stability = checked_stability(system_);
    const bool is_stable = stability.value.holds(), is_free = draw_.kind == SensitiveDraw::free_body;
    if (!warns("stability", stability.warnings)) CHECK(is_stable == (oracle_.margin() > 0 && !is_free));
    if (!is_stable) {
      count("not stable");
      CHECK_THROWS_AS(tbt(system_, draw_.rule, draw_.options), UnstableSystem);
    }
    if (is_free) return check_kept();
    if (!is_stable) return;
    const ReducedTPDS<double> rom = tbt(system_, draw_.rule, draw_.options);
    CHECK((oracle_.margin() > 0 || mentions(rom.warnings, "stability boundary")));
    if (oracle_.margin() <= 0) return;
    const double gain = oracle_.hinf_norm();
    check_norms(gain);
    check_result(rom, gain);
  }

 private:
  static constexpr double unspoken = 1024 * detail::epsilon<double>;

  void count(const std::string& outcome) { ++tally_[outcome][static_cast<size_t>(draw_.kind)]; }

  bool warns(const std::string& subject, const std::vector<std::string>& warnings) {
    const bool found = mentions(warnings, "rounding limits") || mentions(warnings, "stability boundary");
    if (found) count("warned of the " + subject);
    return found;
  }

  void check_norms(double gain) {
    const auto hinf = checked_hinf_norm(system_);
    if (!warns("H-infinity norm", hinf.warnings)) CHECK(std::abs(hinf.value.value / gain - 1) <= 1e-6);
    const auto h2 = checked_h2_norm(system_);
    if (!warns("H2 norm", h2.warnings)) CHECK(std::abs(h2.value / oracle_.h2_norm() - 1) <= 1e-6);
  }

  void check_result(const ReducedTPDS<double>& rom, double gain) {
    CAPTURE(rom.summary(), gain);
    if (rom.measured_error) count("measured");
    const bool is_warned = warns("reduction", rom.warnings);
    if (mentions(rom.warnings, "the model is unstable")) return count("warned of an unstable cut");
    const reference::RawSystem saved = entries_of(rom.system);
    const reference::QuadSystem small(saved);
    if (!is_warned) CHECK(small.margin() > 0);
    if (small.margin() <= 0) return;
    const double error = oracle_.distance(small);
    CHECK((rom.error_bound || is_warned));
    if (rom.error_bound) CHECK(error <= *rom.error_bound + unspoken * gain);
    if (draw_.rule.kind() == Truncation::Kind::tolerance && !is_warned)
      CHECK(error <= (draw_.rule.tolerance() + unspoken) * gain);
    const TPDS<double> loaded = system_of(saved);
    CHECK((is_stable(loaded) || is_warned));
    if (!is_stable(loaded)) return;
    const auto relative = checked_relative_error(system_, loaded);
    if (!warns("relative error", relative.warnings))
      CHECK(std::abs(relative.value - error / gain) <= 0.02 * error / gain + 4 * unspoken);
  }

  /// The rigid poles are kept as well as their entries hold them, so G may be off by a small part of itself.
  void check_kept() {
    draw_.options.keep_unstable = true;
    const ReducedTPDS<double> rom = tbt(system_, draw_.rule, draw_.options);
    CAPTURE(rom.summary());
    if (rom.measured_error) count("measured");
    const bool is_warned = warns("reduction", rom.warnings);
    if (mentions(rom.warnings, "the model is unstable")) return count("warned of an unstable cut");
    CHECK((rom.unstable_states() == 1 || rom.unstable_states() == 2));
    CHECK((rom.error_bound || is_warned));
    if (!rom.error_bound) return;
    const reference::QuadSystem small(entries_of(rom.system));
    CHECK(oracle_.distance(small, draw_.lowest_frequency, 1e-6) <=
          *rom.error_bound + unspoken * rom.hankel_values.maxCoeff());
  }

  SensitiveDraw draw_;
  TPDS<double> system_;
  reference::QuadSystem oracle_;
  Tally& tally_;
};

TEST_CASE("no bound, tolerance, norm or verdict that rounding has undone goes without a warning",
          "[rounding-property]") {
  const std::uint64_t first = setting("TPDS_FIRST_SEED", 1), draws = setting("TPDS_DRAWS", 200);
  Tally tally;
  for (std::uint64_t seed = first; seed < first + draws; ++seed) {
    CAPTURE(seed);
    CHECK_NOTHROW(DrawCheck(seed, tally).run());
  }
  Tally apart;
  // A Jordan block that the FFT moves across the boundary, an error that ripples near a sixfold pole, and
  // double poles that are hard on the oracle.
  for (const std::uint64_t seed : {14151U, 12211U, 8509U}) DrawCheck(seed, apart).run();
  // A warning must not be the easy way out.
  for (size_t kind = 0; kind < 4; ++kind)
    CHECK(2 * tally["warned of the reduction"][kind] <= tally["drawn"][kind] + 8);
  for (const char* name : SensitiveDraw::names) std::cout << name << '\t';
  for (const auto& [outcome, counts] : tally)
    std::cout << '\n'
              << counts[0] << '\t' << counts[1] << '\t' << counts[2] << '\t' << counts[3] << '\t' << outcome;
  std::cout << '\n';
}

}  // namespace testing
