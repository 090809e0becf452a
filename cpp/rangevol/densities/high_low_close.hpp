// The joint density of a bar's high, low and close.
//
// With u = d^2 / v, the functions here return d^3 p0 e^(c^2 / 2v), where p0 is the density at zero
// drift. The full density is that times e^(-(c - mu)^2 / 2v) / d^3, a form in which nothing cancels
// on a straight-line bar. S is the number type of the bar's shape and T that of the variance.
#pragma once

#include "rangevol/densities/narrow_series.hpp"
#include "rangevol/numerics/linear_parts.hpp"
#include "rangevol/numerics/scaled.hpp"

namespace rangevol::high_low_close {

// The density vanishes, in proportion to the shorter wick, where open = close = high (or low).
// Lengthening that wick to this share of the range gives the limit of every ratio.
inline constexpr double kShortestWick = 1e-30;

// By reflection and time reversal only these shares of the range matter.
template <class S>
struct Shape {
  S wick;   // The shorter wick.
  S body;   // |c|.
  S wicks;  // Both wicks: 1 - body, without its rounding.

  Shape() = default;
  RANGEVOL_INLINE Shape(const S& upper_wick, const S& lower_wick, const Batch& close,
                        const S& inverse_range) {
    const S shorter =
        select(value_of(upper_wick) < value_of(lower_wick), upper_wick, lower_wick) * inverse_range;
    wick = shorter + kShortestWick;
    body = inverse_range * abs(close);
    wicks = (upper_wick + lower_wick) * inverse_range;
  }
};

// The sine series. Each term is a quadratic in z whose coefficients depend on the shape alone.
// Written with the open at p and the close at q of the range, each is a product of sines that keeps
// its relative accuracy as p and q go to zero.
template <class S, int Terms>
class NarrowSeries {
 public:
  RANGEVOL_INLINE explicit NarrowSeries(const Shape<S>& shape)
      : half_body_squared_(0.5 * square(shape.body)) {
    const S p = shape.wick, q = shape.wick + shape.body;
    const S p_offset = 1.0 - 2.0 * p, q_offset = 1.0 - 2.0 * q;
    const S across = 2.0 * (p * q) - (p + q), along = p * (1.0 - p) + q * (1.0 - q);
    Harmonics<S> open(p), close(q);
    for (int k = 1; k <= Terms; ++k) {
      const double theta = k * kPi, kk = k * k;
      const S sines = open.sine() * close.sine(), cosines = open.cosine() * close.cosine();
      const S mixed = theta * (p_offset * (open.cosine() * close.sine()) +
                               q_offset * (open.sine() * close.cosine()));
      terms_[k - 1] = {
          (2 * kk * kk) * sines, (2 * kk) * (mixed - 5.0 * sines),
          4.0 * (sines - mixed) + (2 * theta * theta) * (across * cosines + along * sines)};
      open.advance();
      close.advance();
    }
  }

  template <class T>
  RANGEVOL_INLINE Scaled<T> operator()(const T& u, const T& z, const Batch& base) const {
    return {half_body_squared_ * u - 0.5 * z, factor(z, base)};
  }

 private:
  template <class T>
  RANGEVOL_INLINE T factor(const T& z, const Batch& base) const {
    TermWeights<T> weight(z, base);
    T sum = terms_[0].at(z);
    for (int k = 2; k <= Terms; ++k) {
      weight.advance();
      sum = sum + weight.times(k, terms_[k - 1].at(z));
    }
    return sum;
  }

  // The same where only z moves, in half the steps: a weight's slope is its rate times itself.
  template <class T>
    requires std::is_same_v<S, Batch> && HasParts<T>
  RANGEVOL_INLINE T factor(const T& moving_z, const Batch& base) const {
    const Batch& z = moving_z.value();
    TermWeights<Batch> weight(z, base);
    Batch sum = terms_[0].at(z), slope = terms_[0].slope(z), bend = 2.0 * terms_[0].squared;
    RANGEVOL_UNROLL
    for (int k = 2; k <= Terms; ++k) {
      weight.advance();
      const Quadratic& term = terms_[k - 1];
      const double rate = TermWeights<Batch>::rate(k);
      const Batch first = term.slope(z) + rate * term.at(z);
      sum += weight.of(k) * term.at(z);
      slope += weight.of(k) * first;
      bend += weight.of(k) * (2.0 * term.squared + rate * (term.slope(z) + first));
    }
    return moving_z.chain(sum, slope, bend);
  }

  struct Quadratic {
    S squared, linear, constant;

