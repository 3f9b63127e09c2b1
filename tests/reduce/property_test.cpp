// Seeded draws of hard systems. TPDS_DRAWS sets their number, and TPDS_FIRST_SEED where they start.

#include <cstdlib>

#include "support/hard_draw.hpp"

namespace testing {

inline std::uint64_t setting(const char* name, std::uint64_t otherwise) {
  const char* const text = std::getenv(name);
  return text != nullptr ? std::stoull(text) : otherwise;
}

/// The error that rounding the system's own entries can cause: epsilon·‖A‖·‖C·(z − A)⁻¹‖·‖(z − A)⁻¹·B‖.
inline double inherent_error(const TPDS<double>& g) {
  const auto one = tensor3<double>::identity(g.order(), g.tubes());
  const double sensitivity = hinf_norm(TPDS<double>(g.A(), one, g.C(), g.time())).value *
                             hinf_norm(TPDS<double>(g.A(), g.B(), one, g.time())).value;
  return rounding(g.order()) * (hinf_norm(g).value + spectral_norm(g.A()) * sensitivity);
}

inline void check_draw(const HardDraw& draw) {
  const auto rom = tbt(draw.system, draw.rule, draw.options);
  CAPTURE(draw.kind, rom.summary());
  CHECK(std::isfinite(frobenius_norm(rom.system.A()) + frobenius_norm(rom.system.B()) +
                      frobenius_norm(rom.system.C())));
  if (!is_stable(rom.system)) {
    CHECK((mentions(rom.warnings, "tie") && !rom.error_bound));
    return;
  }
  const double norm = hinf_norm(draw.plain).value,
               error = norm > 0 ? relative_error(draw.plain, rom) * norm : hinf_norm(rom.system).value;
  // relative_error() does not resolve less than 1000 epsilon.
  const double bound = rom.error_bound.value_or(-1) * (1 + 1e-7) + 1000 * detail::epsilon<double> * norm;
  CHECK(error <= bound + (error > bound ? inherent_error(draw.plain) : 0));
}

TEST_CASE("draws that once lost accuracy") {
  // Delay lines with rounding noise, and one whose mass matrix is in bad units.
  check_draw(HardDraw(GENERATE(5833U, 9197U, 18437U, 11339U)));
}

TEST_CASE("hard systems reduce to finite, stable models within their bound", "[property]") {
  const std::uint64_t first = setting("TPDS_FIRST_SEED", 1);
  for (std::uint64_t seed = first; seed < first + setting("TPDS_DRAWS", 300); ++seed) {
    CAPTURE(seed);
    CHECK_NOTHROW(check_draw(HardDraw(seed)));
  }
}

}  // namespace testing
