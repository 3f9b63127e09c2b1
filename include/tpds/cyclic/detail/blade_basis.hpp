#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <string>
#include <vector>

#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/cyclic/detail/modal_slice.hpp"

namespace tpds::detail { inline namespace TPDS_CYCLIC_ABI {

/// The vectors on which one nodal diameter is projected: its modes, then static vectors. They are orthonormal
/// in the diameter's coordinates, and uncoupled in the tuned wheel.
struct DiameterBasis {
  Matrix<std::complex<double>> vectors, shapes;  ///< In those coordinates, and with the sector's rows.
  Vector<double> stiffness, mass;
  Index modes = 0;
};

/// The vectors of all diameters side by side, each with stiffness + shift·mass = 1 over the whole wheel.
///
/// The shape ψ of diameter j stands for the motion Re(ψ·exp(2πijk/s)) of sector k and, unless the slice is
/// real, for the same with iψ.
struct WheelBasis {
  Index sectors;
  double shift;
  std::vector<Index> diameters{};
  Vector<double> stiffness{}, mass{};
  Matrix<double> shapes{};    ///< Their real parts, then their imaginary parts.
  Matrix<double> energies{};  ///< shapesᵀ·K_blade·shapes.

  Index size() const { return mass.size(); }
  Index diameter(Index a) const { return diameters[static_cast<size_t>(a)]; }
  bool is_real(Index a) const { return Spectrum<double>{sectors}.is_real(diameter(a)); }
  std::complex<double> shape(Index row, Index a) const { return {shapes(row, a), shapes(row, size() + a)}; }
};

/// Builds the basis of a mistuned wheel.
///
/// Nominal modes alone converge slowly, since a blade that is softer than its neighbours bends in a way that
/// takes many of them. Mistuning acts on the tuned wheel as the load −p·K_blade·u, so the static responses to
/// the main such loads stand for all the modes that are left out, as that to the force does.
class BladeBasis {
 public:
  using Complex = std::complex<double>;

  /// Finds the modes up to `reach` times the band's top, and the static response to the force.
  ///
  /// @throws InvalidArgument if the band has no modes.
  BladeBasis(const Substructure& parts, const SparseMatrix<double>& blade, const ModalTask& task,
             double reach, Monitor& monitor)
      : parts_(parts),
        blade_(blade),
        task_(task),
        monitor_(monitor),
        diameters_(static_cast<size_t>(parts.sector().sectors() / 2 + 1)),
        doubts_(diameters_.size()) {
    Matrix<double> force = Matrix<double>::Zero(parts.size(), 1);
    for (const Index row : task.force_rows) force(parts.place_of(row), 0) += 1;
    over_diameters(parts, monitor, [&]<class S>(Slice<S> slice, const Diameter& diameter) {
      const auto found = lowest_modes<S>(diameter, std::numeric_limits<Index>::max(),
                                         std::pow(reach * task.band.high(), 2), task.accuracy, monitor);
      const Vector<double>& mass = found.pairs.values;
      doubts_[static_cast<size_t>(slice.index)] = found.warnings;
      DiameterBasis& own = diameters_[static_cast<size_t>(slice.index)];
      own = {convert<Complex>(found.pairs.vectors),
             convert<Complex>(found.shapes * mass.cwiseSqrt().asDiagonal()),
             found.squared_frequencies.cwiseProduct(mass), mass, mass.size()};
      Matrix<S> response = diameter.load(convert<S>(force));
      response.col(0).stableNormalize();
      add_static_vectors(own, diameter, response, task.accuracy);
    });
    require_modes_in_band(reach);
    on_one_thread([&] { gather(); });
  }

  const WheelBasis& wheel() const { return wheel_; }
  const std::vector<std::vector<std::string>>& doubts() const { return doubts_; }

  /// The least part of critical damping among the modes in the band.
  double least_damping() const { return least_damping_; }

