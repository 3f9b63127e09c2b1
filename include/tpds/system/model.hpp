#pragma once

#include <algorithm>
#include <ostream>
#include <string>
#include <utility>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/core/time_base.hpp"
#include "tpds/system/detail/fft_rounding.hpp"
#include "tpds/tensor/blocks.hpp"
#include "tpds/tensor/tensor3.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

struct SystemAccess;

/// Checks B, C and D against an A of any kind.
template <class Square, class T>
void require_system_shapes(const Square& a, const tensor3<T>& b, const tensor3<T>& c, const tensor3<T>& d) {
  require_square("A", a);
  const std::string why = message("as A is ", a.shape());
  require_shape("B", b, a.rows(), b.cols(), a.tubes(), why);
  require_shape("C", c, c.rows(), a.rows(), a.tubes(), why);
  require_shape("D", d, c.rows(), b.cols(), a.tubes(),
                message("as B is ", b.shape(), " and C is ", c.shape()));
}

template <class System>
std::string system_summary(const char* kind, const System& system) {
  const double step = system.time().sample_time();
  std::string text =
      message(kind, " in ", step == 0 ? "continuous" : "discrete", " time",
              step > 0 ? message(" (Ts = ", step, ")") : "", " with ", system.states(),
              " states: n = ", system.order(), ", m = ", system.inputs(), ", l = ", system.outputs(),
              ", s = ", system.tubes(), system.has_mass() ? ", with E\n" : "\n");
  for (const std::string& warning : system.warnings()) text += message("  warning: ", warning, "\n");
  return text;
}

template <class T>
tensor3<T> no_feedthrough(const tensor3<T>& b, const tensor3<T>& c) {
  return tensor3<T>::zeros(c.rows(), b.cols(), b.tubes());
}

/// Checks a dense or compressed sparse matrix of slice j.
template <class Part>
void require_valid_part(const char* name, const Part& a, Index j, Index rows, Index cols) {
  if (a.rows() != rows || a.cols() != cols) {
    throw InvalidArgument(name, " of slice ", j, " is ", a.rows(), "x", a.cols(), "; expected ", rows, "x",
                          cols);
  }
  bool is_finite = false;
  if constexpr (requires { a.valuePtr(); }) {
    is_finite = all_finite(a.valuePtr(), a.nonZeros());
  } else {
    is_finite = all_finite(a);
  }
  if (!is_finite)
    throw InvalidArgument(name, " of slice ", j, " has a NaN or an infinity; expected finite numbers");
}

