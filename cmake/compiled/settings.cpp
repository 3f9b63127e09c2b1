// The macros on which a program and the compiled templates must agree. WriteHeader.cmake reads their values
// from this file's object, so they are those of the real build, whatever set its flags.

#include <Eigen/Core>

#define TEXT_OF(value) #value
#define SETTING(name) "\ntpds setting " #name " " TEXT_OF(name) "\n"

// clang-format off
const char* tpds_settings =
    // The back end.
    SETTING(TPDS_USE_LAPACK) SETTING(TPDS_USE_UMFPACK) SETTING(_OPENMP)
    // How Eigen lays out a matrix and frees it, which -march=native and AddressSanitizer change.
    SETTING(EIGEN_WORLD_VERSION) SETTING(EIGEN_MAJOR_VERSION) SETTING(EIGEN_MAX_ALIGN_BYTES)
    SETTING(EIGEN_DEFAULT_ALIGN_BYTES) SETTING(EIGEN_MALLOC_ALREADY_ALIGNED)
    // The standard containers.
    SETTING(_GLIBCXX_DEBUG) SETTING(_GLIBCXX_USE_CXX11_ABI) SETTING(_LIBCPP_VERSION)
    SETTING(_ITERATOR_DEBUG_LEVEL)
    // The names of constrained templates, which differ between compilers and their releases.
    SETTING(__GNUC__) SETTING(__clang_major__) SETTING(_MSC_VER);
// clang-format on
