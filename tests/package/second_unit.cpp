// This unit is on the Eigen back end, whatever the other one is on.
#undef TPDS_USE_LAPACK

#include <tpds/io.hpp>
#include <tpds/mpi.hpp>

static_assert(!tpds::Scalar<int> && !tpds::Scalar<long double>);

double second_unit_norm() { return tpds::frobenius_norm(tpds::tensor3<double>::identity(1, 1)); }
