#pragma once

#include <algorithm>
#include <functional>
#include <numeric>
#include <vector>

#include "tpds/core/memory.hpp"
#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/cyclic/detail/face_tie.hpp"
#include "tpds/linalg/product.hpp"
#include "tpds/tensor/detail/slices.hpp"

#ifdef TPDS_USE_CHOLMOD
#include "tpds/cyclic/detail/cholesky_cholmod.hpp"
#else
#include "tpds/cyclic/detail/cholesky_eigen.hpp"
#endif

namespace tpds::detail { inline namespace TPDS_CYCLIC_ABI {

/// K + shift·M is not positive definite, which a larger shift may cure.
struct ShiftTooSmall {};

/// Runs `body` with BLAS held to one thread, so that its rounding does not depend on their number.
inline void on_one_thread(const std::function<void()>& body) {
  run_slices(1, 0, [&](Index) { body(); });
}

/// The work to state for jobs that are to go across threads, and never into BLAS's own.
inline constexpr double across_threads = 1e8;

/// Applies a real linear map to real or complex columns.
template <class S, class Map>
Matrix<S> on_real_parts(const Matrix<S>& x, const Map& map) {
  if (x.size() == 0) return x;
  if constexpr (is_complex<S>) {
    const Matrix<double> image = map(as_columns_of<double>(x));
    Matrix<S> result(image.rows(), x.cols());
    result.real() = image.leftCols(x.cols());
    result.imag() = image.rightCols(x.cols());
    return result;
  } else {
    return map(x);
  }
}

/// a·x for symmetric a. Four columns share each pass over a, and their sums stay in registers.
inline Matrix<double> symmetric_product(const SparseMatrix<double>& a, const Matrix<double>& x) {
  Matrix<double> result(x.rows(), x.cols());
  Eigen::Matrix4Xd panel = Eigen::Matrix4Xd::Zero(4, x.rows());
  for (Index first = 0; first < x.cols(); first += 4) {
    const Index width = std::min<Index>(4, x.cols() - first);
    panel.topRows(width) = x.middleCols(first, width).transpose();
    for (Index i = 0; i < a.cols(); ++i) {
      Eigen::Vector4d sum = Eigen::Vector4d::Zero();
      for (SparseMatrix<double>::InnerIterator entry(a, i); entry; ++entry)
        sum += entry.value() * panel.col(entry.row());
      for (Index k = 0; k < width; ++k) result(i, first + k) = sum[k];
    }
  }
  return result;
}

template <class S>
Matrix<S> real_product(const SparseMatrix<double>& a, const Matrix<S>& x) {
  return on_real_parts(x, [&](const Matrix<double>& columns) { return symmetric_product(a, columns); });
}

/// The squared frequencies K_ii/M_ii of the single dofs, which give a mesh its scale.
struct DofScale {
  explicit DofScale(const Sector& sector) {
    const Vector<double> stiffness = sector.K().diagonal(), mass = sector.M().diagonal();
    std::vector<std::pair<double, double>> ratios;
    double total = 0;
    for (Index i = 0; i < sector.size(); ++i) {
      if (!std::isnormal(stiffness[i] / mass[i])) continue;
      ratios.emplace_back(stiffness[i] / mass[i], mass[i]);
      total += mass[i];
    }
    if (ratios.empty() && stiffness.sum() > 0) ratios.emplace_back(stiffness.sum() / mass.sum(), 0);
    if (ratios.empty()) throw InvalidArgument("K is zero; expected some stiffness");
    std::sort(ratios.begin(), ratios.end());
    auto middle = ratios.begin();
    for (double below = middle->second; below < total / 2; below += middle->second) ++middle;
    median = middle->first;
    // True modes end near the stiffest dof. The rounding of a singular M makes false ones near 1e14·median.
    massless = std::min(1e6 * ratios.back().first, 1e11 * median);
  }

  double median;    ///< By mass, so that neither dummy masses nor penalty springs move it.
  double massless;  ///< A motion with a squared frequency above this has no mass.
};

/// A sector whose interior is factored once for all nodal diameters, with its faces last:
///
///     K + shift·M = L·diag(I, face_stiffness)·Lᵀ.
///
/// Vectors have their rows in that order, which place_of() gives.
class Substructure {
 public:
  /// @throws ShiftTooSmall
  Substructure(const Sector& sector, const FaceTie& tie, double relative_shift)
      : sector_(sector), tie_(tie), scale_(sector), shift_(relative_shift * scale_.median) {
    const Index faces = std::ssize(tie.rows());
    require_memory(static_cast<double>(faces * faces) * (16 + 20 * threads()),
                   "the dense problem on the cut faces", "use fewer threads, or a coarser mesh on the faces");
    order_rows();
    mass_ = sector.M().twistedBy(places_);
    SparseMatrix<double> shifted;
    shifted = SparseMatrix<double>(sector.K() + shift_ * sector.M()).twistedBy(places_);

    // Springs to the ground keep the factor definite while the faces are free, and come off again after.
    Vector<double> springs = Vector<double>::Zero(size());
    for (const int row : tie.rows()) {
      const double own = sector.K().coeff(row, row) + scale_.median * sector.M().coeff(row, row);
      springs[place_of(row)] = own > 0 ? own : 1;
    }
    if (!factor_.factor(sorted(shifted) + SparseMatrix<double>(springs.asDiagonal()))) throw ShiftTooSmall();
    const Matrix<double> corner = factor_.take_corner(faces);
    face_stiffness_ = multiply(corner, corner.adjoint());
    face_stiffness_.diagonal() -= springs.tail(faces);
  }

