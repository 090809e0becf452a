// A number held as factor * e^exponent, so that neither 0.05 sigma nor 25 sigma underflows.
#pragma once

#include "rangevol/numerics/series.hpp"

namespace rangevol {

template <class T>
struct Scaled {
  T exponent, factor;  // In a series, the exponent is at most quadratic.

  static Scaled zero() {
    return {constant<T>(kIsSingle<LanesOf<T>> ? -1e30 : -1e300), constant<T>(0)};
  }

  RANGEVOL_INLINE T logarithm() const { return exponent + log(factor); }

  RANGEVOL_INLINE friend Scaled choose(const MaskOf<LanesOf<T>>& mask, const Scaled& a,
                                       const Scaled& b) {
    return {select(mask, a.exponent, b.exponent), select(mask, a.factor, b.factor)};
  }

  RANGEVOL_NOINLINE friend Scaled operator+(const Scaled& a, const Scaled& b) {
    const auto a_leads = value_of(a.exponent) >= value_of(b.exponent);
    const Scaled large = choose(a_leads, a, b), small = choose(a_leads, b, a);
    return {large.exponent,
            large.factor + small.factor * exp_of<2>(small.exponent - large.exponent)};
  }

  RANGEVOL_INLINE friend Scaled operator-(const Scaled& a, const Scaled& b) {
    return a + Scaled{b.exponent, -b.factor};
  }
};

// Lane by lane, skipping an alternative that no lane takes.
template <class AnyMask, class First, class Second>
RANGEVOL_INLINE auto either(const AnyMask& take_first, First first, Second second) {
  auto result = any(take_first) ? first() : decltype(first())::zero();
  if (!all(take_first)) result = choose(take_first, result, second());
  return result;
}

}  // namespace rangevol
