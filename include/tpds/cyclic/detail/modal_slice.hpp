#pragma once

#include <algorithm>
#include <complex>
#include <limits>
#include <string>
#include <vector>

#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/cyclic/detail/diameter_modes.hpp"
#include "tpds/cyclic/detail/modal_model.hpp"
#include "tpds/system/detail/band_grid.hpp"

namespace tpds::detail { inline namespace TPDS_CYCLIC_ABI {

/// What the slices of one reduction have in common.
struct ModalTask {
  Band band;
  cyclic::Damping damping;
  std::vector<Index> force_rows, watch_rows;
  /// The relative error that the static part may leave in each entry of a slice.
  double accuracy;
};

/// One nodal diameter, reduced and checked.
struct ModalSlice {
  ModalModel model;
  /// The same with a longer static part, which stands for the sector between the frequencies of the check.
  ModalModel reference;
  /// The most by which the reference and the sector's own equations differed.
  double reference_error = 0;
  /// Where errors are measured. Negative frequencies are the conjugate slice's positive ones.
  std::vector<double> grid;
  std::vector<std::string> warnings;
};

/// Reduces one diameter: its modes up to twice the band's top, then a Krylov space of what they leave of the
/// static response, whose Ritz vectors stand in for all the higher modes.
///
/// The space starts from the forces or, by reciprocity, from the watched dofs if those are fewer.
template <class S>
class ModalReduction {
 public:
  using Complex = std::complex<double>;

  ModalReduction(const Diameter& diameter, const ModalTask& task, Monitor& monitor)
      : diameter_(diameter),
        parts_(diameter.parts()),
        task_(task),
        monitor_(monitor),
        from_watch_(task.watch_rows.size() < task.force_rows.size()),
        modes_(lowest_modes<S>(diameter, std::numeric_limits<Index>::max(), 4 * std::pow(task.band.high(), 2),
                               task.accuracy / 1000, monitor)) {}

  ModalSlice run() {
    const HermitianMap<S> inertia = inertia_map<S>(diameter_, monitor_);
    BlockLanczos<S> space(inertia, modes_.pairs.vectors, diameter_.load(unit_forces<S>()));
    std::vector<Index> sizes;
    while (sizes.size() < reference_blocks && !space.is_invariant()) {
      space.extend();
      sizes.push_back(space.size());
    }
    const Eigenpairs<S> all = space.ritz(space.size());
    const Matrix<S> vectors = hcat(modes_.pairs.vectors, multiply(space.basis(), all.vectors));
    basis_ = convert<Complex>(vectors);
    motions_ = convert<Complex>(diameter_.motion(vectors));

    ModalSlice slice;
    slice.warnings = modes_.warnings;
    slice.reference = oscillators(all, all);
    slice.grid = error_grid(slice.reference);
    slice.model = slice.reference;
    for (size_t blocks = 0; blocks < std::min(sizes.size(), most_blocks); ++blocks) {
      slice.model = oscillators(space.ritz(sizes[blocks]), all);
      if (is_accurate(slice)) break;
    }
    for (const double frequency : check_frequencies(slice))
      slice.reference_error = std::max(slice.reference_error, reference_error(slice.reference, frequency));
    return slice;
  }

 private:
  // Each block gains more than a digit at the top of the band. The reference has two that the model never
  // has.
  static constexpr size_t reference_blocks = 9, most_blocks = 7;

  template <class Scalar>
  Matrix<Scalar> unit_forces() const {
    const std::vector<Index>& rows = from_watch_ ? task_.watch_rows : task_.force_rows;
    Matrix<Scalar> forces = Matrix<Scalar>::Zero(parts_.size(), std::ssize(rows));
    for (Index k = 0; k < forces.cols(); ++k) forces(parts_.place_of(rows[static_cast<size_t>(k)]), k) = 1;
    return forces;
  }

