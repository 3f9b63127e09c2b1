// The library's own macros. There is no include guard: tpds.hpp undefines them, and every header that uses
// one includes this file directly.
#ifndef TPDS_NOINLINE
#ifdef __GNUC__
#define TPDS_NOINLINE [[gnu::noinline]]
#else
#define TPDS_NOINLINE
#endif
#endif

// Marks a function for AVX2 and FMA, whatever the program's flags; its caller asks the CPU first. MinGW
// cannot align its stack for that.
#if !defined(TPDS_AVX2) && defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32)
#define TPDS_AVX2 [[gnu::target("avx2,fma")]]
#endif

// The inline namespace of this configuration, so that files built with different back ends link into one
// program.
#ifndef TPDS_ABI
#if defined(TPDS_USE_LAPACK) && defined(TPDS_USE_UMFPACK) && defined(_OPENMP)
#define TPDS_ABI umfpack_openmp
#elif defined(TPDS_USE_LAPACK) && defined(TPDS_USE_UMFPACK)
#define TPDS_ABI umfpack_serial
#elif defined(TPDS_USE_LAPACK) && defined(_OPENMP)
#define TPDS_ABI lapack_openmp
#elif defined(TPDS_USE_LAPACK)
#define TPDS_ABI lapack_serial
#elif defined(_OPENMP)
#define TPDS_ABI eigen_openmp
#else
#define TPDS_ABI eigen_serial
#endif
#endif