/// Checks dense or sparse slice j of a system with these inputs and outputs.
template <class Model>
void require_valid_slice(const Model& g, Index j, Index inputs, Index outputs) {
  require_valid_part("A", g.A, j, g.order(), g.order());
  require_valid_part("B", g.B, j, g.order(), inputs);
  require_valid_part("C", g.C, j, outputs, g.order());
  require_valid_part("D", g.D, j, outputs, inputs);
  if (g.has_mass()) require_valid_part("E", g.E, j, g.order(), g.order());
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// A T-product dynamical system: E*X' = A*X + B*U, Y = C*X + D*U, where X' is X(t+1) or dX/dt.
///
/// It is held as its stored Fourier slices, which may differ in order.
template <Scalar T>
class TPDS {
 public:
  using value_type = T;
  using Complex = complex_t<T>;

  /// The system with no states, inputs or outputs.
  TPDS() : slices_(1) {}

  TPDS(const tensor3<T>& A, const tensor3<T>& B, const tensor3<T>& C, TimeBase time = discrete)
      : TPDS(A, B, C, detail::no_feedthrough(B, C), time) {}

  TPDS(const tensor3<T>& A, const tensor3<T>& B, const tensor3<T>& C, const tensor3<T>& D,
       TimeBase time = discrete)
      : tubes_(A.tubes()), time_(time), is_transformed_(tubes_ > 1) {
    detail::require_system_shapes(A, B, C, D);
    slices_.reserve(static_cast<size_t>(A.stored_slices()));
    for (Index j = 0; j < A.stored_slices(); ++j) {
      const detail::Slice<Complex> slice{j};
      slices_.push_back({slice.of(A), slice.of(B), slice.of(C), slice.of(D)});
    }
  }

  /// From its stored Fourier slices: s of them for complex T, and s/2 + 1 for real T, of which slices 0 and
  /// s/2 lose any imaginary part.
  static TPDS from_slices(std::vector<StateSpace<Complex>> slices, Index tubes, TimeBase time = discrete) {
    detail::require_at_least("the tube length", tubes, 1);
    const detail::Spectrum<T> spectrum{tubes};
    if (std::ssize(slices) != spectrum.stored()) {
      throw InvalidArgument("there are ", slices.size(), " slices; expected ", spectrum.stored(),
                            " for a tube length of ", tubes);
    }
    for (Index j = 0; j < spectrum.stored(); ++j) {
      auto& g = slices[static_cast<size_t>(j)];
      detail::require_valid_slice(g, j, slices[0].B.cols(), slices[0].C.rows());
      if (spectrum.is_real(j)) g = detail::convert<Complex>(detail::convert<T>(std::move(g)));
    }
    TPDS result;
    result.slices_ = std::move(slices);
    result.tubes_ = tubes;
    result.time_ = time;
    return result;
  }

  /// The continuous system M*q'' + damping*q' + K*q = B*U, Y = C*q. Its state is [q; q'].
  static TPDS second_order(const tensor3<T>& M, const tensor3<T>& damping, const tensor3<T>& K,
                           const tensor3<T>& B, const tensor3<T>& C) {
    return second_order(M, damping, K, B, C, tensor3<T>::zeros(C.rows(), C.cols(), C.tubes()));
  }

  /// The same with Y = C*q + velocity_C*q'.
  static TPDS second_order(const tensor3<T>& M, const tensor3<T>& damping, const tensor3<T>& K,
                           const tensor3<T>& B, const tensor3<T>& C, const tensor3<T>& velocity_C) {
    detail::require_square("M", M);
    const Index n = M.rows(), s = M.tubes();
    const std::string why = "as M is " + M.shape();
    detail::require_shape("the damping", damping, n, n, s, why);
    detail::require_shape("K", K, n, n, s, why);
    detail::require_shape("B", B, n, B.cols(), s, why);
    detail::require_shape("C", C, C.rows(), n, s, why);
    detail::require_shape("velocity_C", velocity_C, C.rows(), n, s, "as C is");
    const auto zero = tensor3<T>::zeros(n, n, s), one = tensor3<T>::identity(n, s);
    return TPDS(vcat(hcat(zero, one), -hcat(K, damping)), vcat(tensor3<T>::zeros(n, B.cols(), s), B),
                hcat(C, velocity_C), continuous)
        .with_mass(vcat(hcat(one, zero), hcat(zero, M)));
  }

  /// This system with the mass matrix E, which may be singular. A short slice takes in the states with which
  /// A() pads it, unless E is the identity there.
  /// @throws InvalidArgument naming a slice in which z·E − A is singular for every z.
  [[nodiscard]] TPDS with_mass(const tensor3<T>& E) const {
    detail::require_shape("E", E, order(), order(), tubes_, "as A is");
    TPDS result = *this;
    const Index n = order();
    const real_t<T> pole = idle_pole();
    detail::for_each_slice_index<T>(tubes_, detail::cubic(n) / 10, [&](Index j) {
      auto& g = result.slices_[static_cast<size_t>(j)];
      const Matrix<Complex> e = detail::slice_copy(E, j);
      const Index own = g.order();
      if (own < n && e != padded(e.topLeftCorner(own, own), n, n, 1))
        g = {padded(g.A, n, n, pole), padded(g.B, n, inputs(), 0), padded(g.C, outputs(), n, 0), g.D};
      g.E = e.topLeftCorner(g.order(), g.order());
      if (detail::is_singular_pencil(g)) throw InvalidArgument("slice ", j, ": ", detail::singular_pencil);
    });
    return result;
  }

  Index inputs() const { return slices_[0].B.cols(); }
  Index outputs() const { return slices_[0].C.rows(); }
  Index tubes() const { return tubes_; }
  TimeBase time() const { return time_; }

  bool has_mass() const {
    return std::any_of(slices_.begin(), slices_.end(), [](const auto& g) { return g.has_mass(); });
  }

  /// The states of the largest slice: the size of A().
  Index order() const {
    Index largest = 0;
    for (const auto& g : slices_) largest = std::max(largest, g.order());
    return largest;
  }

  /// The states of each of the s Fourier slices.
  std::vector<Index> ranks() const {
    std::vector<Index> stored;
    stored.reserve(slices_.size());
    for (const auto& g : slices_) stored.push_back(g.order());
    return detail::for_all_slices<T>(tubes_, stored);
  }

  /// The sum of ranks(): the states of the equivalent ordinary system.
  Index states() const {
    Index total = 0;
    for (const Index rank : ranks()) total += rank;
    return total;
  }

  /// The real numbers needed: Σ r·(r + m + l) over the s slices, plus D unless it is zero and E where there
  /// is one. Complex T needs twice as many.
  Index parameter_count() const {
    const bool has_feedthrough =
        std::any_of(slices_.begin(), slices_.end(), [](const auto& g) { return detail::max_abs(g.D) > 0; });
    Index total = 0;
    for (Index j = 0; j < stored_slices(); ++j) {
      const auto& g = slice(j);
      total += detail::Spectrum<T>{tubes_}.weight(j) *
               (g.A.size() + g.B.size() + g.C.size() + g.E.size() + (has_feedthrough ? g.D.size() : 0));
    }
    return detail::is_complex<T> ? 2 * total : total;
  }

  Index stored_slices() const { return std::ssize(slices_); }

  /// Stored Fourier slice j, at its own order.
  const StateSpace<Complex>& slice(Index j) const {
    detail::require_index("the stored Fourier slice", j, stored_slices());
    return slices_[static_cast<size_t>(j)];
  }

  /// The same system in another precision, or as a complex one.
  template <Scalar U>
  TPDS<U> cast() const {
    static_assert(detail::is_complex<U> || !detail::is_complex<T>, "a cast does not drop imaginary parts");
    std::vector<StateSpace<complex_t<U>>> slices;
    for (Index j = 0; j < detail::Spectrum<U>{tubes_}.stored(); ++j) {
      auto& g = slices.emplace_back(
          detail::convert<complex_t<U>>(slice(detail::Spectrum<T>{tubes_}.stored_index(j))));
      detail::require_no_overflow(g, "the cast");
      for (auto* part : {&g.A, &g.B, &g.C, &g.D, &g.E}) {
        if (j >= stored_slices()) *part = part->conjugate();
      }
    }
    auto result = TPDS<U>::from_slices(std::move(slices), tubes_, time_);
    for (const std::string& warning : warnings_) result.add_warning(warning);
    return result;
  }

  /// What was assumed or overridden in loading it from a file. << prints them.
  const std::vector<std::string>& warnings() const { return warnings_; }
  void add_warning(std::string warning) { warnings_.push_back(std::move(warning)); }

  /// A as a tensor. A short slice is padded with decoupled, stable states: at the pole 0 in discrete time,
  /// and at a negative one in continuous time.
  tensor3<T> A() const { return padded(&StateSpace<Complex>::A, order(), order(), idle_pole()); }
  tensor3<T> B() const { return padded(&StateSpace<Complex>::B, order(), inputs(), 0); }
  tensor3<T> C() const { return padded(&StateSpace<Complex>::C, outputs(), order(), 0); }
  tensor3<T> D() const { return padded(&StateSpace<Complex>::D, outputs(), inputs(), 0); }
  /// The identity where there is no mass matrix.
  tensor3<T> E() const { return padded(&StateSpace<Complex>::E, order(), order(), 1); }

  /// Prints the time base, the sizes and any warnings.
  friend std::ostream& operator<<(std::ostream& stream, detail::Printed<TPDS> system) {
    return stream << detail::system_summary("TPDS", system.value);
  }

 private:
  friend struct detail::SystemAccess;

  /// The pole of the states that pad a short slice.
  real_t<T> idle_pole() const {
    real_t<T> size = 0;
    for (const auto& g : slices_) size = std::max(size, detail::max_abs(g.A));
    // A pole as large as the other entries stays stable under the rounding of an inverse FFT.
    return time_.is_discrete() ? 0 : size > 0 ? -size : -1;
  }

  static Matrix<Complex> padded(const Matrix<Complex>& own, Index rows, Index cols, real_t<T> diagonal) {
    Matrix<Complex> result = detail::shifted<Complex>(Matrix<Complex>::Zero(rows, cols), diagonal);
    result.topLeftCorner(own.rows(), own.cols()) = own;
    return result;
  }

  tensor3<T> padded(Matrix<Complex> StateSpace<Complex>::*part, Index rows, Index cols,
                    real_t<T> diagonal) const {
    return detail::gather_tensor<T>(rows, cols, tubes_,
                                    [&](Index j) { return padded(slice(j).*part, rows, cols, diagonal); });
  }

  std::vector<StateSpace<Complex>> slices_;
  Index tubes_ = 1;
  TimeBase time_;
  bool is_transformed_ = false;  ///< Whether the slices came from tensors, and so through an FFT.
  std::vector<std::string> warnings_;
};

}}  // namespace tpds