  const Sector& sector() const { return sector_; }
  const FaceTie& tie() const { return tie_; }
  const DofScale& scale() const { return scale_; }
  double shift() const { return shift_; }
  Index size() const { return sector_.size(); }
  Index interior() const { return size() - face_stiffness_.rows(); }
  Index place_of(Index row) const { return places_.indices()[row]; }
  const Matrix<double>& face_stiffness() const { return face_stiffness_; }

  template <class S>
  Matrix<S> in_sector_order(const Matrix<S>& x) const {
    if (x.size() == 0) return x;
    return places_.transpose() * x;
  }

  template <class S>
  Matrix<S> in_own_order(const Matrix<S>& x) const {
    if (x.size() == 0) return x;
    return places_ * x;
  }

  template <class S>
  Matrix<S> times_mass(const Matrix<S>& x) const {
    return real_product(mass_, x);
  }

  /// From the sector's own K, and not from the factor.
  template <class S>
  Matrix<S> times_stiffness(const Matrix<S>& x) const {
    return in_own_order(real_product(sector_.K(), in_sector_order(x)));
  }

  /// L⁻¹·x, or L⁻ᵀ·x.
  template <class S>
  Matrix<S> solve(const Matrix<S>& x, bool transposed) const {
    return on_real_parts(x,
                         [&](const Matrix<double>& columns) { return factor_.solve(columns, transposed); });
  }

 private:
  /// Eigen leaves the rows of a permuted matrix unsorted, and a transpose sorts them.
  static SparseMatrix<double> sorted(const SparseMatrix<double>& symmetric) { return symmetric.transpose(); }

  void order_rows() {
    std::vector<int> inner(static_cast<size_t>(size()));
    std::iota(inner.begin(), inner.end(), 0);
    for (const int row : tie_.rows()) inner[static_cast<size_t>(row)] = -1;
    std::erase(inner, -1);
    const Index count = std::ssize(inner);

    places_.resize(size());
    int next = 0;
    for (const int row : inner) {
      if (sector_.K().coeff(row, row) == 0 && sector_.M().coeff(row, row) == 0) {
        throw InvalidArgument("dof ", sector_.dofs()[static_cast<size_t>(row)].text(),
                              " has neither stiffness nor mass; clamp it");
      }
      places_.indices()[row] = next++;
    }
    for (const int row : tie_.rows()) places_.indices()[row] = next++;
    if (count == 0) return;

    SparseMatrix<double> pattern;
    pattern = SparseMatrix<double>(sector_.K() + sector_.M()).twistedBy(places_);
    next = 0;
    for (const int i : elimination_order(sorted(pattern).topLeftCorner(count, count)))
      places_.indices()[inner[static_cast<size_t>(i)]] = next++;
  }

  const Sector& sector_;
  const FaceTie& tie_;
  DofScale scale_;
  double shift_;
  Eigen::PermutationMatrix<Eigen::Dynamic> places_;
  SparseMatrix<double> mass_;
  SparseCholesky factor_;
  Matrix<double> face_stiffness_;
};

/// Runs `body` on the sector's substructure, with the least shift that covers the rounding of a singular K.
inline void with_substructure(const Sector& sector, const FaceTie& tie,
                              const std::function<void(const Substructure&)>& body) {
  // These suit exports of about 14, 8 and 6 digits.
  for (const double relative_shift : {1e-10, 1e-7, 1e-4}) {
    try {
      std::optional<Substructure> parts;
      on_one_thread([&] { parts.emplace(sector, tie, relative_shift); });
      return body(*parts);
    } catch (const ShiftTooSmall&) {
      continue;
    }
  }
  throw NumericalFailure(
      "K + shift*M is not positive definite: the structure has buckled under its prestress, K holds Lagrange "
      "multipliers, or some motion has neither stiffness nor mass, as an hourglass mode of "
      "reduced-integration "
      "elements may");
}

}}  // namespace tpds::detail
