#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/matrix.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

// The structure of a square matrix. Each of these ends within about one column where there is none.

/// The sets of states that a does not couple, as a modal model's modes are. Each is ascending.
template <class S>
std::vector<std::vector<Index>> uncoupled_sets(const Matrix<S>& a) {
  std::vector<Index> unseen(static_cast<size_t>(a.rows()));
  std::iota(unseen.rbegin(), unseen.rend(), 0);
  std::vector<std::vector<Index>> sets;
  while (!unseen.empty()) {
    std::vector<Index>& set = sets.emplace_back(1, unseen.back());
    unseen.pop_back();
    for (size_t next = 0; next < set.size() && !unseen.empty(); ++next) {
      const Index j = set[next];
      std::erase_if(unseen, [&](Index i) {
        const bool is_coupled = a(i, j) != S(0) || a(j, i) != S(0);
        if (is_coupled) set.push_back(i);
        return is_coupled;
      });
    }
    std::sort(set.begin(), set.end());
  }
  return sets;
}

/// Whether each entry is the conjugate of its mirror image, but for its own last bits.
template <class S>
bool is_entrywise_hermitian(const Matrix<S>& a) {
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = j; i < a.rows(); ++i) {
      if (magnitude(a(i, j) - conjugate(a(j, i))) > 4 * epsilon<S> * magnitude(a(i, j))) return false;
    }
  }
  return true;
}

/// How far above the diagonal a has entries.
template <class S>
Index upper_bandwidth(const Matrix<S>& a) {
  Index width = 0;
  for (Index j = a.cols() - 1; j > width; --j) {
    for (Index i = 0; i < j - width; ++i) {
      if (a(i, j) != S(0)) width = j - i;
    }
  }
  return width;
}

}}  // namespace tpds::detail
