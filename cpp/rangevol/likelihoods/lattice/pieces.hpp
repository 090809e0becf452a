// The polynomials that stand for a window's sums between two nodes, in u, which runs from -1 to 1.
#pragma once

#include "rangevol/likelihoods/lattice/node.hpp"
#include "rangevol/numerics/series.hpp"

namespace rangevol::likelihoods::lattice {

// A value, its first derivative and half its second, built up by Horner's rule.
struct Horner {
  Floats value, first = 0.0f, half_second = 0.0f;

  RANGEVOL_INLINE void append(const Floats& x, const Floats& coefficient) {
    half_second = fma(half_second, x, first);
    first = fma(first, x, value);
    value = fma(value, x, coefficient);
  }
};

template <int Degree>
RANGEVOL_INLINE Horner evaluate(const Series<Degree, Floats>& piece, const Floats& u) {
  const Floats second = fma(piece.parts[Degree], u, piece.parts[Degree - 1]);
  Horner sum{fma(second, u, piece.parts[Degree - 2]), fma(piece.parts[Degree], u, second),
             piece.parts[Degree]};
  RANGEVOL_UNROLL
  for (int n = Degree - 3; n >= 0; --n) sum.append(u, piece.parts[n]);
  return sum;
}

// Each function is held as its first three Taylor coefficients in log sigma, in single precision.
// The quintic that matches them at both nodes holds a fifth of a spacing beyond either.
struct Hermite {
  static constexpr int kTerms = 3, kDegree = 5;
  using Piece = Series<kDegree, Floats>;

  // Units in one of term j, which is kept as a coefficient in u.
  static constexpr double kFineness = 0x1p22;
  static constexpr double units(int j, double half_spacing) {
    return j ? half_spacing * units(j - 1, half_spacing) : kFineness;
  }

  // sum(node, j) gives term j of the function at node 0 or 1, in units.
  template <class Sum>
  RANGEVOL_INLINE static Piece piece(Sum sum, float, bool) {
    Floats even[kTerms], odd[kTerms];
    constexpr float kScale = 0.5f / kFineness;
    RANGEVOL_UNROLL
    for (int j = 0; j < kTerms; ++j) {
      const Floats lower = narrow(sum(0, j)) * kScale, upper = narrow(sum(1, j)) * kScale;
      even[j] = j == 1 ? upper - lower : upper + lower;
      odd[j] = j == 1 ? upper + lower : upper - lower;
    }
    Piece piece;
    auto& c = piece.parts;
    c[4] = 0.25f * even[2] - 0.125f * even[1];
    c[2] = 0.5f * even[1] - 2.0f * c[4];
    c[0] = even[0] - c[2] - c[4];
    c[5] = 0.25f * odd[2] - 0.375f * (odd[1] - odd[0]);
    c[3] = 0.5f * (odd[1] - odd[0]) - 2.0f * c[5];
    c[1] = odd[0] - c[3] - c[5];
    return piece;
  }
};

using Curve = Series<Hermite::kTerms - 1, Floats>;  // A function of log sigma about a node.
using DeepCurve = Series<Hermite::kTerms, Floats>;  // One whose derivative is a whole Curve.

// Each function is held as its values at four points around the node, in double precision: for
// likelihoods whose derivatives would cost more than that.
struct Lagrange {
  static constexpr int kTerms = 4, kDegree = 7;
  static constexpr double kFineness = 0x1p25;
  static constexpr double units(int, double) { return kFineness; }
  static constexpr std::array kPoints = {-0.24, -0.08, 0.08, 0.24};  // In spacings.
  using Piece = Series<kDegree, Floats>;

 private:
  using Matrix = std::array<std::array<double, kTerms>, kTerms>;

  // Gives the even (or odd) powers from twice that part's values, by Gauss-Jordan elimination.
  static constexpr Matrix solver(int parity) {
    Matrix matrix{};
    for (int i = 0; i < kTerms; ++i) {
      const double u = 1 + 2 * kPoints[i];
      matrix[i][0] = parity ? 2 * u : 2;
      for (int n = 1; n < kTerms; ++n) matrix[i][n] = matrix[i][n - 1] * u * u;
    }
    for (int i = 0; i < kTerms; ++i) {
      const double pivot = std::exchange(matrix[i][i], 1);
      for (double& x : matrix[i]) x /= pivot;
      for (int row = 0; row < kTerms; ++row) {
        if (row == i) continue;
        const double factor = std::exchange(matrix[row][i], 0);
        for (int n = 0; n < kTerms; ++n) matrix[row][n] -= factor * matrix[i][n];
      }
    }
    return matrix;
  }

 public:
  // The score is wanted, and here it is the derivative of what is held.
  template <class Sum>
  RANGEVOL_INLINE static Piece piece(Sum sum, float half_spacing, bool is_score) {
    static constexpr Matrix kSolvers[] = {solver(0), solver(1)};
    Halves parts[2][kTerms];  // Twice the even and the odd part, at the upper node's points.
    for (int j = 0; j < kTerms; ++j) {
      const Halves lower = sum(0, kTerms - 1 - j), upper = sum(1, j);
      parts[0][j] = {upper[0] + lower[0], upper[1] + lower[1]};
      parts[1][j] = {upper[0] - lower[0], upper[1] - lower[1]};
    }
    Piece piece(0.0f);
    for (int n = is_score; n <= kDegree; ++n) {
      Halves power = {0.0, 0.0};
      for (int j = 0; j < kTerms; ++j) {
        for (int half = 0; half < 2; ++half) {
          power[half] += parts[n % 2][j][half] * kSolvers[n % 2][n / 2][j];
        }
      }
      piece.parts[n - is_score] = narrow(power) * ((is_score ? n / half_spacing : 1) / kFineness);
    }
    return piece;
  }
};

}  // namespace rangevol::likelihoods::lattice
