#pragma once

#include <span>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/tensor/tensor3.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

// A sequence of tensors over time. One slice of it is a matrix with the terms side by side.

/// Checks that a sequence has at least one term, and that all have the first one's sizes.
template <class T>
void require_uniform(const char* name, const std::vector<tensor3<T>>& terms) {
  if (terms.empty()) throw InvalidArgument(name, " is empty; expected at least one term");
  const tensor3<T>& first = terms[0];
  for (const auto& term : terms) {
    if (term.rows() == first.rows() && term.cols() == first.cols() && term.tubes() == first.tubes()) continue;
    throw InvalidArgument(name, "[", &term - terms.data(), "] is ", term.shape(), "; expected ",
                          first.shape(), ", as ", name, "[0] is");
  }
}

/// The zero tensor of a sequence's sizes.
template <class T>
tensor3<T> zero_like(const char* name, const std::vector<tensor3<T>>& terms) {
  require_uniform(name, terms);
  return tensor3<T>::zeros(terms[0].rows(), terms[0].cols(), terms[0].tubes());
}

/// The largest part of any Fourier coefficient of the first `count` terms.
template <class T>
double largest_entry(const std::vector<tensor3<T>>& terms, Index count) {
  double largest = 0;
  for (const auto& term : std::span(terms).first(static_cast<size_t>(count))) {
    for (Index j = 0; j < term.stored_slices(); ++j)
      largest = std::max<double>(largest, max_abs(slice_copy(term, j)));
  }
  return largest;
}

/// The first `count` terms of one slice, side by side.
template <class S, class T>
Matrix<S> side_by_side(Slice<S> slice, const std::vector<tensor3<T>>& terms, Index count) {
  Matrix<S> result(terms[0].rows(), terms[0].cols() * count);
  for (Index k = 0; k < count; ++k)
    result.middleCols(k * terms[0].cols(), terms[0].cols()) = slice.of(terms[static_cast<size_t>(k)]);
  return result;
}

template <class S, class T>
Matrix<S> side_by_side(Slice<S> slice, const std::vector<tensor3<T>>& terms) {
  return side_by_side(slice, terms, std::ssize(terms));
}

/// The sequence of `count` rows×cols×tubes tensors whose slices, side by side, are body(Slice<S>{j}).
template <class T, class Body>
std::vector<tensor3<T>> build_sequence(Index count, Index rows, Index cols, Index tubes, double work,
                                       const Body& body) {
  require_at_least("the number of terms", count, 0);
  require_memory(static_cast<double>(count) *
                     (static_cast<double>(rows * cols * tubes) * sizeof(complex_t<T>) + sizeof(tensor3<T>)),
                 "the sequence", "ask for fewer terms");
  std::vector terms(static_cast<size_t>(count), tensor3<T>::zeros(rows, cols, tubes));
  for_each_slice<T>(tubes, work, [&](auto slice) {
    const auto all = body(slice);
    for (Index k = 0; k < count; ++k)
      slice.store(terms[static_cast<size_t>(k)], all.middleCols(k * cols, cols));
  });
  return terms;
}

/// [x, a·x, a²·x, …] with `count` terms.
template <class S>
Matrix<S> krylov_sequence(const Matrix<S>& a, const Matrix<S>& x, Index count) {
  const Index m = x.cols();
  Matrix<S> terms(x.rows(), m * count);
  if (count > 0) terms.leftCols(m) = x;
  for (Index k = 1; k < count; ++k)
    assign_product(terms.middleCols(k * m, m), a, terms.middleCols((k - 1) * m, m));
  return terms;
}

}}  // namespace tpds::detail
