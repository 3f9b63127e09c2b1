#pragma once

#include <cstdint>
#include <ostream>
#include <random>
#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/core/memory.hpp"
#include "tpds/linalg/product.hpp"
#include "tpds/tensor/detail/fourier.hpp"
#include "tpds/tensor/detail/shared_matrix.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

template <class T>
void require_tensor_size(Index rows, Index cols, Index tubes) {
  require_at_least("the number of rows", rows, 0);
  require_at_least("the number of columns", cols, 0);
  require_at_least("the tube length", tubes, 1);
  const double entries = static_cast<double>(rows) * static_cast<double>(cols);
  require_memory(entries * static_cast<double>(spectrum_length<T>(tubes)) * sizeof(complex_t<T>),
                 "a dense tensor", "keep large models sparse (sparse_tensor3)");
}

/// The operand of our <<. It takes a conversion, so that any << of a program's own is the better match.
template <class Value>
struct Printed {
  Printed(const Value& printed) : value(printed) {}  // NOLINT(google-explicit-constructor)
  const Value& value;
};

}}  // namespace tpds::detail

namespace tpds { inline namespace TPDS_ABI {

/// A rows×cols×tubes tensor under the t-product, held as its Fourier slices.
///
/// Fourier slice j is Σₖ (frontal slice k)·exp(−2πi·jk/s), as MATLAB's `fft(A, [], 3)` gives it. For real T,
/// slice s − j is the conjugate of slice j, and only the first s/2 + 1 are stored.
template <Scalar T>
class tensor3 {
 public:
  using value_type = T;
  using Complex = complex_t<T>;

  /// The empty 0×0×1 tensor.
  tensor3() { spectrum_->resize(0, 1); }

  /// From column-major frontal slices, as in MATLAB: (i, j, k) is data[i + rows·(j + cols·k)].
  /// @throws InvalidArgument for a NaN or an infinity, naming its place.
  tensor3(Index rows, Index cols, Index tubes, const T* data) : tensor3(rows, cols, tubes) { load(data); }

  /// From its frontal slices.
  explicit tensor3(const std::vector<Matrix<T>>& slices) {
    detail::require_at_least("the number of frontal slices", std::ssize(slices), 1);
    *this = tensor3(slices[0].rows(), slices[0].cols(), std::ssize(slices));
    std::vector<T> data;
    for (const auto& slice : slices) {
      if (slice.rows() != rows_ || slice.cols() != cols_) {
        throw InvalidArgument("frontal slice ", &slice - slices.data(), " is ", slice.rows(), "x",
                              slice.cols(), "; expected ", rows_, "x", cols_, ", as slice 0 is");
      }
      data.insert(data.end(), slice.data(), slice.data() + slice.size());
    }
    load(data.data());
  }

  /// An ordinary matrix, as a tensor with one frontal slice.
  explicit tensor3(const Matrix<T>& matrix) : tensor3(matrix.rows(), matrix.cols(), 1, matrix.data()) {}

  static tensor3 zeros(Index rows, Index cols, Index tubes) {
    tensor3 result = uninitialized(rows, cols, tubes);
    std::fill_n(result.spectrum_->data(), result.spectrum_->size(), Complex(0));
    return result;
  }

  /// The identity of the t-product: I as the first frontal slice, and zero behind it.
  static tensor3 identity(Index n, Index tubes) {
    tensor3 result = zeros(n, n, tubes);
    for (Index i = 0; i < n; ++i) result.spectrum_->row(i * (n + 1)).setOnes();
    return result;
  }

  /// Independent standard normal entries; for complex T, both parts. A seed gives the same draws everywhere.
  static tensor3 random(Index rows, Index cols, Index tubes, std::uint64_t seed) {
    tensor3 result(rows, cols, tubes);
    std::mt19937_64 engine(seed);
    result.load(detail::random_matrix<T>(rows * cols, tubes, engine).data());
    return result;
  }

  /// A tensor whose every stored slice the caller fills through mutable_fourier_slice().
  static tensor3 uninitialized(Index rows, Index cols, Index tubes) {
    tensor3 result(rows, cols, tubes);
    result.spectrum_->resize(rows * cols, detail::spectrum_length<T>(tubes));
    return result;
  }

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  Index tubes() const { return tubes_; }
  /// s for complex T, and s/2 + 1 for real T.
  Index stored_slices() const { return spectrum_->cols(); }
  /// The sizes as text, such as "3x2x8".
  std::string shape() const { return detail::message(rows_, "x", cols_, "x", tubes_); }

  /// Stored Fourier slice j, without a copy.
  Eigen::Map<const Matrix<Complex>> fourier_slice(Index j) const& {
    detail::require_index("the stored Fourier slice", j, stored_slices());
    return {spectrum_->data() + j * spectrum_->rows(), rows_, cols_};
  }

