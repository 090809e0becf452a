// Elementary functions on batches, good to a few units in the last place on the ranges stated.
// They are about half the cost of xsimd's general ones. No lane's result depends on another lane.
#pragma once

#include <cmath>
#include <numbers>

#include "rangevol/simd/batch.hpp"

namespace rangevol {

inline constexpr double kPi = std::numbers::pi;
inline constexpr double kLn2 = std::numbers::ln2;
inline constexpr double kSqrtTwoPi = std::numbers::sqrt2 / std::numbers::inv_sqrtpi;

// Coefficients rise from the constant. Two chains, of even and odd powers, halve the latency.
template <std::size_t N>
RANGEVOL_INLINE Batch polynomial(const Batch& x, const std::array<double, N>& coefficients) {
  static_assert(N >= 2);
  const Batch xx = x * x;
  Batch chains[2];
  chains[(N - 1) % 2] = coefficients[N - 1];
  chains[N % 2] = coefficients[N - 2];
  [&]<std::size_t... I>(std::index_sequence<I...>) RANGEVOL_INLINE_LAMBDA {
    ((chains[(N - 3 - I) % 2] = fma(chains[(N - 3 - I) % 2], xx, Batch(coefficients[N - 3 - I]))),
     ...);
  }(std::make_index_sequence<N - 2>());
  return fma(chains[1], x, chains[0]);
}

namespace detail {

using Bits = xsimd::batch<std::uint64_t>;

// Adding this leaves the nearest integer in the low bits.
inline constexpr double kRounder = 0x1.8p52;
inline constexpr std::uint64_t kBitsOfOne = 0x3ff0000000000000;
inline constexpr std::uint64_t kBitsOfRootHalf = 0x3fe6a09e667f3bcd;

template <std::size_t N, class Ratio>
constexpr std::array<double, N> taylor_coefficients(double first, Ratio ratio) {
  std::array<double, N> coefficients{first};
  for (std::size_t n = 1; n < N; ++n) {
    coefficients[n] = coefficients[n - 1] * ratio(static_cast<double>(n));
  }
  return coefficients;
}

// e^x = scale * (1 + excess). The clamp keeps later products clear of subnormals, which are slow.
struct Exponential {
  Batch scale, excess;

  RANGEVOL_INLINE explicit Exponential(const Batch& unclamped) {
    static constexpr auto kSeries =
        taylor_coefficients<12>(1, [](double n) { return 1 / (n + 1); });
    constexpr double kLn2High = 0x1.62e42fefa38p-1, kLn2Low = 0x1.ef35793c7673p-45;
    const Batch x = select(unclamped < -300.0, Batch(-300.0), unclamped);
    const Batch rounded = fma(x, Batch(std::numbers::log2e), Batch(kRounder));
    const Batch twos = rounded - kRounder;
    const Batch rest = fnma(twos, Batch(kLn2Low), fnma(twos, Batch(kLn2High), x));
    scale = xsimd::bitwise_cast<double>((xsimd::bitwise_cast<std::uint64_t>(rounded) << 52) +
                                        kBitsOfOne);
    excess = rest * polynomial(rest, kSeries);
  }
};

// log((1 + z) / (1 - z)). Six terms reach to a ratio of 1.127, and ten to sqrt(2).
inline constexpr double kReachOfSixTerms = 0.06;
template <std::size_t Terms>
RANGEVOL_INLINE Batch twice_atanh(const Batch& z) {
  static constexpr auto kSeries =
      taylor_coefficients<Terms>(2, [](double n) { return (2 * n - 1) / (2 * n + 1); });
  return z * polynomial(z * z, kSeries);
}

// x = mantissa * 2^twos, with the mantissa between sqrt(1/2) and sqrt(2).
struct Octave {
  Batch mantissa, twos;

