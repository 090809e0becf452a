// The arithmetic that jets and power series share: whatever acts on each part alone.
#pragma once

#include "rangevol/simd/floats.hpp"

namespace rangevol {

// parts[0] is the plain value. A part is a batch, or has parts of its own.
template <class T>
concept HasParts = requires(T x) { x.parts[T::kParts - 1]; };

// The constraint keeps Clang 14 from trying the operators below on plain numbers.
template <class T>
  requires HasParts<T> || Lanes<T>
RANGEVOL_INLINE const auto& value_of(const T& x) {
  if constexpr (HasParts<T>) {
    return value_of(x.parts[0]);
  } else {
    return x;
  }
}

template <class T>
using LanesOf = std::remove_cvref_t<decltype(value_of(std::declval<T>()))>;

// A number that does not move.
template <class T>
RANGEVOL_INLINE T constant(const LanesOf<T>& value) {
  if constexpr (HasParts<T>) {
    return T(constant<typename T::Part>(value));
  } else {
    return value;
  }
}

// part(i) gives part i.
template <HasParts T, class Part>
RANGEVOL_INLINE T from_parts(Part part) {
  T y;
  RANGEVOL_UNROLL
  for (int i = 0; i < T::kParts; ++i) y.parts[i] = part(i);
  return y;
}

template <HasParts T>
RANGEVOL_INLINE T operator+(const T& a, const T& b) {
  return from_parts<T>([&](int i) RANGEVOL_INLINE_LAMBDA { return a.parts[i] + b.parts[i]; });
}

template <HasParts T>
RANGEVOL_INLINE T operator-(const T& a, const T& b) {
  return from_parts<T>([&](int i) RANGEVOL_INLINE_LAMBDA { return a.parts[i] - b.parts[i]; });
}

template <HasParts T>
RANGEVOL_INLINE T operator-(const T& a) {
  return from_parts<T>([&](int i) RANGEVOL_INLINE_LAMBDA { return -a.parts[i]; });
}

template <HasParts T>
RANGEVOL_INLINE T operator*(const T& a, const LanesOf<T>& b) {
  return from_parts<T>([&](int i) RANGEVOL_INLINE_LAMBDA { return a.parts[i] * b; });
}

template <HasParts T>
RANGEVOL_INLINE T operator+(const T& a, const LanesOf<T>& b) {
  return from_parts<T>([&](int i)
                           RANGEVOL_INLINE_LAMBDA { return i ? a.parts[i] : a.parts[0] + b; });
}

template <HasParts T>
RANGEVOL_INLINE T select(const MaskOf<LanesOf<T>>& mask, const T& a, const T& b) {
  return from_parts<T>([&](int i)
                           RANGEVOL_INLINE_LAMBDA { return select(mask, a.parts[i], b.parts[i]); });
}

// A part that equals the value comes out as exactly one, as it might not from a reciprocal.
template <class T>
RANGEVOL_INLINE T over_own_value(const T& x) {
  T y = constant<T>(1);
  if constexpr (HasParts<T>) {
    for (int i = 1; i < T::kParts; ++i) y.parts[i] = x.parts[i] / x.parts[0];
  }
  return y;
}

template <HasParts T>
RANGEVOL_INLINE T operator*(const LanesOf<T>& a, const T& b) {
  return b * a;
}

template <HasParts T>
RANGEVOL_INLINE T operator+(const LanesOf<T>& a, const T& b) {
  return b + a;
}

template <HasParts T>
RANGEVOL_INLINE T operator-(const T& a, const LanesOf<T>& b) {
  return a + -b;
}

template <HasParts T>
RANGEVOL_INLINE T operator-(const LanesOf<T>& a, const T& b) {
  return -b + a;
}

// The same derivatives about another value.
template <class T>
RANGEVOL_INLINE T with_value(T x, const LanesOf<T>& value) {
  if constexpr (HasParts<T>) {
    x.parts[0] = value;
    return x;
  } else {
    return value;
  }
}

}  // namespace rangevol
