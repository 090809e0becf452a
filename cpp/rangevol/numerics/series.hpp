// Truncated power series in one variable. Run through a density, one gives its expansion in the
// drift.
#pragma once

#include "rangevol/numerics/linear_parts.hpp"
#include "rangevol/numerics/mills.hpp"

namespace rangevol {

template <int Order>
struct Series {
  static constexpr int kParts = Order + 1;

  Batch parts[kParts];  // Coefficients, rising from the constant.

  Series() = default;
  RANGEVOL_INLINE explicit Series(const Batch& constant) {
    parts[0] = constant;
    for (int n = 1; n <= Order; ++n) parts[n] = 0.0;
  }

  RANGEVOL_INLINE static Series line(const Batch& constant, const Batch& slope) {
    Series x(constant);
    if constexpr (Order > 0) x.parts[1] = slope;
    return x;
  }

  // The series of f(factor * x).
  RANGEVOL_INLINE Series stretched(const Batch& factor) const {
    Series y(parts[0]);
    Batch power = factor;
    RANGEVOL_UNROLL
    for (int n = 1; n <= Order; ++n, power *= factor) y.parts[n] = parts[n] * power;
    return y;
  }

  RANGEVOL_NOINLINE friend Series operator*(const Series& a, const Series& b) {
    Series y;
    RANGEVOL_UNROLL
    for (int n = 0; n <= Order; ++n) {
      Batch sum = a.parts[0] * b.parts[n];
      RANGEVOL_UNROLL
      for (int i = 1; i <= n; ++i) sum = fma(a.parts[i], b.parts[n - i], sum);
      y.parts[n] = sum;
    }
    return y;
  }

  RANGEVOL_INLINE friend Series line_times(const Series& line, const Series& x) {
    Series y = x * line.parts[0];
    if constexpr (Order > 0) {
      for (int n = 1; n <= Order; ++n) y.parts[n] = fma(line.parts[1], x.parts[n - 1], y.parts[n]);
    }
    return y;
  }

  RANGEVOL_NOINLINE friend Series reciprocal(const Series& x) {
    Series y;
    y.parts[0] = 1.0 / x.parts[0];
    RANGEVOL_UNROLL
    for (int n = 1; n <= Order; ++n) {
      Batch sum = 0.0;
      RANGEVOL_UNROLL
      for (int i = 0; i < n; ++i) sum = fnma(y.parts[i], x.parts[n - i], sum);
      y.parts[n] = sum * y.parts[0];
    }
    return y;
  }

  // From y' = x' y.
  RANGEVOL_NOINLINE friend Series exp(const Series& x) {
    Series y, rate;
    y.parts[0] = rangevol::exp(x.parts[0]);
    RANGEVOL_UNROLL
    for (int n = 1; n <= Order; ++n) {
      rate.parts[n] = x.parts[n] * double(n);
      Batch sum = 0.0;
      RANGEVOL_UNROLL
      for (int i = 0; i < n; ++i) sum = fma(y.parts[i], rate.parts[n - i], sum);
      y.parts[n] = sum * (1.0 / n);
    }
    return y;
  }

  // From x' = y' x.
  RANGEVOL_INLINE friend Series log(const Series& x) {
    Series y, rate;
    y.parts[0] = rangevol::log(x.parts[0]);
    const Series unit = x * (1.0 / x.parts[0]);
    RANGEVOL_UNROLL
    for (int n = 1; n <= Order; ++n) {
      Batch sum = unit.parts[n] * double(n);
      RANGEVOL_UNROLL
      for (int i = 1; i < n; ++i) sum = fnma(rate.parts[i], unit.parts[n - i], sum);
      rate.parts[n] = sum;
      y.parts[n] = sum * (1.0 / n);
    }
    return y;
  }

  // From R' = x R - 1. The argument must be a line.
  RANGEVOL_INLINE friend Series signed_mills(const Series& x) {
    const SignedMills r(x.parts[0]);
    Series y = line(r.value, r.first * x.parts[Order > 0]);
    if constexpr (Order >= 2) {
      const Batch across = x.parts[0] * x.parts[1], slope_squared = square(x.parts[1]);
      y.parts[2] = 0.5 * r.second * slope_squared;
      RANGEVOL_UNROLL
      for (int n = 3; n <= Order; ++n) {
        y.parts[n] = fma(across, y.parts[n - 1], slope_squared * y.parts[n - 2]) * (1.0 / n);
      }
    }
    return y;
  }
};

// A product whose first factor is linear in the variable, which saves work only for a Series.
template <class T>
RANGEVOL_INLINE T line_times(const T& line, const T& x) {
  return line * x;
}

}  // namespace rangevol
