#pragma once

// Textbook methods on explicit matrices. They share no code with tpds, and are what its results are held to.

#include <Eigen/Core>
#include <complex>
#include <vector>

namespace reference {

using Complex = std::complex<double>;
using Dense = Eigen::MatrixXcd;
using Eigen::Index;

struct System {
  Dense A, B, C, D;
  bool is_discrete;
};

/// The block circulant matrix of column-major frontal slices.
Dense circulant(const std::vector<Complex>& data, Index rows, Index cols, Index tubes);
Dense product(const Dense& a, const Dense& b);
Dense adjoint(const Dense& a);
Dense eye(Index n);
/// a + factor·b.
Dense sum(const Dense& a, const Dense& b, Complex factor = 1);
Dense solve(const Dense& a, const Dense& b);
Dense exponential(const Dense& a);
std::vector<double> singular_values(const Dense& a);
std::vector<Complex> eigenvalues(const Dense& a);
/// ‖a − b‖/‖b‖ in the Frobenius norm; ‖a‖ where b is zero; infinite where the sizes differ.
double gap(const Dense& a, const Dense& b);

Dense transfer(const System& g, Complex z);
/// Solves a·x·aᴴ − x + b·bᴴ = 0, or a·x + x·aᴴ + b·bᴴ = 0, by summing its series.
Dense gramian(const Dense& a, const Dense& b, bool is_discrete);
std::vector<double> hankel_values(const System& g);
System balanced_truncation(const System& g, Index order);
/// ERA with horizons T and L on C·B, C·A·B, …, which BPOD equals.
System era(const System& g, Index T, Index L, Index order);
/// By a search at every pole's frequency and on a grid.
double hinf_norm(const System& g);
double h2_norm(const System& g);

/// The largest values at and beyond each pole's frequency and on a grid. A NaN at any of them is kept.
struct SampledError {
  double error = 0;  ///< ‖G − H‖₂.
  /// What a relative change of 1 in g's matrices does to G, to first order:
  /// ‖D‖ + (‖A‖ + |z|)·‖C·(z − A)⁻¹‖·‖(z − A)⁻¹·B‖.
  double sensitivity = 0;
  double gain = 0;  ///< ‖G‖₂.
};
SampledError sampled_error(const System& g, const System& h);

}  // namespace reference
