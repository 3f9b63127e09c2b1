#include "quad_oracle.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <numbers>
#include <stdexcept>

#include "reference.hpp"

namespace reference {
namespace {

#ifdef __SIZEOF_FLOAT128__
using Quad = __float128;
#else
using Quad = long double;
static_assert(std::numeric_limits<Quad>::digits >= 113, "the oracle needs quadruple precision");
#endif

struct Number {
  Quad re = 0, im = 0;
};

Number operator+(Number a, Number b) { return {a.re + b.re, a.im + b.im}; }
Number operator-(Number a, Number b) { return {a.re - b.re, a.im - b.im}; }
Number operator*(Number a, Number b) { return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }
Number conj(Number a) { return {a.re, -a.im}; }
Quad square(Number a) { return a.re * a.re + a.im * a.im; }
Number operator/(Number a, Number b) { return a * conj(b) * Number{1 / square(b)}; }
Complex narrow(Number a) { return {static_cast<double>(a.re), static_cast<double>(a.im)}; }
Number widen(Complex a) { return {a.real(), a.imag()}; }
double size(Number a) { return std::abs(narrow(a)); }

Number root(Number a) {
  Number x = widen(std::sqrt(narrow(a)));
  for (int step = 0; step < 2 && size(x) > 0; ++step) x = (x + a / x) * Number{0.5};
  return x;
}

/// exp(−2πi·k/s), by Newton's method on xˢ = 1.
Number root_of_unity(int k, int s) {
  Number x = widen(std::polar(1.0, -2 * std::numbers::pi * k / s));
  for (int step = 0; step < 3; ++step) {
    Number power{1};
    for (int i = 1; i < s; ++i) power = power * x;
    x = x - (power * x - Number{1}) / (power * Number{static_cast<Quad>(s)});
  }
  return x;
}

struct Table {
  int rows, cols;
  std::vector<Number> entries = std::vector<Number>(static_cast<size_t>(rows * cols));

  size_t place(Index i, Index j) const { return static_cast<size_t>(i + j * rows); }
  Number& operator()(int i, int j) { return entries[place(i, j)]; }
  Number operator()(int i, int j) const { return entries[place(i, j)]; }
};

Table fourier_slice(const std::vector<double>& data, int rows, int cols, int s, int j) {
  Table slice{rows, cols};
  const size_t count = slice.entries.size();
  for (int k = 0; k < s && !data.empty(); ++k) {
    const Number weight = root_of_unity(j * k % s, s);
    for (size_t i = 0; i < count; ++i)
      slice.entries[i] = slice.entries[i] + weight * Number{data[i + count * static_cast<size_t>(k)]};
  }
  return slice;
}

/// The unitary matrix whose first row is along (conj x, conj y).
struct Rotation {
  Number c{1}, s;

  Rotation(Number x, Number y) {
    const Number length = root({square(x) + square(y)});
    if (size(length) == 0) return;
    c = conj(x) / length;
    s = conj(y) / length;
  }

  void on_rows(Table& a, int i, int k) const {
    for (int j = 0; j < a.cols; ++j) {
      const Number x = a(i, j), y = a(k, j);
      a(i, j) = c * x + s * y;
      a(k, j) = conj(c) * y - conj(s) * x;
    }
  }

  void on_columns(Table& a, int j, int k) const {
    for (int i = 0; i < a.rows; ++i) {
      const Number x = a(i, j), y = a(i, k);
      a(i, j) = x * conj(c) + y * conj(s);
      a(i, k) = y * c - x * s;
    }
  }
};

/// a ← e⁻¹·a, by Givens rotations and back substitution.
void divide(Table e, Table& a) {
  for (int j = 0; j < e.cols; ++j) {
    for (int i = j + 1; i < e.rows; ++i) {
      const Rotation turn(e(j, j), e(i, j));
      turn.on_rows(e, j, i);
      turn.on_rows(a, j, i);
    }
  }
  for (int j = 0; j < a.cols; ++j) {
    for (int i = e.rows - 1; i >= 0; --i) {
      for (int k = i + 1; k < e.rows; ++k) a(i, j) = a(i, j) - e(i, k) * a(k, j);
      a(i, j) = a(i, j) / e(i, i);
    }
  }
}

double gain_of(const Table& g) {
  Dense value(g.rows, g.cols);
  std::transform(g.entries.begin(), g.entries.end(), value.data(), narrow);
  return std::min(g.rows, g.cols) == 1 ? value.norm() : singular_values(value)[0];
}

}  // namespace

/// One Fourier slice, with A triangular.
struct QuadSystem::Slice {
  Table a, b, c, d;
  bool is_discrete;

  void rotate(const Rotation& turn, int i, int k) {
    turn.on_rows(a, i, k);
    turn.on_rows(b, i, k);
    turn.on_columns(a, i, k);
    turn.on_columns(c, i, k);
  }

