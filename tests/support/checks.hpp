#pragma once

#include <cstdlib>
#include <string>
#include <tpds/tpds.hpp>

#include "support/catch.hpp"
#include "support/reference.hpp"

#define ALL_SCALARS float, double, std::complex<float>, std::complex<double>

namespace testing {

using namespace tpds;
using reference::Dense;
using reference::gap;
using reference::product;

/// The rounding of a backward stable method on a matrix of this order, in T.
template <class T = double>
double rounding(Index order) {
  return 16 * static_cast<double>(std::max<Index>(order, 1)) * std::numeric_limits<real_t<T>>::epsilon();
}

/// The block circulant matrix, built by the reference from the tensor's entries.
template <class T>
Dense dense(const tensor3<T>& a) {
  const std::vector<T> data = a.to_vector();
  return reference::circulant({data.begin(), data.end()}, a.rows(), a.cols(), a.tubes());
}

/// A matrix with one frontal slice, written by rows.
inline tensor3<double> matrix(std::initializer_list<std::initializer_list<double>> rows) {
  return tensor3<double>(Matrix<double>(rows));
}

inline tensor3<double> tube(const std::vector<double>& entries) {
  return {1, 1, std::ssize(entries), entries.data()};
}

/// The tensor whose entries are entry(i, j, k).
template <class T = double>
tensor3<T> tabulate(Index rows, Index cols, Index tubes, const std::function<T(Index, Index, Index)>& entry) {
  std::vector<T> data;
  for (Index at = 0; at < rows * cols * tubes; ++at)
    data.push_back(entry(at % rows, at / rows % cols, at / rows / cols));
  return {rows, cols, tubes, data.data()};
}

inline bool mentions(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

inline bool mentions(const std::vector<std::string>& texts, const std::string& part) {
  return std::any_of(texts.begin(), texts.end(),
                     [&](const std::string& text) { return mentions(text, part); });
}

/// Checks that `action` throws this kind of error, with all of these words.
template <class Kind = InvalidArgument>
void check_error(const std::function<void()>& action, const std::vector<std::string>& words) {
  std::string text = "nothing was thrown";
  try {
    action();
  } catch (const Kind& error) {
    text = error.what();
  }
  for (const std::string& word : words) {
    INFO('"' << text << "\" should have \"" << word << '"');
    CHECK(mentions(text, word));
  }
}

/// A number from the environment.
inline std::uint64_t setting(const char* name, std::uint64_t otherwise) {
  const char* const text = std::getenv(name);
  return text != nullptr ? std::stoull(text) : otherwise;
}

}  // namespace testing
