#pragma once

#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/core/band.hpp"
#include "tpds/linalg/svd.hpp"
#include "tpds/system/detail/system_response.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

inline void require_finite_point(std::complex<double> z) {
  if (!std::isfinite(z.real()) || !std::isfinite(z.imag()))
    throw InvalidArgument("the point is ", z, "; expected a finite number");
}

inline void require_below_nyquist(const Band& band, TimeBase time) {
  const double nyquist = std::numbers::pi / frequency_unit(time);
  if (time.is_discrete() && band.high() > nyquist * (1 + 4 * epsilon<double>)) {
    throw InvalidArgument("the band is ", band.text(), "; expected it to end by ", to_hz(nyquist), " Hz (",
                          nyquist, " rad/s), half the sampling rate of this discrete system");
  }
}

/// The boundary points of a user's frequencies.
template <class C>
std::vector<C> boundary_points(const std::vector<double>& frequencies, TimeBase time) {
  std::vector<C> points;
  for (const double frequency : frequencies) {
    if (!std::isfinite(frequency))
      throw InvalidArgument("frequency ", points.size(), " is ", frequency, "; expected a finite number");
    points.push_back(boundary_point<C>(frequency * frequency_unit(time), time));
  }
  return points;
}

/// The complex tensor whose Fourier slice j is stored(j, z). A conjugate slice at z is the conjugate of its
/// stored one at the conjugate of z.
template <class T, class Stored>
tensor3<complex_t<T>> transfer_tensor(Index rows, Index cols, Index tubes, double work, complex_t<T> z,
                                      const Stored& stored) {
  using C = complex_t<T>;
  require_finite_point(z);
  const Spectrum<T> spectrum{tubes};
  return build_tensor<C>(rows, cols, tubes, work, [&](auto slice) -> Matrix<C> {
    if (slice.index < spectrum.stored()) return stored(slice.index, z);
    return stored(spectrum.stored_index(slice.index), std::conj(z)).conjugate();
  });
}

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// G(z) = C*(z·E − A)⁻¹*B + D, as an l×m×s tensor.
///
/// @throws NumericalFailure if z is a pole.
template <Scalar T>
tensor3<complex_t<T>> transfer_function(const TPDS<T>& system, std::type_identity_t<complex_t<T>> z) {
  return detail::transfer_tensor<T>(
      system.outputs(), system.inputs(), system.tubes(), detail::cubic(system.order()) / 10, z,
      [&](Index j, complex_t<T> point) { return detail::transfer_at(system.slice(j), point); });
}

/// G at each frequency ω: at iω in continuous time, and at exp(iω·Ts) in discrete time, with Ts = 1 where
/// none is stated. One Schur form for each slice serves all of them.
template <Scalar T>
std::vector<tensor3<complex_t<T>>> frequency_response(const TPDS<T>& system,
                                                      const std::vector<double>& frequencies) {
  using Complex = complex_t<T>;
  const auto points = detail::boundary_points<Complex>(frequencies, system.time());
  const detail::SystemResponse<T> response(system);
  std::vector values(points.size(),
                     tensor3<Complex>::zeros(system.outputs(), system.inputs(), system.tubes()));
  const auto work =
      8 * static_cast<double>(system.order() * system.order() * system.inputs() * std::ssize(points));
  detail::for_each_slice_index<Complex>(system.tubes(), work, [&](Index j) {
    for (size_t k = 0; k < points.size(); ++k) values[k].mutable_fourier_slice(j) = response.at(j, points[k]);
  });
  return values;
}

}}  // namespace tpds
