// Single operations, and the BLAS's own GEMM on the slices of the same t-product.

#include <benchmark/benchmark.h>

#include <tpds/tpds.hpp>

namespace {

using Tensor = tpds::tensor3<double>;
using tpds::Index;
namespace detail = tpds::detail;
constexpr Index size = 512, tubes = 16;

void t_product(benchmark::State& state) {
  const Tensor a = Tensor::random(size, size, tubes, 1), b = Tensor::random(size, size, tubes, 2);
  for ([[maybe_unused]] auto run : state) benchmark::DoNotOptimize(a * b);
}

template <class S>
struct Product {
  tpds::Matrix<S> a, b, c;

  void run() {
    detail::fortran::call(detail::fortran::gemm<S>, 'N', 'N', size, size, size, S(1), a.data(), size,
                          b.data(), size, S(0), c.data(), size);
  }
};

/// Real arithmetic on the two real slices, and results that exist already. The argument says whether the
/// threads go across slices or inside BLAS.
void bare_gemm(benchmark::State& state) {
  const Tensor a = Tensor::random(size, size, tubes, 1), b = Tensor::random(size, size, tubes, 2);
  std::vector<Product<std::complex<double>>> complex;
  std::vector<Product<double>> real;
  for (Index j = 1; j < tubes / 2; ++j)
    complex.push_back({a.fourier_slice(j), b.fourier_slice(j), a.fourier_slice(j)});
  for (const Index j : {Index{0}, tubes / 2})
    real.push_back({a.fourier_slice(j).real(), b.fourier_slice(j).real(), a.fourier_slice(j).real()});
  const bool across = state.range(0) == 1;
  const detail::ThreadScope scope(across ? tpds::threads() : 1, across ? 1 : tpds::threads());
  for ([[maybe_unused]] auto run : state) {
    detail::parallel_for(a.stored_slices(), across ? tpds::threads() : 1, [&](Index j) {
      const auto at = static_cast<size_t>(j);
      at < complex.size() ? complex[at].run() : real[at - complex.size()].run();
    });
  }
}

void fourier_transform(benchmark::State& state) {
  const std::vector<double> entries = Tensor::random(size, size, tubes, 1).to_vector();
  for ([[maybe_unused]] auto run : state) benchmark::DoNotOptimize(Tensor(size, size, tubes, entries.data()));
}

void t_svd(benchmark::State& state) {
  const Tensor a = Tensor::random(100, 100, 9, 1);
  for ([[maybe_unused]] auto run : state) benchmark::DoNotOptimize(tpds::tsvd(a));
}

BENCHMARK(t_product)->UseRealTime()->Unit(benchmark::kMillisecond);
BENCHMARK(bare_gemm)->Arg(0)->Arg(1)->UseRealTime()->Unit(benchmark::kMillisecond);
BENCHMARK(fourier_transform)->UseRealTime()->Unit(benchmark::kMillisecond);
BENCHMARK(t_svd)->UseRealTime()->Unit(benchmark::kMillisecond);

}  // namespace