  Matrix<Complex> at_rows(const Matrix<Complex>& motions, const std::vector<Index>& rows) const {
    Matrix<Complex> result(std::ssize(rows), motions.cols());
    if (result.size() == 0) return result;
    for (Index i = 0; i < result.rows(); ++i)
      result.row(i) = motions.row(parts_.place_of(rows[static_cast<size_t>(i)]));
    return result;
  }

  /// The modes, then the Ritz pairs `some` of the space's first columns. `all` are those of the whole space.
  ModalModel oscillators(const Eigenpairs<S>& some, const Eigenpairs<S>& all) const {
    const Index modes = modes_.pairs.values.size(), count = some.values.size(), whole = all.values.size();
    Matrix<Complex> mix = Matrix<Complex>::Identity(modes + whole, modes + count);
    mix.bottomRightCorner(whole, count) =
        convert<Complex>(multiply(all.vectors.topLeftCorner(count, whole).adjoint(), some.vectors));
    ModalModel model{Vector<double>(modes + count), Vector<double>(modes + count),
                     multiply(at_rows(motions_, task_.force_rows), mix),
                     multiply(at_rows(motions_, task_.watch_rows), mix)};
    model.mass.head(modes) = modes_.pairs.values;
    model.mass.tail(count) = some.values.cwiseMax(0);
    model.stiffness = 1 - parts_.shift() * model.mass.array();
    model.stiffness.head(modes) = modes_.squared_frequencies.cwiseProduct(modes_.pairs.values);
    return model;
  }

  std::vector<double> error_grid(const ModalModel& reference) const {
    // A rigid mode's response has no limit towards 0. Well below the first resonance nothing else changes.
    double low = task_.band.low();
    if (reference.rigid_states() > 0) {
      double first = task_.band.high();
      for (const double square : modes_.squared_frequencies)
        first = square > 0 ? std::min(first, std::sqrt(square)) : first;
      low = std::max(low, first / 10);
    }
    std::vector<double> grid = band_grid(reference.poles(task_.damping), {low, task_.band.high()});
    for (size_t k = 0, count = grid.size(); is_complex<S> && k < count; ++k) grid.push_back(-grid[k]);
    return grid;
  }

  /// Whether each entry is right beside its own size there or, near its zeros, beside its median size.
  bool is_accurate(const ModalSlice& slice) const {
    const auto points = std::ssize(slice.grid),
               entries = std::ssize(task_.force_rows) * std::ssize(task_.watch_rows);
    require_memory(2 * static_cast<double>(points * entries) * sizeof(double) * threads(),
                   "checking the response of so many dofs", "force or watch fewer");
    Matrix<double> sizes(points, entries), errors(points, entries);
    for (Index k = 0; k < points; ++k) {
      const double frequency = slice.grid[static_cast<size_t>(k)];
      const Matrix<Complex> exact = slice.reference.at(frequency, task_.damping);
      sizes.row(k) = exact.cwiseAbs().reshaped();
      errors.row(k) = (slice.model.at(frequency, task_.damping) - exact).cwiseAbs().reshaped();
    }
    // An entry that symmetry makes zero holds only the error of the mode shapes.
    const double negligible = 1e-7 * sizes.maxCoeff();
    for (Index i = 0; i < entries; ++i) {
      Vector<double> sorted = sizes.col(i);
      std::nth_element(sorted.begin(), sorted.begin() + points / 2, sorted.end());
      const double floor = std::max(sorted[points / 2], negligible);
      if ((errors.col(i).array() > task_.accuracy * sizes.col(i).array().max(floor)).any()) return false;
    }
    return true;
  }

