#pragma once

#include <complex>
#include <memory>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/stability.hpp"
#include "tpds/linalg/triangular.hpp"
#include "tpds/system/detail/realisation.hpp"
#include "tpds/system/model.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// The point of the stability boundary at a frequency in radians per sample, or per unit of time.
template <class C>
C boundary_point(double frequency, TimeBase time) {
  return C(time.is_discrete() ? std::polar(1.0, frequency) : std::complex<double>(0, frequency));
}

/// The time between samples that turns a user's frequency into radians per sample; 1 where there is none.
inline double frequency_unit(TimeBase time) { return time.sample_time() > 0 ? time.sample_time() : 1; }

/// Evaluates one slice's transfer function in O(n²) a point, from one Schur form. The slice must outlive it.
template <class C>
class SliceResponse {
 public:
  SliceResponse() = default;

  template <class S>
  SliceResponse(Slice<S> /*scalar*/, const StateSpace<C>& model, TimeBase time)
      : model_(&model), mass_(model.E) {
    if (mass_.singular()) {
      parts_ = std::make_shared<const DescriptorParts<C>>(descriptor_parts(model));
      model_ = &parts_->regular;
      mass_ = {};
    }
    Realisation<S> g = realisation_of(convert<S>(standard_form(*model_, mass_)), false);
    units_ = state_units(g.model, time);
    if (units_.size() == 0) units_ = Vector<real_t<C>>::Ones(g.order());
    g = rescaled(std::move(g), units_);
    schur_ = complex_schur(g.model.A);
    b_ = multiply(schur_.q.adjoint(), convert<C>(std::move(g.model.B)));
    c_ = multiply(convert<C>(std::move(g.model.C)), schur_.q);
  }

  const Matrix<C>& triangle() const { return schur_.t; }
  /// D, with what algebraic equations pass on.
  const Matrix<C>& feedthrough() const { return model_->D; }
  bool is_proper() const { return !parts_ || parts_->growth.empty(); }

  Matrix<C> at(C z) const { return checked(multiply(c_, solve_shifted(schur_.t, z, b_)) + model_->D, z); }

  /// The same, free of the Schur form's rounding, which a lightly damped pole magnifies: one step of
  /// refinement against the original matrices, in extended precision.
  Matrix<C> refined_at(C z) const {
    const StateSpace<C>& g = *model_;
    const auto states = [&](const Matrix<C>& b) {
      return Matrix<C>(units_.asDiagonal() * multiply(schur_.q, solve_shifted(schur_.t, z, b)));
    };
    const Matrix<C> x = states(b_);
    Matrix<C> residual(x.rows(), x.cols()), value(g.D.rows(), g.D.cols());
    for (Index j = 0; j < x.cols(); ++j) {
      const std::vector<Wide> ax = wide_product(g.A, x, j), ex = wide_product(g.E, x, j),
                              cx = wide_product(g.C, x, j);
      for (Index i = 0; i < x.rows(); ++i) {
        const auto at = static_cast<size_t>(i);
        residual(i, j) = C(Wide(g.B(i, j)) + ax[at] - Wide(z) * (g.has_mass() ? ex[at] : Wide(x(i, j))));
      }
      for (Index i = 0; i < value.rows(); ++i) value(i, j) = C(Wide(g.D(i, j)) + cx[static_cast<size_t>(i)]);
    }
    residual = units_.cwiseInverse().asDiagonal() * mass_.solve(residual);
    add_product(value, g.C, states(multiply(schur_.q.adjoint(), residual)));
    return checked(std::move(value), z);
  }

 private:
  using Wide = std::complex<long double>;

  /// Column j of a·x. Extended arithmetic is slow, so it passes over the zeros of a model that was sparse.
  static std::vector<Wide> wide_product(const Matrix<C>& a, const Matrix<C>& x, Index j) {
    std::vector<Wide> sums(static_cast<size_t>(a.rows()));
    for (Index k = 0; k < a.cols(); ++k) {
      const Wide factor(x(k, j));
      const C* const column = a.data() + k * a.rows();
      for (size_t i = 0; i < sums.size(); ++i) {
        if (column[i] != C(0)) sums[i] += times(Wide(column[i]), factor);
      }
    }
    return sums;
  }

  /// Adds what grows with z.
  Matrix<C> checked(Matrix<C> value, C z) const {
    C power = 1;
    for (size_t j = 0; !is_proper() && j < parts_->growth.size(); ++j)
      value += (power *= z) * parts_->growth[j];
    if (!all_finite(value))
      throw NumericalFailure("the transfer function has a pole at ", complex_text(z), ", or overflows there");
    return value;
  }

  const StateSpace<C>* model_ = nullptr;
  LinearSolver<C> mass_;
  std::shared_ptr<const DescriptorParts<C>> parts_;  ///< Where E is singular.
  Vector<real_t<C>> units_;
  Schur<C> schur_;
  Matrix<C> b_, c_;
};

/// The responses of all s slices of a system, which must outlive it.
template <class T>
class SystemResponse {
 public:
  using C = complex_t<T>;

  explicit SystemResponse(const TPDS<T>& system)
      : spectrum_{system.tubes()},
        slices_(map_slices<T, SliceResponse<C>>(system.tubes(), cubic(system.order()), [&](auto slice) {
          return SliceResponse<C>(slice, system.slice(slice.index), system.time());
        })) {}

  const SliceResponse<C>& stored(Index j) const { return slices_[static_cast<size_t>(j)]; }

  /// Slice j's transfer function, for any j below s.
  Matrix<C> at(Index j, C z, bool refined = false) const {
    if (j >= spectrum_.stored()) return at(spectrum_.stored_index(j), std::conj(z), refined).conjugate();
    return refined ? stored(j).refined_at(z) : stored(j).at(z);
  }

  /// The poles of slice j, for any j below s.
  std::vector<std::complex<double>> poles(Index j) const {
    const Matrix<C>& t = stored(spectrum_.stored_index(j)).triangle();
    std::vector<std::complex<double>> values;
    for (Index i = 0; i < t.rows(); ++i)
      values.emplace_back(j < spectrum_.stored() ? t(i, i) : std::conj(t(i, i)));
    return values;
  }

  void require_stable(TimeBase time) const {
    for (Index j = 0; j < spectrum_.stored(); ++j)
      naming_slice(j, [&](Index) {
        if (!stored(j).is_proper()) throw NumericalFailure(improper_system);
        require_stable_triangle(stored(j).triangle(), time);
      });
  }

 private:
  Spectrum<T> spectrum_;
  std::vector<SliceResponse<C>> slices_;
};

}}  // namespace tpds::detail