    template <class T>
    RANGEVOL_INLINE T at(const T& z) const {
      return (squared * z + linear) * z + constant;
    }
    RANGEVOL_INLINE S slope(const S& z) const { return fma(squared, z, squared * z + linear); }
  };
  Quadratic terms_[Terms];
  S half_body_squared_;
};

// The image series, as far as the images about 2d and 4d. The next lie beyond 5d and weigh at most
// 21 e^(-10.5 u) of the sum. The weights of each group add up to zero, so the group is summed as
// differences from its nearest image and stays accurate where the density vanishes.
template <class S>
class WideSeries {
 public:
  RANGEVOL_INLINE explicit WideSeries(const Shape<S>& shape) : wicks_(shape.wicks) {
    const S& body = shape.body;
    const S ends = 2.0 * shape.wick + body;
    const auto excess = [](double centre, const S& offset, const S& nearest) {
      return (offset - nearest) * (offset + nearest + 2 * centre);
    };
    nearest_[0] = square(2.0 - body);
    excess_[0] = excess(2, body, -body);
    excess_[1] = excess(2, ends, -body);
    nearest_[1] = square(4.0 - ends);
    excess_[2] = excess(4, -body, -ends);
    excess_[3] = excess(4, body, -ends);
    excess_[4] = excess(4, ends, -ends);
  }

  template <class T>
  RANGEVOL_INLINE Scaled<T> operator()(const T& u, const T& log_u) const {
    const T first = group<0, 2>(u, nearest_[0]), second = group<2, 5>(u, nearest_[1]);
    const T apart = exp(u * (0.5 * (nearest_[0] - nearest_[1])));
    return {1.5 * log_u - u * (2.0 * wicks_), (first + second * apart) * (1 / kSqrtTwoPi)};
  }

 private:
  // Each image at distance t adds weight * (t^2 u - 1) e^(-t^2 u / 2).
  template <int Begin, int End, class T>
  RANGEVOL_INLINE T group(const T& u, const S& nearest) const {
    constexpr double kWeights[] = {4, -8, 16, 16, -24};
    T changes(Batch(0.0)), slopes(Batch(0.0));
    RANGEVOL_UNROLL
    for (int i = Begin; i < End; ++i) {
      const T change = expm1(u * (-0.5 * excess_[i]));
      changes = changes + kWeights[i] * change;
      slopes = slopes + (change + 1.0) * (kWeights[i] * excess_[i]);
    }
    return (u * nearest - 1.0) * changes + u * slopes;
  }

  S wicks_;
  S nearest_[2];  // Squared distances.
  S excess_[5];   // Squared distances beyond the group's nearest.
};

// The least likely bar of a given range closes at its open, at a distance of 2d.
inline constexpr double kDecay = 2;

// The series change at d = 2 sigma, where both are good to 1e-13.
inline constexpr double kWidestNarrow = 4;

// A bar whose wicks may move with sigma.
template <class T>
struct Geometry {
  Batch unit;  // Lengths are divided by the range's value, so that derivatives cannot overflow.
  T range;     // Its value is one.
  Shape<T> shape;
  T u, z;
  Batch base;

  Geometry() = default;

  // `growth` is sigma over its own value.
  RANGEVOL_INLINE Geometry(const T& upper_wick, const T& lower_wick, const Batch& close,
                           const Batch& sigma, const T& growth) {
    const auto reciprocal_at_one = [](const T& x) { return chain(x, 1.0, -1.0, 2.0); };
    const T length = upper_wick + lower_wick + abs(close);
    unit = 1.0 / value_of(length);
    range = over_own_value(length);
    shape = Shape<T>{upper_wick * unit, lower_wick * unit, close * unit, reciprocal_at_one(range)};
    // Constant for a bar that is all shift, where a huge z would magnify any rounding.
    const T narrowness = growth * reciprocal_at_one(range);
    u = square(reciprocal_at_one(narrowness) * (value_of(length) / sigma));
    z = square(narrowness * (kPi * sigma * unit));
    base = weight_base(value_of(z));
  }

  template <int Terms>
  RANGEVOL_INLINE Scaled<T> narrow() const {
    return NarrowSeries<T, Terms>(shape)(u, z, base);
  }
  RANGEVOL_INLINE Scaled<T> wide() const { return WideSeries<T>(shape)(u, log(u)); }

  // log p0 + c^2 / 2v, from either series.
  RANGEVOL_INLINE T log_bridge_density(const Scaled<T>& series) const {
    return series.logarithm() - 3.0 * chain(range, -log(unit), 1.0, -1.0);
  }
};

// log p0 + c^2 / 2v.
template <class T>
RANGEVOL_NOINLINE T log_bridge_density(const T& upper_wick, const T& lower_wick, const Batch& close,
                                       const T& sigma) {
  const Geometry<T> bar(upper_wick, lower_wick, close, value_of(sigma), over_own_value(sigma));
  const auto narrow = [&] {
    Scaled<T> series = bar.template narrow<narrow_terms(kWidestNarrow, kDecay, 30)>();
    // The factor, of the order of z^2, could overflow here, and is nothing beside the exponent.
    series.factor = select(value_of(bar.z) > 1e100, T(Batch(1.0)), series.factor);
    return series;
  };
  return bar.log_bridge_density(
      either(value_of(bar.u) <= kWidestNarrow, narrow, [&] { return bar.wide(); }));
}

}  // namespace rangevol::high_low_close