namespace tpds::detail { inline namespace TPDS_ABI {

struct SystemAccess {
  template <class T>
  static FftRounding rounding(const TPDS<T>& system, FftDirection direction) {
    return system.is_transformed_ ? fft_rounding(system.slices_, direction) : FftRounding{};
  }

  /// For slices that were cut from those of a system that came from tensors.
  template <class T>
  static TPDS<T> as_transformed(TPDS<T> system) {
    system.is_transformed_ = system.tubes() > 1;
    return system;
  }
};

/// That which made the system's slices.
template <class T>
FftRounding fft_rounding(const TPDS<T>& system) {
  return SystemAccess::rounding(system, FftDirection::forward);
}

/// That of reading the entries of the system's tensors, as saving it does.
template <class T>
FftRounding inverse_fft_rounding(const TPDS<T>& system) {
  const TPDS<T> even(system.A(), system.B(), system.C(), system.D());
  return SystemAccess::rounding(system.has_mass() ? even.with_mass(system.E()) : even,
                                FftDirection::backward);
}

/// A copy of one slice, in the scalar that its arithmetic runs in.
template <class S, class T>
StateSpace<S> model_of(Slice<S> slice, const TPDS<T>& system) {
  return convert<S>(system.slice(slice.index));
}

/// The values of body(StateSpace<S>), by stored slice.
template <class Result, class T, class Body>
std::vector<Result> map_models(const TPDS<T>& system, const Body& body) {
  return map_slices<T, Result>(system.tubes(), cubic(system.order()),
                               [&](auto slice) { return body(model_of(slice, system)); });
}

/// The system whose slices are body(Slice<S>{j}).
template <class T, class Body>
TPDS<T> build_system(Index tubes, TimeBase time, double work, const Body& body) {
  auto slices = map_slices<T, StateSpace<complex_t<T>>>(tubes, work, [&](auto slice) {
    auto g = body(slice);
    require_no_overflow(g, "the system");
    return convert<complex_t<T>>(std::move(g));
  });
  return TPDS<T>::from_slices(std::move(slices), tubes, time);
}

inline void require_discrete(TimeBase time, const char* what) {
  if (time.is_continuous())
    throw InvalidArgument(
        what, " needs a discrete system, but this one is continuous; convert it with to_discrete()");
}

}}  // namespace tpds::detail
