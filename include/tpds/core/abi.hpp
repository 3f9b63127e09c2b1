// The library's own macros. There is no include guard: tpds.hpp undefines them, and every header that uses
// one includes this file directly.
#ifndef TPDS_NOINLINE
#ifdef __GNUC__
#define TPDS_NOINLINE [[gnu::noinline]]
#else
#define TPDS_NOINLINE
#endif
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