  /// The same of a temporary, such as system.A(), as a view that keeps the entries alive.
  detail::OwningView<Complex> fourier_slice(Index j) const&& { return {fourier_slice(j), spectrum_.storage}; }

  /// The same, to write to. For real T, slices 0 and s/2 must stay real.
  Eigen::Map<Matrix<Complex>> mutable_fourier_slice(Index j) {
    detail::require_index("the stored Fourier slice", j, stored_slices());
    return {spectrum_->data() + j * spectrum_->rows(), rows_, cols_};
  }

  /// Writes all rows·cols·tubes entries in the constructor's layout. Costs one inverse FFT.
  void copy_to(T* data) const { detail::from_fourier(*spectrum_, tubes_, data); }

  std::vector<T> to_vector() const {
    std::vector<T> data(static_cast<size_t>(rows_ * cols_ * tubes_));
    copy_to(data.data());
    return data;
  }

  std::vector<Matrix<T>> frontal_slices() const {
    const std::vector<T> data = to_vector();
    std::vector<Matrix<T>> slices;
    for (Index k = 0; k < tubes_; ++k) {
      slices.emplace_back(Eigen::Map<const Matrix<T>>(data.data() + k * rows_ * cols_, rows_, cols_));
    }
    return slices;
  }

  /// Frontal slice k, by one pass over the Fourier slices.
  Matrix<T> frontal_slice(Index k) const {
    detail::require_index("the frontal slice", k, tubes_);
    Matrix<T> slice(rows_, cols_);
    detail::frontal_entries(*spectrum_, tubes_, k, 0, slice.size(), slice.data());
    return slice;
  }

  /// One entry, in O(s).
  T operator()(Index i, Index j, Index k) const {
    detail::require_index("the frontal slice", k, tubes_);
    T entry{};
    detail::frontal_entries(*spectrum_, tubes_, k, place(i, j), 1, &entry);
    return entry;
  }

  /// The entries (i, j, 0) … (i, j, s − 1).
  Vector<T> tube(Index i, Index j) const {
    Vector<T> entries(tubes_);
    detail::from_fourier<T>(spectrum_->row(place(i, j)), tubes_, entries.data());
    return entries;
  }

  /// The same entries in another precision, or as complex numbers.
  template <Scalar U>
  tensor3<U> cast() const {
    static_assert(detail::is_complex<U> || !detail::is_complex<T>, "a cast does not drop imaginary parts");
    auto result = tensor3<U>::uninitialized(rows_, cols_, tubes_);
    for (Index j = 0; j < result.stored_slices(); ++j) {
      auto slice = detail::convert<complex_t<U>>(fourier_slice(detail::Spectrum<T>{tubes_}.stored_index(j)));
      if (j >= stored_slices()) slice = slice.conjugate();
      detail::Slice<complex_t<U>>{j}.store(result, slice);
    }
    return result;
  }

  tensor3& operator+=(const tensor3& other) { return add(other, 1); }
  tensor3& operator-=(const tensor3& other) { return add(other, -1); }

  tensor3& operator*=(T factor) {
    if (!detail::all_finite(&factor, 1)) {
      throw InvalidArgument("the factor is ", factor, "; expected a finite number");
    }
    return replace(*spectrum_ * factor);
  }

  tensor3& operator/=(T divisor) {
    if (divisor == T(0)) throw InvalidArgument("the divisor is 0; expected a nonzero number");
    return *this *= T(1) / divisor;
  }

  friend tensor3 operator+(tensor3 a, const tensor3& b) { return std::move(a += b); }
  friend tensor3 operator-(tensor3 a, const tensor3& b) { return std::move(a -= b); }
  friend tensor3 operator-(tensor3 a) { return std::move(a *= T(-1)); }
  friend tensor3 operator*(tensor3 a, T factor) { return std::move(a *= factor); }
  friend tensor3 operator*(T factor, tensor3 a) { return std::move(a *= factor); }
  friend tensor3 operator/(tensor3 a, T divisor) { return std::move(a /= divisor); }

  /// The t-product: the product of each pair of Fourier slices.
  friend tensor3 operator*(const tensor3& a, const tensor3& b) {
    if (a.cols_ != b.rows_ || a.tubes_ != b.tubes_) {
      throw InvalidArgument("cannot multiply ", a.shape(), " by ", b.shape(),
                            "; the inner sizes and the tube lengths must agree");
    }
    tensor3 c = uninitialized(a.rows_, b.cols_, a.tubes_);
    const double work = 8 * static_cast<double>(a.rows_ * a.cols_) * static_cast<double>(b.cols_);
    detail::for_each_slice<T>(a.tubes_, work, [&](auto slice) {
      if constexpr (detail::is_complex<detail::scalar_of<decltype(slice)>>) {
        auto product = c.mutable_fourier_slice(slice.index);
        detail::assign_product(product, a.fourier_slice(slice.index), b.fourier_slice(slice.index));
        if (!detail::all_finite(product.data(), product.size()))
          throw NumericalFailure("the product overflowed");
      } else {
        slice.store(c, detail::multiply(slice.of(a), slice.of(b)));
      }
    });
    return c;
  }