  /// Moves entry (i, j) into the one below the diagonal. What rounding leaves would drown a small bulge.
  void eliminate(int i, int j) {
    rotate({a(j + 1, j), a(i, j)}, j + 1, i);
    a(i, j) = {};
  }

  /// Evens out each state's inflow and outflow, so that a companion form keeps its digits.
  void balance() {
    for (int sweep = 0; sweep < 20 * a.rows; ++sweep) {
      const int i = sweep % a.rows;
      double in = 0, out = 0;
      for (int k = 0; k < a.rows; ++k) {
        in += k == i ? 0 : size(a(i, k));
        out += k == i ? 0 : size(a(k, i));
      }
      if (in == 0 || out == 0) continue;
      const int exponent = std::ilogb(in / out) / 2;
      if (std::abs(exponent) < 2 || std::ldexp(std::min(in, out), std::abs(exponent)) < size(a(i, i)))
        continue;
      const Number up{std::ldexp(1.0, exponent)};
      for (Table* part : {&a, &b})
        for (int k = 0; k < part->cols; ++k) (*part)(i, k) = (*part)(i, k) / up;
      for (Table* part : {&a, &c})
        for (int k = 0; k < part->rows; ++k) (*part)(k, i) = (*part)(k, i) * up;
    }
  }

  /// The QR algorithm, with Wilkinson's shift.
  void triangularise() {
    const int n = a.rows;
    double norm = 0;
    for (const Number entry : a.entries) norm = std::max(norm, size(entry));
    for (int j = 0; j < n; ++j)
      for (int i = j + 2; i < n; ++i) eliminate(i, j);
    for (int last = n - 1, steps = 1; last > 0; ++steps) {
      int first = last;
      // At a repeated pole the entry may hover at a few roundings.
      const double negligible = (steps > 100 * n ? 1e-31 : 1e-33) * norm;
      while (first > 0 && size(a(first, first - 1)) > negligible) --first;
      if (first > 0) a(first, first - 1) = {};
      if (first == last) {
        --last;
        continue;
      }
      if (steps > 300 * n) throw std::runtime_error("the oracle's QR algorithm stalled");
      const Number half = (a(last - 1, last - 1) - a(last, last)) * Number{0.5};
      const Number spread = root(half * half + a(last, last - 1) * a(last - 1, last));
      Number shift =
          a(last, last) + (size(half - spread) < size(half + spread) ? half - spread : half + spread);
      if (steps % 20 == 0) shift = shift + a(last, last - 1) * Number{0.7, 0.4};
      rotate({a(first, first) - shift, a(first + 1, first)}, first, first + 1);
      for (int k = first + 1; k < last; ++k) eliminate(k + 1, k - 1);
    }
  }

  double margin(int i) const {
    return static_cast<double>(is_discrete ? 1 - root({square(a(i, i))}).re : -a(i, i).re);
  }

  Table at(double frequency) const {
    Number z{0, frequency};
    if (is_discrete) {
      z = widen(std::polar(1.0, frequency));
      z = z * Number{(3 - square(z)) / 2};
    }
    Table x = b, value = d;
    for (int i = a.rows - 1; i >= 0; --i) {
      const Number inverse = Number{1} / (z - a(i, i));
      for (int j = 0; j < x.cols; ++j) {
        x(i, j) = x(i, j) * inverse;
        for (int k = 0; k < i; ++k) x(k, j) = x(k, j) + a(k, i) * x(i, j);
        for (int k = 0; k < c.rows; ++k) value(k, j) = value(k, j) + c(k, i) * x(i, j);
      }
    }
    return value;
  }

