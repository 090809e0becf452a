// Mills's ratio R(x) = (1 - Phi(x)) / phi(x): a Gaussian tail without its exponent.
#pragma once

#include "rangevol/simd/math.hpp"

namespace rangevol {

// R and its first two derivatives. For negative x it is -R(-x), the true ratio less
// sqrt(2 pi) e^(x^2 / 2); callers add that part back where it does not cancel.
template <Lanes V>
struct SignedMills {
  V value, first, second;

  // In the continued fraction R = 1 / (x + g), g = 1 / (x + k), the derivatives are -g R and
  // g k R, free of the cancellation in x R - 1.
  RANGEVOL_INLINE explicit SignedMills(const V& signed_x) {
    // The Chebyshev interpolant of (x + 4) k in (x - 4) / (x + 4), as powers.
    static constexpr std::array<double, 30> kFit = {
        3.4598699349849467,      -1.8535921784840346,    0.1495019949885698,
        0.4457430557426346,      -0.1586867644274569,    -0.130007281406491,
        0.08245715020387401,     0.04192779988026153,    -0.03849638589575375,
        -0.014672894516956294,   0.017242779731427776,   0.005569486028653339,
        -0.0075090787243526965,  -0.0022780432090586398, 0.0031818954415318242,
        0.0009816499531149316,   -0.0013070824193996454, -0.000430742888475193,
        0.0005163051212246266,   0.0001852818703870249,  -0.000192194394454022,
        -7.476732333657972e-05,  6.431512655818355e-05,  2.6616299121530334e-05,
        -1.7671046676638758e-05, -7.608587064646848e-06, 3.4096083887699825e-06,
        1.5003816044494518e-06,  -3.33667427551751e-07,  -1.4837136112377233e-07};
    static constexpr std::array kShortFit = {
        3.45986993,   -1.85358998,  0.149498918,  0.445680645,   -0.158599309,
        -0.129489492, 0.0817308134, 0.0400267483, -0.0358252516, -0.0110723957,
        0.0121735031, 0.001816322,  -0.0022205003};
    const V x = abs(signed_x), shrink = 1.0 / (x + 4.0), mapped = (x - 4.0) * shrink;
    const V k = shrink * (kIsSingle<V> ? polynomial(mapped, kShortFit) : polynomial(mapped, kFit));
    const V product = 1.0 / fma(x, x + k, V(1.0));
    const V sign = select(signed_x < 0.0, V(-1.0), V(1.0));
    value = sign * (x + k) * product;
    first = -product;
    second = sign * k * product;
  }
};

template <Lanes V>
RANGEVOL_INLINE V signed_mills(const V& x) {
  return SignedMills(x).value;
}

}  // namespace rangevol
