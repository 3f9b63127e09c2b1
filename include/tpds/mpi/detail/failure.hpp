#pragma once

#include <array>
#include <complex>
#include <cstdio>
#include <new>

#include "tpds/core/errors.hpp"

namespace tpds::detail {

/// An exception as plain bytes of a fixed size, so that a rank that has no memory left can still send it.
class Failure {
 public:
  /// For a catch block.
  void take_current() noexcept {
    try {
      throw;
    } catch (const UnstableSystem& error) {
      record(Kind::unstable, error.what());
      slice_ = error.slice();
      pole_ = error.pole();
    } catch (const InvalidArgument& error) {
      record(Kind::invalid_argument, error.what());
    } catch (const NumericalFailure& error) {
      record(Kind::numerical, error.what());
    } catch (const LimitExceeded& error) {
      record(Kind::limit, error.what());
    } catch (const FileError& error) {
      record(Kind::file, error.what());
    } catch (const Cancelled&) {
      record(Kind::cancelled, "");
    } catch (const std::bad_alloc&) {
      record(Kind::limit, "a rank ran out of memory");
    } catch (const std::exception& error) {
      record(Kind::other, error.what());
    } catch (...) {
      record(Kind::other, "a callback threw something that is not a std::exception");
    }
  }

  [[noreturn]] void raise() const {
    const char* const what = text_.data();
    if (kind_ == Kind::unstable) throw UnstableSystem(what, slice_, pole_);
    if (kind_ == Kind::invalid_argument) throw InvalidArgument(what);
    if (kind_ == Kind::numerical) throw NumericalFailure(what);
    if (kind_ == Kind::limit) throw LimitExceeded(what);
    if (kind_ == Kind::file) throw FileError(what);
    if (kind_ == Kind::cancelled) throw Cancelled();
    throw Error(what);
  }

 private:
  enum class Kind { other, invalid_argument, numerical, limit, file, cancelled, unstable };

  void record(Kind kind, const char* what) {
    kind_ = kind;
    std::snprintf(text_.data(), text_.size(), "%.4095s", what);
  }

  Kind kind_ = Kind::other;
  Index slice_ = 0;
  std::complex<double> pole_{};
  std::array<char, 4096> text_{};
};

}  // namespace tpds::detail