  /// The ends of the band, where the static part is worst, and the tallest resonances, in alternate senses.
  std::vector<double> check_frequencies(const ModalSlice& slice) const {
    constexpr size_t most_resonances = 6;
    std::vector<std::pair<double, double>> resonances;
    for (const double square : modes_.squared_frequencies) {
      if (square > 0 && task_.band.contains(std::sqrt(square)))
        resonances.emplace_back(norm(slice.reference.at(std::sqrt(square), task_.damping)),
                                std::sqrt(square));
    }
    std::sort(resonances.rbegin(), resonances.rend());
    resonances.resize(std::min(resonances.size(), most_resonances));
    std::vector<double> frequencies{task_.band.high(), -slice.grid.front()};
    for (const auto& resonance : resonances)
      frequencies.push_back(frequencies.size() % 2 == 0 ? resonance.second : -resonance.second);
    return frequencies;
  }

  /// Solves (K − ω²·M + iω·(alpha·M + beta·K))·u = f on the tied sector, and gives the reference's distance
  /// from that. Each step takes its residual from the sector's own sparse K and M, so a mode that is wrong or
  /// missing shows; the factor and the modes only make the steps converge.
  ///
  /// A damping ratio has no sparse matrix, so both sides then take the alpha that gives that ratio at ω.
  double reference_error(ModalModel reference, double frequency) const {
    const cyclic::Damping damping =
        task_.damping.ratio() > 0
            ? cyclic::Damping::rayleigh(
                  2 * task_.damping.ratio() * std::max(std::abs(frequency), epsilon<double>), 0)
            : task_.damping;
    // The solve sees a rigid mode's rounding in K, which is no error. A gap's stiffness that was dropped is
    // one.
    const Vector<double> in_sector = 1 - parts_.shift() * reference.mass.array();
    ModalModel claimed = reference;
    claimed.stiffness = reference.stiffness = in_sector;
    for (const Index k : modes_.slackened) claimed.stiffness[k] = 0;
    const Matrix<Complex> expected = claimed.at(frequency, damping);

    // From the watched side the solve is that of the adjoint, which is the same at −ω.
    const double omega = from_watch_ ? -frequency : frequency;
    const Complex of_stiffness(1, omega * damping.beta()), of_mass(-omega * omega, omega * damping.alpha());
    const Vector<Complex> beyond_static = reference.compliance(omega, damping).array() - 1.0 / of_stiffness;
    const Matrix<Complex> forces = unit_forces<Complex>();
    const auto read = [&](const Matrix<Complex>& u) -> Matrix<Complex> {
      return from_watch_ ? at_rows(u, task_.force_rows).adjoint() : at_rows(u, task_.watch_rows);
    };

    const Matrix<Complex> participation =
        from_watch_ ? reference.at_watch.adjoint() : reference.at_force.adjoint();
    Matrix<Complex> u = multiply(
        motions_, Matrix<Complex>(reference.compliance(omega, damping).asDiagonal() * participation));
    double change = infinity;
    for (double before = infinity;; before = change) {
      monitor_.poll();
      const Matrix<Complex> residual = diameter_.load<Complex>(
          forces - of_stiffness * parts_.times_stiffness(u) - of_mass * parts_.times_mass(u));
      Matrix<Complex> step = residual / of_stiffness;
      add_product(step, basis_,
                  Matrix<Complex>(beyond_static.asDiagonal() * multiply(basis_.adjoint(), residual)));
      step = diameter_.motion(step);
      u += step;
      change = spectral_norm(read(step));
      // Steps shrink fourfold until they reach the rounding of K·u.
      constexpr double settled = 1e-9;
      if (!(change < before / 2) || norm(step) <= settled * norm(u)) break;
    }
    return spectral_norm<Complex>(read(u) - expected) + change;
  }

  const Diameter& diameter_;
  const Substructure& parts_;
  const ModalTask& task_;
  Monitor& monitor_;
  bool from_watch_;
  DiameterEigenmodes<S> modes_;
  Matrix<Complex> basis_;    ///< The modes, then the reference's stand-ins.
  Matrix<Complex> motions_;  ///< The same as motions of the sector.
};

}}  // namespace tpds::detail
