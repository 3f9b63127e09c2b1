#pragma once

#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/io/array.hpp"
#include "tpds/system/detail/sequence.hpp"
#include "tpds/tensor/sparse_tensor3.hpp"
#include "tpds/tensor/tensor3.hpp"

namespace tpds::io { inline namespace TPDS_ABI {

/// A matrix as a file holds it.
template <Scalar T>
Array to_array(const Matrix<T>& a) {
  Array array{.shape = {a.rows(), a.cols()}};
  for (const T value : std::span(a.data(), static_cast<size_t>(a.size()))) {
    array.real.push_back(std::real(value));
    if (detail::is_complex<T>) array.imag.push_back(std::imag(value));
  }
  return array;
}

/// A tensor as a rows×cols×tubes array, or as a matrix where s = 1.
template <Scalar T>
Array to_array(const tensor3<T>& a) {
  Matrix<T> entries(a.rows(), a.cols() * a.tubes());
  a.copy_to(entries.data());
  Array array = to_array(entries);
  if (a.tubes() > 1) array.shape = {a.rows(), a.cols(), a.tubes()};
  return array;
}

/// A sequence of tensors as a rows×cols×tubes×N array.
template <Scalar T>
Array to_array(const std::vector<tensor3<T>>& terms) {
  detail::require_uniform("the sequence", terms);
  const tensor3<T>& first = terms[0];
  Matrix<T> entries(first.rows() * first.cols() * first.tubes(), std::ssize(terms));
  for (Index k = 0; k < entries.cols(); ++k)
    terms[static_cast<size_t>(k)].copy_to(entries.data() + k * entries.rows());
  Array array = to_array(entries);
  array.shape = {first.rows(), first.cols(), first.tubes(), entries.cols()};
  return array;
}

/// A sparse tensor as the cell array of its frontal slices.
template <Scalar T>
std::vector<Array> to_cells(const sparse_tensor3<T>& a) {
  std::vector<Array> cells;
  for (Index k = 0; k < a.tubes(); ++k) {
    const SparseMatrix<T> slice = a.frontal_slice(k);
    std::vector<SparseEntry> entries;
    for (Index j = 0; j < slice.cols(); ++j) {
      for (typename SparseMatrix<T>::InnerIterator entry(slice, j); entry; ++entry)
        entries.push_back({entry.row(), j, entry.value()});
    }
    cells.push_back(sparse_array(a.rows(), a.cols(), std::move(entries), detail::is_complex<T>));
  }
  return cells;
}

}}  // namespace tpds::io

namespace tpds::detail { inline namespace TPDS_ABI {

inline bool has_imaginary_part(const io::Array& array) {
  return std::any_of(array.imag.begin(), array.imag.end(), [](double part) { return part != 0; });
}

/// The stored values in T, after checking that T can hold them.
template <class T>
std::vector<T> stored_values(const io::Array& array) {
  require_consistent(array);
  if (!is_complex<T> && has_imaginary_part(array))
    throw InvalidArgument("it is complex; expected real numbers, or a complex scalar type");
  std::vector<T> values(array.real.size());
  for (size_t i = 0; i < values.size(); ++i) {
    values[i] = static_cast<real_t<T>>(array.real[i]);
    if constexpr (is_complex<T>) values[i] = T(array.value(i));
  }
  return values;
}

template <class T>
std::vector<T> dense_values(const io::Array& array) {
  return array.is_sparse() ? stored_values<T>(io::to_dense(array)) : stored_values<T>(array);
}

/// The axes of an array, without trailing ones of length 1.
inline Index essential_rank(const io::Array& array) {
  Index rank = array.rank();
  while (rank > 0 && array.extent(rank - 1) == 1) --rank;
  return rank;
}

inline void require_rank(const io::Array& array, Index most) {
  if (essential_rank(array) > most)
    throw InvalidArgument("it is ", io::shape_text(array.shape), "; expected at most ", most, " axes");
}

template <class T>
SparseMatrix<T> sparse_matrix(const io::Array& array) {
  require_rank(array, 2);
  const std::vector<T> values = stored_values<T>(array);
  const Index rows = array.extent(0);
  require_index("the number of rows, columns or entries",
                std::max({rows, array.extent(1), std::ssize(values)}), std::numeric_limits<int>::max());
  require_memory(16 * static_cast<double>(rows + array.extent(1)), "a sparse matrix",
                 "check that its size is right");
  std::vector<Eigen::Triplet<T, Index>> entries;
  for_each_stored(array,
                  [&](Index row, Index column, size_t at) { entries.emplace_back(row, column, values[at]); });
  for (Index at = 0; !array.is_sparse() && at < std::ssize(values); ++at) {
    if (const T value = values[static_cast<size_t>(at)]; value != T(0))
      entries.emplace_back(at % rows, at / rows, value);
  }
  SparseMatrix<T> result(rows, array.extent(1));
  result.setFromTriplets(entries.begin(), entries.end());
  return result;
}

}}  // namespace tpds::detail

namespace tpds::io { inline namespace TPDS_ABI {

/// An array of up to three axes as a tensor.
template <Scalar T>
tensor3<T> to_tensor(const Array& array) {
  detail::require_rank(array, 3);
  return {array.extent(0), array.extent(1), array.extent(2), detail::dense_values<T>(array).data()};
}

/// A rows×cols×tubes×N array as a sequence of N tensors.
template <Scalar T>
std::vector<tensor3<T>> to_sequence(const Array& array) {
  detail::require_rank(array, 4);
  if (array.empty()) throw InvalidArgument("it is " + shape_text(array.shape) + "; expected some entries");
  const std::vector<T> values = detail::dense_values<T>(array);
  const Index size = array.extent(0) * array.extent(1) * array.extent(2);
  std::vector<tensor3<T>> terms;
  try {
    for (Index k = 0; k < array.extent(3); ++k)
      terms.emplace_back(array.extent(0), array.extent(1), array.extent(2), values.data() + k * size);
  } catch (const InvalidArgument& error) {
    throw InvalidArgument("in sample ", terms.size(), ", ", error.what());
  }
  return terms;
}

/// Cells of frontal slices as a sparse tensor. A 0×0 cell stands for a zero slice.
template <Scalar T>
sparse_tensor3<T> to_sparse_tensor(std::span<const Array> cells) {
  const auto is_given = [](const Array& cell) { return cell.extent(0) > 0 || cell.extent(1) > 0; };
  const auto first = std::find_if(cells.begin(), cells.end(), is_given);
  const bool none = first == cells.end();
  sparse_tensor3<T> result(none ? 0 : first->extent(0), none ? 0 : first->extent(1), std::ssize(cells));
  for (const Array& cell : cells) {
    if (is_given(cell)) result.set_frontal_slice(&cell - cells.data(), detail::sparse_matrix<T>(cell));
  }
  return result;
}

}}  // namespace tpds::io