  /// trace(C·P·Cᴴ) + ‖D‖², with the Gramian P by back substitution.
  Quad energy() const {
    const int n = a.rows;
    Table p{n, n};
    Number total;
    for (int i = n - 1; i >= 0; --i) {
      for (int j = n - 1; j >= 0; --j) {
        Number sum;
        for (int k = 0; k < b.cols; ++k) sum = sum + b(i, k) * conj(b(j, k));
        for (int k = i; k < n; ++k) {
          for (int r = j; r < n; ++r) {
            const Number left = is_discrete || r == j ? a(i, k) : Number{}, right = conj(a(j, r));
            sum = sum + p(k, r) * (is_discrete ? left * right : k == i ? left + right : left);
          }
        }
        p(i, j) =
            sum / (is_discrete ? Number{1} - a(i, i) * conj(a(j, j)) : Number{} - a(i, i) - conj(a(j, j)));
        for (int k = 0; k < c.rows; ++k) total = total + c(k, i) * p(i, j) * conj(c(k, j));
      }
    }
    for (const Number entry : d.entries) total.re += square(entry);
    return total.re;
  }
};

namespace {

using Slices = std::vector<const QuadSystem::Slice*>;

/// Steps of a third of the distance to the nearest pole, or of a radian of all poles' phases together, both
/// ways from ±lowest.
std::vector<double> frequencies(const Slices& slices, double lowest) {
  const bool is_discrete = slices[0]->is_discrete;
  std::vector<Complex> poles;
  double end = is_discrete ? std::numbers::pi : 1;
  for (const auto* slice : slices) {
    for (int i = 0; i < slice->a.rows; ++i) {
      const Complex pole = narrow(slice->a(i, i));
      poles.emplace_back(slice->margin(i), is_discrete ? std::arg(pole) : pole.imag());
      if (!is_discrete) end = std::max(end, 1e4 * std::abs(pole));
    }
  }
  std::vector<double> grid;
  for (const double sign : {-1.0, 1.0}) {
    for (double at = lowest; at < end;) {
      grid.push_back(sign * at);
      double nearest = is_discrete ? 0.3 : end, turning = 0;
      for (const Complex pole : poles) {
        const double distance = std::max(1e-100, std::abs(pole - Complex(0, sign * at)));
        nearest = std::min(nearest, distance);
        turning += std::abs(pole.real()) / distance / distance;
      }
      at += std::max({1 / std::max(3 / nearest, turning), 1e-15 * at, 1e-40});
    }
    grid.push_back(sign * end);
  }
  std::sort(grid.begin(), grid.end());
  grid.erase(std::unique(grid.begin(), grid.end()), grid.end());
  return grid;
}

/// Climbs each local maximum near the highest by halving.
double peak(const Slices& slices, double lowest, const std::function<double(double)>& gain) {
  const std::vector<double> grid = frequencies(slices, lowest);
  std::vector<double> values(grid.size());
  std::transform(grid.begin(), grid.end(), values.begin(), gain);
  double best = *std::max_element(values.begin(), values.end());
  for (size_t i = 0; i < grid.size(); ++i) {
    const size_t before = i == 0 ? i : i - 1, after = std::min(i + 1, grid.size() - 1);
    const bool is_top = values[i] >= values[before] && values[i] >= values[after] && values[i] >= 0.8 * best;
    if (!is_top || values[i] - std::min(values[before], values[after]) <= 1e-9 * best) continue;
    double at = grid[i], value = values[i], step = std::max(grid[after] - at, at - grid[before]);
    for (int halving = 0; halving < 14; ++halving) {
      step /= 2;
      for (const double trial : {at - step, at + step}) {
        const double there = std::abs(trial) < lowest ? 0 : gain(trial);
        if (there > value) at = trial;
        value = std::max(value, there);
      }
    }
    best = std::max(best, value);
  }
  return best;
}

}  // namespace

QuadSystem::QuadSystem(const RawSystem& g) {
  for (int j = 0; j < g.s; ++j) {
    if (2 * j > g.s) {
      slices_.push_back(slices_[static_cast<size_t>(g.s - j)]);
      continue;
    }
    const auto part = [&](const std::vector<double>& data, int rows, int cols) {
      return fourier_slice(data, rows, cols, g.s, j);
    };
    Slice slice{part(g.A, g.n, g.n), part(g.B, g.n, g.m), part(g.C, g.l, g.n), part(g.D, g.l, g.m),
                g.is_discrete};
    if (!g.E.empty()) {
      for (Table* side : {&slice.a, &slice.b}) divide(part(g.E, g.n, g.n), *side);
    }
    slice.balance();
    slice.triangularise();
    slices_.push_back(std::make_shared<const Slice>(std::move(slice)));
  }
}

double QuadSystem::margin() const {
  double least = std::numeric_limits<double>::infinity();
  for (const auto& slice : slices_)
    for (int i = 0; i < slice->a.rows; ++i) least = std::min(least, slice->margin(i));
  return least;
}

double QuadSystem::hinf_norm() const {
  double best = 0;
  for (size_t j = 0; 2 * j <= slices_.size(); ++j) {
    const Slice& g = *slices_[j];
    best = std::max(best, peak({&g}, 0, [&](double frequency) { return gain_of(g.at(frequency)); }));
  }
  return best;
}

double QuadSystem::h2_norm() const {
  Quad total = 0;
  for (const auto& slice : slices_) total += slice->energy();
  return std::sqrt(static_cast<double>(total));
}

double QuadSystem::distance(const QuadSystem& other, double lowest, double slack) const {
  double best = 0;
  for (size_t j = 0; 2 * j <= slices_.size(); ++j) {
    const Slice &g = *slices_[j], &h = *other.slices_[j];
    best = std::max(best, peak({&g, &h}, lowest, [&](double frequency) {
                      const Table full = g.at(frequency);
                      Table gap = h.at(frequency);
                      for (size_t i = 0; i < gap.entries.size(); ++i)
                        gap.entries[i] = gap.entries[i] - full.entries[i];
                      return gain_of(gap) - (slack > 0 ? slack * gain_of(full) : 0);
                    }));
  }
  return best;
}

}  // namespace reference
