// The polynomial through a tile's eight numbers, in t, which runs from -1 to 1 across the tile.
#pragma once

#include "rangevol/likelihoods/tile.hpp"

namespace rangevol::likelihoods {

using Polynomial = std::array<Batch, kNodes>;

namespace detail {

// The nodes come in pairs +t and -t, so a polynomial's even and odd parts are found separately,
// each from four numbers.
using Matrix = std::array<std::array<double, 4>, 4>;

// By Gauss-Jordan elimination, without pivoting.
constexpr Matrix inverse(Matrix matrix) {
  for (int i = 0; i < 4; ++i) {
    const double pivot = std::exchange(matrix[i][i], 1);
    for (double& x : matrix[i]) x /= pivot;
    for (int row = 0; row < 4; ++row) {
      if (row == i) continue;
      const double factor = std::exchange(matrix[row][i], 0);
      for (int n = 0; n < 4; ++n) matrix[row][n] -= factor * matrix[i][n];
    }
  }
  return matrix;
}

// Gives the even (or odd) powers from twice that part's values at the first `count` nodes, followed
// by its slopes at as many as make four numbers.
constexpr Matrix solver(const Nodes& nodes, int count, int parity) {
  Matrix of_powers{};
  for (int i = 0; i < 4; ++i) {
    const double t = nodes[i % count];
    double twice_power = parity ? 2 * t : 2;
    for (int n = 0; n < 4; ++n, twice_power *= t * t) {
      of_powers[i][n] = i < count ? twice_power : (2 * n + parity) * twice_power / t;
    }
  }
  return inverse(of_powers);
}

template <const Nodes& At, int Count>
RANGEVOL_INLINE Polynomial from_parts(const Batch (&parts)[2][4]) {
  static constexpr Matrix kSolvers[] = {solver(At, Count, 0), solver(At, Count, 1)};
  Polynomial powers;
  RANGEVOL_UNROLL
  for (int n = 0; n < kNodes; ++n) {
    const auto& weights = kSolvers[n % 2][n / 2];
    const Batch* const part = parts[n % 2];
    powers[n] = (part[0] * weights[0] + part[1] * weights[1]) +
                (part[2] * weights[2] + part[3] * weights[3]);
  }
  return powers;
}

}  // namespace detail

RANGEVOL_INLINE Polynomial interpolate(const Polynomial& at) {
  return detail::from_parts<kSingleNodes, 4>(
      {{at[0] + at[7], at[1] + at[6], at[2] + at[5], at[3] + at[4]},
       {at[0] - at[7], at[1] - at[6], at[2] - at[5], at[3] - at[4]}});
}

// Hermite's interpolation. An even function has an odd slope.
RANGEVOL_INLINE Polynomial interpolate_with_slopes(const Polynomial& at) {
  return detail::from_parts<kDoubleNodes, 2>(
      {{at[0] + at[3], at[1] + at[2], at[4] - at[7], at[5] - at[6]},
       {at[0] - at[3], at[1] - at[2], at[4] + at[7], at[5] + at[6]}});
}

// The size of the first Chebyshev term that the nodes cannot see, judged from the last two that
// they can.
RANGEVOL_INLINE Batch interpolation_error(const Batch& sixth_power, const Batch& seventh_power) {
  constexpr double kDecay = 0.25;
  return kDecay * (abs(seventh_power) * (1.0 / 64) + abs(sixth_power) * (kDecay / 32));
}

// With slopes, that term leaves an error in proportion to T8 + 1 in place of T8.
inline constexpr double kErrorWithSlopes = 2;

// A value, its first derivative and half its second, built up by Horner's rule.
struct Horner {
  Batch value, first = 0.0, half_second = 0.0;

  RANGEVOL_INLINE void append(const Batch& x, const Batch& coefficient) {
    half_second = fma(half_second, x, first);
    first = fma(first, x, value);
    value = fma(value, x, coefficient);
  }
};

RANGEVOL_INLINE Horner evaluate(const Polynomial& powers, const Batch& t) {
  Horner sum{fma(powers[7], t, powers[6]), powers[7]};
  RANGEVOL_UNROLL
  for (int j = kNodes - 3; j >= 0; --j) sum.append(t, powers[j]);
  return sum;
}

}  // namespace rangevol::likelihoods
