#include <sstream>

#include "support/checks.hpp"

namespace testing {

TEMPLATE_TEST_CASE("entries, tubes and frontal slices read back as they were built", "", float,
                   std::complex<double>) {
  using T = TestType;
  const Index s = GENERATE(1, 4, 7);
  const std::vector<T> data = tensor3<T>::random(2, 3, s, 1).to_vector();
  tensor3_builder<T> builder(2, 3, s);
  for (Index at = 6; at < 6 * s; ++at) builder(at % 2, at / 2 % 3, at / 6) = data[static_cast<size_t>(at)];
  builder.set_frontal_slice(0, Eigen::Map<const Matrix<T>>(data.data(), 2, 3));
  const tensor3<T> a = builder.build();
  for (Index at = 0; at < 6 * s; ++at) {
    const Index i = at % 2, j = at / 2 % 3, k = at / 6;
    for (const T found : {a(i, j, k), a.tube(i, j)[k], a.frontal_slice(k)(i, j)})
      CHECK(std::abs(found - data[static_cast<size_t>(at)]) <= rounding<T>(s));
  }
  CHECK(gap(dense(a.template cast<std::complex<float>>()), dense(a)) <= rounding<float>(s));
  check_error([&] { a(2, 0, 0); }, {"row is 2"});
  check_error([&] { builder(0, 0, s); }, {"frontal slice"});
}

TEST_CASE("a view of a temporary tensor outlives it") {
  const auto view = tube({1, 2}).fourier_slice(0);
  const auto other = tube({5, 6});  // Would reuse the memory.
  CHECK((view(0, 0) == 3.0 && other.fourier_slice(0)(0, 0) == 11.0));
}

TEST_CASE("a view of a tensor that was only cast to an rvalue is of that tensor") {
  auto a = tube({1, 2});
  const Eigen::Map<const Matrix<std::complex<double>>> view =
      static_cast<tensor3<double>&&>(a).fourier_slice(0);
  const auto copy = a;
  a.mutable_fourier_slice(0)(0, 0) = 7;
  CHECK((view(0, 0) == 7.0 && copy.fourier_slice(0)(0, 0) == 3.0));
}

namespace own_printing {

template <class Stream>
Stream& operator<<(Stream& stream, const tensor3<double>& /*a*/) {
  stream.put('!');
  return stream;
}

TEST_CASE("a program's own << is preferred") {
  std::ostringstream text;
  text << tube({1});
  CHECK(text.str() == "!");
}

}  // namespace own_printing

TEST_CASE("tensors and systems print, and a system keeps its slices and warnings in a cast") {
  TPDS<double> system(tube({0.5, 0.25, 0}), tube({1, 0, 0}), tube({1, 0, 0}));
  system.add_warning("assumed");
  const auto cast = system.cast<std::complex<float>>();
  CHECK(gap(dense(cast.A()), dense(system.A())) <= rounding<float>(3));
  std::ostringstream text;
  text << tube({4, 2}) << cast;
  CHECK(text.str() ==
        "1x1x2 tensor\nfrontal slice 0:\n4\nfrontal slice 1:\n2\n"
        "TPDS in discrete time with 3 states: n = 1, m = 1, l = 1, s = 3\n  warning: assumed\n");
}

}  // namespace testing
