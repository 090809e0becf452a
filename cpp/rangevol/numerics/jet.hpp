// Numbers that carry their exact derivatives, so that a density is written once and its gradient
// and Hessian follow by the chain rule.
#pragma once

#include "rangevol/numerics/linear_parts.hpp"
#include "rangevol/numerics/mills.hpp"

namespace rangevol {

template <int Variables, int Order, Lanes V = Batch>
struct Jet {
  using Part = V;
  static constexpr int kPairs = Order == 2 ? Variables * (Variables + 1) / 2 : 0;
  static constexpr int kParts = 1 + Variables + kPairs;

  // The value, the first derivatives, then the second derivatives in i <= j.
  V parts[kParts];

  Jet() = default;
  RANGEVOL_INLINE explicit Jet(const V& constant) {
    parts[0] = constant;
    for (int i = 1; i < kParts; ++i) parts[i] = 0.0;
  }

  // A number that moves with one variable at the given rate.
  RANGEVOL_INLINE static Jet variable(int which, const V& value, const V& rate) {
    Jet x(value);
    x.first(which) = rate;
    return x;
  }

  RANGEVOL_INLINE const V& value() const { return parts[0]; }
  RANGEVOL_INLINE const V& first(int i) const { return parts[1 + i]; }
  RANGEVOL_INLINE V& first(int i) { return parts[1 + i]; }
  RANGEVOL_INLINE const V& second(int i, int j) const { return parts[1 + Variables + i + j]; }
  RANGEVOL_INLINE V& second(int i, int j) { return parts[1 + Variables + i + j]; }
  static_assert(Variables <= 2, "second() packs pairs by their sum");

  // f of this number, given f, f' and f'' at its value.
  RANGEVOL_INLINE Jet chain(const V& f, const V& slope, const V& curvature) const {
    Jet y;
    y.parts[0] = f;
    for (int i = 1; i < kParts; ++i) y.parts[i] = slope * parts[i];
    if constexpr (Order == 2) {
      for (int i = 0; i < Variables; ++i) {
        for (int j = i; j < Variables; ++j) y.second(i, j) += curvature * first(i) * first(j);
      }
    }
    return y;
  }

  RANGEVOL_INLINE friend Jet operator*(const Jet& a, const Jet& b) {
    Jet y;
    y.parts[0] = a.value() * b.value();
    for (int i = 1; i < kParts; ++i) y.parts[i] = a.value() * b.parts[i] + a.parts[i] * b.value();
    if constexpr (Order == 2) {
      for (int i = 0; i < Variables; ++i) {
        for (int j = i; j < Variables; ++j) {
          // On the diagonal the two cross terms are equal, which saves a multiply-add.
          y.second(i, j) += (i == j ? 2.0 * a.first(i) : a.first(i)) * b.first(j);
          if (i != j) y.second(i, j) += a.first(j) * b.first(i);
        }
      }
    }
    return y;
  }

  RANGEVOL_INLINE friend Jet reciprocal(const Jet& x) {
    const V r = 1.0 / x.value();
    return x.chain(r, -r * r, 2.0 * r * r * r);
  }
  RANGEVOL_INLINE friend Jet exp(const Jet& x) {
    const V e = rangevol::exp(x.value());
    return x.chain(e, e, e);
  }
  RANGEVOL_INLINE friend Jet log(const Jet& x) {
    // Dividing first keeps 1 / x^2 from overflowing.
    return (x * (1.0 / x.value())).chain(rangevol::log(x.value()), 1.0, -1.0);
  }
  RANGEVOL_INLINE friend Jet signed_mills(const Jet& x) {
    const SignedMills r(x.value());
    return x.chain(r.value, r.first, r.second);
  }
  RANGEVOL_INLINE friend SineCosine<Jet> sincos_pi(const Jet& x) {
    const auto [sine, cosine] = rangevol::sincos_pi(x.value());
    return {x.chain(sine, kPi * cosine, -kPi * kPi * sine),
            x.chain(cosine, -kPi * sine, -kPi * kPi * cosine)};
  }
};

}  // namespace rangevol
