// The few names that every layer of the core shares.
#pragma once

#include <cstddef>
#include <limits>

#if defined(RANGEVOL_SANITIZED)
// Instrumenting every inlined copy would take many minutes to compile.
#define RANGEVOL_INLINE inline
#define RANGEVOL_NOINLINE
#define RANGEVOL_UNROLL
#define RANGEVOL_KEEP_LOOP
#define RANGEVOL_KERNEL
#define RANGEVOL_INLINE_LAMBDA
#elif defined(_MSC_VER)
#define RANGEVOL_INLINE __forceinline
#define RANGEVOL_NOINLINE __declspec(noinline)
#define RANGEVOL_UNROLL
#define RANGEVOL_KEEP_LOOP
#define RANGEVOL_KERNEL
#define RANGEVOL_INLINE_LAMBDA
#else
#define RANGEVOL_INLINE __attribute__((always_inline)) inline
#define RANGEVOL_INLINE_LAMBDA __attribute__((always_inline))
#define RANGEVOL_NOINLINE __attribute__((noinline))
#define RANGEVOL_UNROLL _Pragma("GCC unroll 16")
#define RANGEVOL_KEEP_LOOP _Pragma("GCC unroll 1")
// A hot loop: everything it calls, lambdas included, is inlined into it.
#define RANGEVOL_KERNEL __attribute__((flatten))
#endif

namespace rangevol {

using Index = std::ptrdiff_t;

inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Rows handled at a time: few enough that every intermediate array stays in the first cache.
inline constexpr Index kChunk = 256;

constexpr Index round_up(Index count, Index multiple) {
  return (count + multiple - 1) / multiple * multiple;
}

template <class T>
RANGEVOL_INLINE constexpr T square(const T& x) {
  return x * x;
}

}  // namespace rangevol