  RANGEVOL_INLINE explicit Octave(const Batch& x) {
    const Bits bits = xsimd::bitwise_cast<std::uint64_t>(x);
    const Bits biased = (bits + (kBitsOfOne - kBitsOfRootHalf)) >> 52;
    mantissa = xsimd::bitwise_cast<double>(bits - (biased << 52) + kBitsOfOne);
    twos =
        xsimd::bitwise_cast<double>(biased | xsimd::bitwise_cast<std::uint64_t>(Batch(kRounder))) -
        (kRounder + 1023);
  }
};

}  // namespace detail

// For x up to 709. Anything below e^-300 comes out as e^-300.
RANGEVOL_INLINE Batch exp(const Batch& x) {
  const detail::Exponential e(x);
  return fma(e.scale, e.excess, e.scale);
}

RANGEVOL_INLINE Batch expm1(const Batch& x) {
  const detail::Exponential e(x);
  return fma(e.scale, e.excess, e.scale - 1.0);
}

// NaN unless x is positive, finite and not subnormal.
RANGEVOL_INLINE Batch log(const Batch& x) {
  const auto [mantissa, twos] = detail::Octave(x);
  const Batch value =
      fma(twos, Batch(kLn2), detail::twice_atanh<10>((mantissa - 1.0) / (mantissa + 1.0)));
  return select((x >= std::numeric_limits<double>::min()) & (x < kInfinity), value, Batch(kNaN));
}

// Within 0.002, and with no division. NaN unless x is positive.
RANGEVOL_INLINE Batch rough_log(const Batch& x) {
  const auto [mantissa, twos] = detail::Octave(x);
  const Batch m = mantissa - 1.0;
  return select(x > 0.0, twos * kLn2 + m * (1.0 + m * (0.31 * m - 0.52)), Batch(kNaN));
}

namespace detail {

RANGEVOL_NOINLINE inline Batch log_distant_ratio(Batch a, Batch b) {
  const Batch value = log(a / b);
  const Mask out_of_range = ~is_number(value) & is_number(a + b);
  if (none(out_of_range)) return value;
  alignas(64) double differences[kLanes];
  for (Index i = 0; i < kLanes; ++i) differences[i] = std::log(a.get(i)) - std::log(b.get(i));
  return select(out_of_range, load(differences), value);
}

}  // namespace detail

// log(a / b) for any positive prices; NaN passes through. Working from a - b, which is exact for
// close prices, keeps full relative accuracy on a move of one tick.
RANGEVOL_INLINE Batch log_ratio(const Batch& a, const Batch& b) {
  const Batch sum = a + b;
  const Batch z = (a - b) / sum;
  const Batch value = detail::twice_atanh<6>(z);
  const Mask distant = (abs(z) > detail::kReachOfSixTerms) | (sum == kInfinity);
  if (any(distant)) [[unlikely]] {
    return select(distant, detail::log_distant_ratio(a, b), value);
  }
  return value;
}

template <class T>
struct SineCosine {
  T sine, cosine;
};

// Of the angle pi x, for x in [0, 1].
RANGEVOL_INLINE SineCosine<Batch> sincos_pi(const Batch& x) {
  static constexpr auto kSeries = detail::taylor_coefficients<11>(
      kPi, [](double n) { return -kPi * kPi / (2 * n * (2 * n + 1)); });
  const Batch folded = min(x, 1.0 - x), complement = 0.5 - x;
  return {folded * polynomial(folded * folded, kSeries),
          complement * polynomial(complement * complement, kSeries)};
}

RANGEVOL_INLINE Batch reciprocal(const Batch& x) { return 1.0 / x; }

// Within 1e-12, for x positive or negative but not zero. On AVX-512 a division or a root holds up
// sixteen cycles or more, which an estimate and one cubic step do not.
RANGEVOL_INLINE Batch quick_reciprocal(const Batch& x) {
#if XSIMD_WITH_AVX512F
  const Batch guess = _mm512_rcp14_pd(x), miss = fnma(x, guess, Batch(1.0));
  return fma(guess, fma(miss, miss, miss), guess);
#else
  return 1.0 / x;
#endif
}

// Likewise, for positive x.
RANGEVOL_INLINE Batch quick_sqrt(const Batch& x) {
#if XSIMD_WITH_AVX512F
  const Batch inverse = _mm512_rsqrt14_pd(x), guess = x * inverse;
  const Batch miss = fnma(guess, inverse, Batch(1.0));
  return fma(guess * miss, fma(miss, Batch(0.375), Batch(0.5)), guess);
#else
  return sqrt(x);
#endif
}

// The plain value of a number that may carry derivatives.
RANGEVOL_INLINE const Batch& value_of(const Batch& x) { return x; }

// f of such a number, given f, f' and f'' at its value.
template <class T>
RANGEVOL_INLINE T chain(const T& x, const Batch& f, const Batch& slope, const Batch& curvature) {
  if constexpr (std::is_same_v<T, Batch>) {
    return f;
  } else {
    return x.chain(f, slope, curvature);
  }
}

}  // namespace rangevol
