// The arithmetic that jets and power series share: whatever acts on each part alone.
#pragma once

#include "rangevol/simd/batch.hpp"

namespace rangevol {

// parts[0] is the plain value.
template <class T>
concept HasParts = requires(T x) { x.parts[T::kParts - 1]; };

template <HasParts T>
RANGEVOL_INLINE const Batch& value_of(const T& x) {
  return x.parts[0];
}

template <HasParts T>
RANGEVOL_INLINE T operator+(const T& a, const T& b) {
  T y;
  for (int i = 0; i < T::kParts; ++i) y.parts[i] = a.parts[i] + b.parts[i];
  return y;
}

template <HasParts T>
RANGEVOL_INLINE T operator-(const T& a, const T& b) {
  T y;
  for (int i = 0; i < T::kParts; ++i) y.parts[i] = a.parts[i] - b.parts[i];
  return y;
}

template <HasParts T>
RANGEVOL_INLINE T operator*(const T& a, const Batch& b) {
  T y;
  for (int i = 0; i < T::kParts; ++i) y.parts[i] = a.parts[i] * b;
  return y;
}

// A part that equals the value comes out as exactly one, as it might not from a reciprocal.
template <HasParts T>
RANGEVOL_INLINE T over_own_value(const T& x) {
  T y;
  y.parts[0] = 1.0;
  for (int i = 1; i < T::kParts; ++i) y.parts[i] = x.parts[i] / x.parts[0];
  return y;
}
RANGEVOL_INLINE Batch over_own_value(const Batch&) { return 1.0; }

template <HasParts T>
RANGEVOL_INLINE T operator+(const T& a, const Batch& b) {
  T y;
  y.parts[0] = a.parts[0] + b;
  for (int i = 1; i < T::kParts; ++i) y.parts[i] = a.parts[i];
  return y;
}

template <HasParts T>
RANGEVOL_INLINE T operator-(const T& a) {
  T y;
  for (int i = 0; i < T::kParts; ++i) y.parts[i] = -a.parts[i];
  return y;
}

template <HasParts T>
RANGEVOL_INLINE T select(const Mask& mask, const T& a, const T& b) {
  T y;
  for (int i = 0; i < T::kParts; ++i) y.parts[i] = xsimd::select(mask, a.parts[i], b.parts[i]);
  return y;
}

template <HasParts T>
RANGEVOL_INLINE T operator*(const Batch& a, const T& b) {
  return b * a;
}

template <HasParts T>
RANGEVOL_INLINE T operator+(const Batch& a, const T& b) {
  return b + a;
}

template <HasParts T>
RANGEVOL_INLINE T operator-(const T& a, const Batch& b) {
  return a + -b;
}

template <HasParts T>
RANGEVOL_INLINE T operator-(const Batch& a, const T& b) {
  return -b + a;
}

}  // namespace rangevol