  /// Adds the static responses to the blade's loads and to the inertia of the static vectors so far, but for
  /// those with less than `least_energy`. The modes near the band count fully, and other vectors by
  /// `far_weight`.
  void grow(double least_energy, double far_weight) {
    Matrix<double> condensed;
    on_one_thread(
        [&] { condensed = parts_.solve(parts_.in_own_order(blade_loads(least_energy, far_weight)), false); });
    over_diameters(parts_, monitor_, [&]<class S>(Slice<S> slice, const Diameter& diameter) {
      DiameterBasis& own = diameters_[static_cast<size_t>(slice.index)];
      const Matrix<S> statics = convert<S>(own.vectors.rightCols(own.mass.size() - own.modes));
      const Matrix<S> responses =
          hcat<S>(diameter.load_condensed(convert<S>(condensed)), diameter.inertia(statics) * wheel_.shift);
      add_static_vectors(own, diameter, responses, std::sqrt(least_energy));
    });
    on_one_thread([&] { gather(); });
  }

 private:
  /// Adds what is new in `responses` and longer than `least`, and uncouples the static vectors again.
  template <class S>
  void add_static_vectors(DiameterBasis& own, const Diameter& diameter, Matrix<S> responses,
                          double least) const {
    const Matrix<S> known = convert<S>(own.vectors);
    remove_span(responses, known);
    const Svd<S> f = svd(responses);
    Matrix<S> fresh = f.u.leftCols(count_above(f.values, least));
    if (fresh.cols() == 0) return;
    remove_span(fresh, known);

    const Matrix<S> statics = hcat<S>(known.rightCols(known.cols() - own.modes), orthonormal_basis(fresh));
    const Matrix<S> motions = diameter.motion(statics);
    const auto ritz = backend::hermitian_eigen(multiply(motions.adjoint(), parts_.times_mass(motions)));
    own.vectors =
        hcat<Complex>(own.vectors.leftCols(own.modes), convert<Complex>(multiply(statics, ritz.vectors)));
    own.shapes = hcat<Complex>(own.shapes.leftCols(own.modes),
                               convert<Complex>(parts_.in_sector_order(multiply(motions, ritz.vectors))));
    const Vector<double> mass = ritz.values.cwiseMax(0);
    own.mass = vcat<double>(own.mass.head(own.modes), mass);
    own.stiffness = vcat<double>(own.stiffness.head(own.modes), 1 - parts_.shift() * mass.array());
  }

  void require_modes_in_band(double reach) {
    const Band& band = task_.band;
    double below = 0, above = infinity;
    for (const DiameterBasis& own : diameters_) {
      for (Index k = 0; k < own.modes; ++k) {
        const double frequency = std::sqrt(own.stiffness[k] / own.mass[k]);
        if (frequency == 0 && band.low() == 0)
          throw InvalidArgument(
              "the wheel is free, so its amplitude has no limit at 0; start the band above 0");
        if (frequency < band.low()) below = std::max(below, frequency);
        if (frequency > band.high()) above = std::min(above, frequency);
        if (!band.contains(frequency)) continue;
        if (constexpr double widest = 3e4; band.high() > widest * frequency) {
          throw InvalidArgument("the band's top is over ", widest, " times its mode at ", to_hz(frequency),
                                " Hz, which rounding would move; lower the top");
        }
        least_damping_ =
            std::min(least_damping_, task_.damping.coefficient(frequency * frequency, 1) / (2 * frequency));
      }
    }
    if (least_damping_ < infinity) return;
    throw InvalidArgument("the wheel has no mode from ", band.text(), ", so nothing resonates there; ",
                          below > 0 ? message("the next below is at ", to_hz(below), " Hz, and ") : "",
                          "the next above is ", above < infinity ? "at " : "beyond ",
                          to_hz(above < infinity ? above : reach * band.high()), " Hz");
  }