  /// Prints the sizes and each frontal slice, with the rounding of the FFT.
  friend std::ostream& operator<<(std::ostream& stream, detail::Printed<tensor3> a) {
    stream << a.value.shape() << " tensor\n";
    Index k = 0;
    for (const Matrix<T>& slice : a.value.frontal_slices())
      stream << "frontal slice " << k++ << ":\n" << slice << '\n';
    return stream;
  }

 private:
  /// Checks the sizes and allocates nothing.
  tensor3(Index rows, Index cols, Index tubes) : rows_(rows), cols_(cols), tubes_(tubes) {
    detail::require_tensor_size<T>(rows, cols, tubes);
  }

  Index place(Index i, Index j) const {
    detail::require_index("the row", i, rows_);
    detail::require_index("the column", j, cols_);
    return i + rows_ * j;
  }

  void load(const T* data) {
    const Index size = rows_ * cols_;
    if (data == nullptr && size > 0) throw InvalidArgument("the data of a " + shape() + " tensor is null");
    *spectrum_ = detail::to_fourier(data, size, tubes_);
    if (detail::all_finite(*spectrum_)) return;
    for (Index i = 0; i < size * tubes_; ++i) {
      if (detail::all_finite(data + i, 1)) continue;
      throw InvalidArgument("entry (", i % rows_, ", ", i / rows_ % cols_, ", ", i / size, ") of a ", shape(),
                            " tensor is ", data[i], "; expected a finite number");
    }
    throw NumericalFailure("the Fourier transform of a " + shape() + " tensor overflowed");
  }

  tensor3& add(const tensor3& other, real_t<T> sign) {
    if (rows_ != other.rows_ || cols_ != other.cols_ || tubes_ != other.tubes_) {
      throw InvalidArgument("cannot add " + shape() + " and " + other.shape() + "; the sizes must agree");
    }
    return replace(*spectrum_ + sign * (*other.spectrum_));
  }

  tensor3& replace(Matrix<Complex> spectrum) {
    detail::require_no_overflow(spectrum, "the result");
    *spectrum_ = std::move(spectrum);
    return *this;
  }

  Index rows_ = 0, cols_ = 0, tubes_ = 1;
  detail::SharedMatrix<Complex> spectrum_;  ///< One column for each stored Fourier slice.
};

}}  // namespace tpds

namespace tpds::detail { inline namespace TPDS_ABI {

template <class T>
double cubic(const tensor3<T>& a) {
  return 30 * static_cast<double>(a.rows() * a.cols()) * static_cast<double>(std::min(a.rows(), a.cols()));
}

/// The rows×cols×tubes tensor whose Fourier slices are body(Slice<S>{j}).
template <class T, class Body>
tensor3<T> build_tensor(Index rows, Index cols, Index tubes, double work, const Body& body) {
  auto result = tensor3<T>::uninitialized(rows, cols, tubes);
  for_each_slice<T>(tubes, work, [&](auto slice) { slice.store(result, body(slice)); });
  return result;
}

/// The same for light work that is alike on real and complex slices: body(j) gives a complex matrix.
template <class T>
tensor3<T> gather_tensor(Index rows, Index cols, Index tubes,
                         const std::function<Matrix<complex_t<T>>(Index)>& body) {
  auto result = tensor3<T>::uninitialized(rows, cols, tubes);
  for (Index j = 0; j < result.stored_slices(); ++j) Slice<complex_t<T>>{j}.store(result, body(j));
  return result;
}

/// A copy of Fourier slice j, for any j below s.
template <class T>
Matrix<complex_t<T>> slice_copy(const tensor3<T>& a, Index j) {
  Matrix<complex_t<T>> slice = Slice<complex_t<T>>{Spectrum<T>{a.tubes()}.stored_index(j)}.of(a);
  if (j >= a.stored_slices()) slice = slice.conjugate();
  return slice;
}

template <class Tensor>
void require_shape(const char* name, const Tensor& a, Index rows, Index cols, Index tubes,
                   const std::string& why) {
  if (a.rows() == rows && a.cols() == cols && a.tubes() == tubes) return;
  throw InvalidArgument(name, " is ", a.shape(), "; expected ", rows, "x", cols, "x", tubes, ", ", why);
}

template <class Tensor>
void require_square(const char* name, const Tensor& a) {
  if (a.rows() != a.cols())
    throw InvalidArgument(name, " is ", a.shape(), "; expected square frontal slices");
}

}}  // namespace tpds::detail
