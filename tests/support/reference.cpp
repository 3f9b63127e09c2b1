#include "reference.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <Eigen/SVD>
#include <algorithm>
#include <limits>
#include <numbers>
#include <stdexcept>

namespace reference {
namespace {

struct Svd {
  Dense u;
  std::vector<double> values;
  Dense v;
};

Svd svd(const Dense& a) {
  const Index n = std::max(a.rows(), a.cols());
  Dense square = Dense::Zero(n, n);
  square.topLeftCorner(a.rows(), a.cols()) = a;
  const Eigen::JacobiSVD<Dense, Eigen::NoQRPreconditioner> f(square,
                                                             Eigen::ComputeFullU | Eigen::ComputeFullV);
  if (f.info() != Eigen::Success) throw std::runtime_error("the reference SVD failed");
  const double* const values = f.singularValues().data();
  return {f.matrixU().topRows(a.rows()),
          {values, values + std::min(a.rows(), a.cols())},
          f.matrixV().topRows(a.cols())};
}

/// The first `count` columns, each times its value to this power.
Dense weighted(const Dense& vectors, const std::vector<double>& values, double power, Index count) {
  Dense result = vectors.leftCols(count);
  for (Index j = 0; j < count; ++j) result.col(j) *= std::pow(values[static_cast<size_t>(j)], power);
  return result;
}

Dense gramian_root(const Dense& a, const Dense& b, bool is_discrete) {
  const Svd f = svd(gramian(a, b, is_discrete));
  return weighted(f.u, f.values, 0.5, a.rows());
}

System project(const System& g, const Dense& Zc, const Dense& Zo, Index order) {
  const Svd f = svd(product(adjoint(Zo), Zc));
  const Dense p = product(Zc, weighted(f.v, f.values, -0.5, order));
  const Dense q = adjoint(product(Zo, weighted(f.u, f.values, -0.5, order)));
  return {product(q, product(g.A, p)), product(q, g.B), product(g.C, p), g.D, g.is_discrete};
}

Dense krylov(const Dense& a, Dense x, Index last) {
  Dense all(x.rows(), x.cols() * (last + 1));
  for (Index k = 0; k <= last; ++k, x = product(a, x)) all.middleCols(k * x.cols(), x.cols()) = x;
  return all;
}

}  // namespace

Dense circulant(const std::vector<Complex>& data, Index rows, Index cols, Index tubes) {
  Dense result(rows * tubes, cols * tubes);
  for (Index j = 0; j < result.cols(); ++j) {
    for (Index i = 0; i < result.rows(); ++i) {
      const Index slice = (i / rows - j / cols + tubes) % tubes;
      result(i, j) = data[static_cast<size_t>(i % rows + rows * (j % cols + cols * slice))];
    }
  }
  return result;
}

Dense product(const Dense& a, const Dense& b) { return a * b; }
Dense adjoint(const Dense& a) { return a.adjoint(); }
Dense eye(Index n) { return Dense::Identity(n, n); }
Dense sum(const Dense& a, const Dense& b, Complex factor) { return a + factor * b; }
Dense solve(const Dense& a, const Dense& b) { return a.size() == 0 ? b : Dense(a.partialPivLu().solve(b)); }

Dense exponential(const Dense& a) {
  const int squarings = std::max(0, std::ilogb(a.norm() + 1) + 1);
  Dense result = eye(a.rows()), term = result;
  for (int k = 1; k < 25; ++k) {
    term = product(term, a) * (std::ldexp(1.0, -squarings) / k);
    result = sum(result, term);
  }
  for (int k = 0; k < squarings; ++k) result = product(result, result);
  return result;
}

std::vector<double> singular_values(const Dense& a) {
  return a.size() == 0 ? std::vector<double>() : svd(a).values;
}

std::vector<Complex> eigenvalues(const Dense& a) {
  if (a.size() == 0) return {};
  const Eigen::ComplexSchur<Dense> f(a, false);
  if (f.info() != Eigen::Success) throw std::runtime_error("the reference Schur form failed");
  return {f.matrixT().diagonal().begin(), f.matrixT().diagonal().end()};
}

double gap(const Dense& a, const Dense& b) {
  if (a.rows() != b.rows() || a.cols() != b.cols()) return std::numeric_limits<double>::infinity();
  const double size = b.size() > 0 ? b.cwiseAbs().maxCoeff() : 0;
  if (size == 0) return a.norm();
  return Dense(sum(a, b, -1) * (1 / size)).norm() / Dense(b * (1 / size)).norm();
}

Dense transfer(const System& g, Complex z) {
  return sum(g.D, product(g.C, solve(sum(g.A, eye(g.A.rows()), -z), g.B)), -1);
}

Dense gramian(const Dense& a, const Dense& b, bool is_discrete) {
  if (!is_discrete) {
    const Dense shifted = sum(a, eye(a.rows()), -1);
    return gramian(solve(shifted, sum(a, eye(a.rows()))), solve(shifted, b) * std::numbers::sqrt2, true);
  }
  Dense x = product(b, adjoint(b));
  for (Dense power = a; power.norm() > 1e-20; power = product(power, power))
    x = sum(x, product(power, product(x, adjoint(power))));
  return x;
}

std::vector<double> hankel_values(const System& g) {
  return singular_values(product(adjoint(gramian_root(adjoint(g.A), adjoint(g.C), g.is_discrete)),
                                 gramian_root(g.A, g.B, g.is_discrete)));
}

System balanced_truncation(const System& g, Index order) {
  return project(g, gramian_root(g.A, g.B, g.is_discrete),
                 gramian_root(adjoint(g.A), adjoint(g.C), g.is_discrete), order);
}

System era(const System& g, Index T, Index L, Index order) {
  return project(g, krylov(g.A, g.B, T), krylov(adjoint(g.A), adjoint(g.C), L), order);
}

double hinf_norm(const System& g) {
  const auto gain = [&](double w) {
    return singular_values(transfer(g, g.is_discrete ? std::polar(1.0, w) : Complex(0, w)))[0];
  };
  double best = g.is_discrete ? 0 : singular_values(g.D)[0];
  const auto climb = [&](double at, double step) {
    double here = gain(at);
    for (int halvings = 0, moves = 0; halvings < 18 && moves < 200 && here > best / 2; ++moves) {
      const double left = gain(at - step), right = gain(at + step);
      if (std::max(left, right) > here) {
        at += left > right ? -step : step;
        here = std::max(left, right);
      } else {
        step /= 2;
        ++halvings;
      }
    }
    best = std::max(best, here);
  };
  for (const Complex pole : eigenvalues(g.A))
    climb(g.is_discrete ? std::arg(pole) : pole.imag(), g.is_discrete ? 1 - std::abs(pole) : -pole.real());
  for (int k = -6; k <= 6; ++k) climb(k / 2.0, 0.25);
  return best;
}

SampledError sampled_error(const System& g, const System& h) {
  std::vector<double> frequencies;
  for (int k = -6; k <= 6; ++k)
    frequencies.push_back(g.is_discrete ? k * std::numbers::pi / 6 : std::sinh(k));
  for (const System* system : {&g, &h}) {
    for (const Complex pole : eigenvalues(system->A)) {
      frequencies.push_back(g.is_discrete ? std::arg(pole) : pole.imag());
      if (!g.is_discrete) frequencies.push_back(10 * std::abs(pole));
    }
  }
  SampledError found;
  for (const double w : frequencies) {
    const Complex z = g.is_discrete ? std::polar(1.0, w) : Complex(0, w);
    const Dense miss = sum(transfer(g, z), transfer(h, z), -1);
    if (!miss.allFinite()) return {std::numeric_limits<double>::quiet_NaN(), 0};
    const Dense resolvent = solve(sum(g.A, eye(g.A.rows()), -z), eye(g.A.rows()));
    const double through = product(g.C, resolvent).norm() * product(resolvent, g.B).norm();
    found.gain = std::max(found.gain, singular_values(transfer(g, z))[0]);
    found.error = std::max(found.error, singular_values(miss)[0]);
    found.sensitivity = std::max(found.sensitivity, g.D.norm() + (g.A.norm() + std::abs(z)) * through);
  }
  return found;
}

double h2_norm(const System& g) {
  return std::sqrt(product(g.C, product(gramian(g.A, g.B, g.is_discrete), adjoint(g.C))).trace().real() +
                   g.D.squaredNorm());
}

}  // namespace reference