  void gather() {
    const Spectrum<double> spectrum{parts_.sector().sectors()};
    Index count = 0;
    for (const DiameterBasis& own : diameters_) count += own.mass.size();
    require_memory(static_cast<double>(count) * static_cast<double>(64 * parts_.size() + 256 * count),
                   "the basis of the mistuned wheel", "choose a lower or narrower band");
    wheel_ = {spectrum.tubes,        std::pow(task_.band.high(), 2),          {}, Vector<double>(count),
              Vector<double>(count), Matrix<double>(parts_.size(), 2 * count)};
    for (Index j = 0, a = 0; j < spectrum.stored(); ++j) {
      const DiameterBasis& own = diameters_[static_cast<size_t>(j)];
      const double share = static_cast<double>(spectrum.weight(j)) / static_cast<double>(spectrum.tubes);
      for (Index k = 0; k < own.mass.size(); ++k, ++a) {
        const double energy = own.stiffness[k] + wheel_.shift * own.mass[k];
        wheel_.diameters.push_back(j);
        wheel_.stiffness[a] = own.stiffness[k] / energy;
        wheel_.mass[a] = own.mass[k] / energy;
        wheel_.shapes.col(a) = own.shapes.col(k).real() * std::sqrt(share / energy);
        wheel_.shapes.col(count + a) = own.shapes.col(k).imag() * std::sqrt(share / energy);
      }
    }
    // A rigid motion strains no blade, whatever the rounding of its matrix says.
    const Vector<double> strains = (wheel_.stiffness.array() > 0).cast<double>().replicate(2, 1);
    wheel_.energies = strains.asDiagonal() *
                      multiply(wheel_.shapes.adjoint(), real_product(blade_, wheel_.shapes)) *
                      strains.asDiagonal();
    require_part_of_stiffness();
  }

  void require_part_of_stiffness() const {
    constexpr double spin_softening = 2, rounding = 1e-6;
    for (Index a = 0, count = wheel_.size(); a < count; ++a) {
      const double blades = static_cast<double>(wheel_.sectors) / (wheel_.is_real(a) ? 1 : 2);
      const double energy = blades * (wheel_.energies(a, a) + wheel_.energies(count + a, count + a));
      if (energy > spin_softening * wheel_.stiffness[a] + rounding) {
        throw InvalidArgument("a motion of nodal diameter ", wheel_.diameter(a), " has ",
                              energy / wheel_.stiffness[a],
                              " times as much energy in K_blade as in K; expected a part of K");
      }
    }
  }

  /// K_blade·u for the combinations u of weighted shapes that strain the blade by more than `least_energy`.
  /// No other can have a static response of that energy, as the blade is only a part of the sector.
  Matrix<double> blade_loads(double least_energy, double far_weight) const {
    constexpr double near = 1.2;  // Mistuning hardly mixes in the modes beyond this ratio of frequencies.
    const Band window(task_.band.low() / near, task_.band.high() * near);
    Vector<double> weights(wheel_.size());
    for (Index a = 0; a < wheel_.size(); ++a) {
      const double stiffness = wheel_.stiffness[a];
      const bool is_near = stiffness > 0 && window.contains(std::sqrt(stiffness / wheel_.mass[a]));
      weights[a] = is_near ? 1 / std::sqrt(stiffness) : stiffness > 0 ? far_weight : 0;
    }
    const Vector<double> both = weights.replicate(2, 1);
    const auto f = backend::hermitian_eigen<double>(both.asDiagonal() * wheel_.energies * both.asDiagonal());
    constexpr double single_precision = 1e-3;  // What an export of six digits can leave of a soft mode.
    if (f.values[0] < -single_precision * std::max(f.values.maxCoeff(), 1.0))
      throw InvalidArgument(
          "some motion has a negative energy in K_blade; expected the stiffness of a blade");
    const Index count = (f.values.array() > least_energy).count();
    return real_product(
        blade_, multiply(wheel_.shapes, Matrix<double>(both.asDiagonal() * f.vectors.rightCols(count))));
  }

  const Substructure& parts_;
  const SparseMatrix<double>& blade_;
  const ModalTask& task_;
  Monitor& monitor_;
  std::vector<DiameterBasis> diameters_;
  std::vector<std::vector<std::string>> doubts_;
  WheelBasis wheel_{};
  double least_damping_ = infinity;
};

}}  // namespace tpds::detail
