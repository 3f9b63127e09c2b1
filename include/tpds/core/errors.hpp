#pragma once

#include <cmath>
#include <complex>
#include <locale>
#include <sstream>
#include <stdexcept>
#include <string>

#include "tpds/core/abi.hpp"
#include "tpds/core/scalar.hpp"

namespace tpds {
namespace detail {

template <class Value>
TPDS_NOINLINE void append(std::string& text, const Value& value) {
  std::ostringstream stream;
  stream.imbue(std::locale::classic());
  stream << value;
  text += stream.str();
}

/// Joins the parts as a stream prints them, whatever the global locale. They come by value, so that literals
/// of all lengths share one instantiation.
template <class... Parts>
TPDS_NOINLINE std::string message(Parts... parts) {  // NOLINT(performance-unnecessary-value-param)
  std::string text;
  (append(text, parts), ...);
  return text;
}

}  // namespace detail

/// The base of every exception that tpds throws.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;

  /// @private From the parts of its text, as a stream prints them. It is for the library's own use.
  template <class First, class Second, class... Rest>
  Error(First first, Second second, Rest... rest)  // NOLINT(performance-unnecessary-value-param)
      : std::runtime_error(detail::message(first, second, rest...)) {}
};

/// An argument has a wrong size or value. The message names it and says what was expected.
class InvalidArgument : public Error {
 public:
  using Error::Error;
};

/// A slice is singular, defective or indefinite, a result overflows, or an iteration does not converge.
class NumericalFailure : public Error {
 public:
  using Error::Error;
};

/// A job or a file is larger than the memory or a stated limit allows.
class LimitExceeded : public Error {
 public:
  using Error::Error;
};

/// A file is missing, broken, ambiguous or cannot be written.
class FileError : public Error {
 public:
  using Error::Error;
};

/// The progress callback asked to stop.
class Cancelled : public Error {
 public:
  Cancelled() : Error("cancelled") {}
};

/// The operation needs a stable system.
class UnstableSystem : public Error {
 public:
  UnstableSystem(const std::string& what, Index slice, std::complex<double> pole)
      : Error(what), slice_(slice), pole_(pole) {}

  /// The first Fourier slice that is not stable, counted from 0.
  Index slice() const { return slice_; }
  /// That slice's least stable pole.
  std::complex<double> pole() const { return pole_; }

 private:
  Index slice_;
  std::complex<double> pole_;
};

namespace detail {

inline std::string complex_text(std::complex<double> z) {
  if (std::abs(z.imag()) <= 1e-12 * std::abs(z.real())) return message(z.real());
  return message(z.real(), z.imag() < 0 ? "-" : "+", std::abs(z.imag()), "i");
}

inline void require_at_least(const char* name, Index value, Index least) {
  if (value < least) throw InvalidArgument(name, " is ", value, "; expected at least ", least);
}

inline void require_index(const char* name, Index value, Index count) {
  if (value < 0 || value >= count) {
    throw InvalidArgument(name, " is ", value, "; expected at least 0 and less than ", count);
  }
}

inline void require_non_negative(const char* name, double value) {
  if (!(value >= 0) || std::isinf(value)) {
    throw InvalidArgument(name, " is ", value, "; expected a finite number of at least 0");
  }
}

}  // namespace detail
}  // namespace tpds
