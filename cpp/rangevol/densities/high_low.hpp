// The joint density of a bar's high and low, and the probabilities behind it.
//
// Lengths are in units of the bar's sigma. S is the number type of the lengths and T that of the
// drift.
#pragma once

#include "rangevol/densities/narrow_series.hpp"
#include "rangevol/densities/separation.hpp"
#include "rangevol/numerics/mills.hpp"
#include "rangevol/numerics/scaled.hpp"
#include "rangevol/numerics/series.hpp"

namespace rangevol::high_low {

template <class S, class T>
struct Extremes {
  S rise, fall;  // The high, and minus the low.
  T drift;
  // rise - drift and fall + drift. They are formed before scaling, because on a straight-line bar
  // one of them is all that is left of two huge numbers.
  T rise_less_drift, fall_plus_drift;

  RANGEVOL_INLINE S range() const { return rise + fall; }
  RANGEVOL_INLINE Extremes mirrored() const {
    return {fall, rise, -drift, fall_plus_drift, rise_less_drift};
  }

  // The same bar or its mirror image, whichever opens in the lower half.
  RANGEVOL_INLINE Extremes opening_low() const {
    const Mask flips = value_of(fall) > value_of(rise);
    const Extremes mirror = mirrored();
    const auto pick = [&](auto part) { return select(flips, mirror.*part, this->*part); };
    return {pick(&Extremes::rise), pick(&Extremes::fall), pick(&Extremes::drift),
            pick(&Extremes::rise_less_drift), pick(&Extremes::fall_plus_drift)};
  }

  // Moved outwards by so many sigmas. Scaling a shift by sigma and back would leave rounding in its
  // derivatives, which a bar that is all shift magnifies.
  RANGEVOL_INLINE Extremes widened(const Batch& up, const Batch& down) const {
    return {rise + up, fall + down, drift, rise_less_drift + up, fall_plus_drift + down};
  }
};

template <class Length, class S, class T>
RANGEVOL_INLINE Extremes<S, T> in_sigmas(const Length& rise, const Length& fall, const T& drift,
                                         const S& inverse_sigma) {
  return {rise * inverse_sigma, fall * inverse_sigma, drift * inverse_sigma,
          (rise - drift) * inverse_sigma, (fall + drift) * inverse_sigma};
}

// Narrow bars: Domine's series.
//
// With y = drift * range and theta = k pi, term k of the density is the sum of four products, each
// of a function of the bar (ShapeFactors) and a function of y alone (DriftFactors).

template <class S>
class ShapeFactors {
 public:
  ShapeFactors() = default;

  // `open` is the open's height above the low, as a share of the range.
  RANGEVOL_INLINE ShapeFactors(int k, const S& open, const Harmonics<S>& harmonic)
      : sine_(harmonic.sine()), wave_((k * kPi) * harmonic.cosine()), skew_((0.5 - open) * wave_) {
    linear_ = 2.0 * skew_ - 3.0 * sine_;
    constant_ = square(k * kPi) * (open * (1.0 - open)) * sine_ - 2.0 * skew_;
  }

  RANGEVOL_INLINE std::array<S, 4> at(int k, const S& z) const {
    const S z_k = double(k * k) * z, leading = sine_ * z_k;
    return {(leading + linear_) * z_k + constant_, leading + skew_, sine_, wave_};
  }

 private:
  S sine_, wave_, skew_, linear_, constant_;
};

template <class T>
class DriftFactors {
 public:
  // at_low and at_high are e^(-y / 2) and e^(y / 2), both times any common scale.
  RANGEVOL_INLINE DriftFactors(const T& y, const T& at_low, const T& at_high)
      : y_(y), yy_(y * y), ends_{at_low - at_high, at_low + at_high} {}

  // The factor in the survival probability, and the first of the density's four.
  RANGEVOL_INLINE T survival(int k) const { return damping(k) * ends_[k % 2]; }

  RANGEVOL_INLINE std::array<T, 4> density(int k) const {
    const T weight = damping(k), share = yy_ * weight * (0.5 / (k * kPi));
    const T plain = weight * ends_[k % 2], turned = -(weight * (y_ * ends_[1 - k % 2]));
    const T shared = share * plain;
    return {plain, turned - 4.0 * shared, share * (8.0 * shared - 2.0 * (plain + turned)),
            0.5 * (y_ * plain)};
  }

 private:
  RANGEVOL_INLINE T damping(int k) const {
    return (2 * k * kPi) * reciprocal(yy_ + square(k * kPi));
  }

  T y_, yy_, ends_[2];
};

// Under a strong drift the close sits at one end of the range, so the bound is that of the density
// with the close.
inline constexpr double kDecay = 2;

// The series change at d = 2.5 sigma, where both are good to 1e-12.
template <class T>
inline constexpr double kWidestNarrow = 6.25;
inline constexpr int kNarrowTerms = narrow_terms(kWidestNarrow<Batch>, kDecay, 30);

// The density times d^2, or else the probability that the path stays between the low and the high.
template <bool Density, class S, class T>
RANGEVOL_NOINLINE Scaled<T> narrow_sum(const Extremes<S, T>& given) {
  // An open near the high would leave its sines to rounding, which z then magnifies.
  const Extremes<S, T> bar = given.opening_low();
  using Sides = Separation<S, T>;
  using Left = typename Sides::Left;
  using Right = typename Sides::Right;
  const S inverse_range = reciprocal(bar.range()), z = square(kPi * inverse_range);
  const T y = bar.drift * bar.range();
  const Mask rising = value_of(y) >= 0.0;
  const T exponent = bar.drift * (select(rising, bar.rise, -bar.fall) - 0.5 * bar.drift) - 0.5 * z;
  // The end that the drift favours is factored out.
  const Right right_y = Sides::right(y), one(Batch(1.0));
  const Right other_end = exp(select(rising, -right_y, right_y));
  const DriftFactors<Right> drift(right_y, select(rising, other_end, one),
                                  select(rising, one, other_end));

  const Left open = Sides::left(bar.fall * inverse_range), left_z = Sides::left(z);
  Harmonics<Left> harmonic(open);
  TermWeights<Left> weight(left_z, weight_base(value_of(z)));
  T sum(Batch(0.0));
  for (int k = 1; k <= kNarrowTerms && weight.prune(); ++k, harmonic.advance(), weight.advance()) {
    const Left w = weight.of(k);
    if constexpr (Density) {
      const std::array<Left, 4> a = ShapeFactors<Left>(k, open, harmonic).at(k, left_z);
      const std::array<Right, 4> b = drift.density(k);
      RANGEVOL_UNROLL
      for (int j = 0; j < 4; ++j) sum = sum + Sides::product(w * a[j], b[j]);
    } else {
      sum = sum + Sides::product(w * harmonic.sine(), drift.survival(k));
    }
  }
  return {exponent, Sides::join(sum, y)};
}

template <class S, class T>
RANGEVOL_INLINE Scaled<T> narrow_density(const Extremes<S, T>& bar) {
  const Scaled<T> sum = narrow_sum<true>(bar);
  return {sum.exponent, sum.factor * square(reciprocal(bar.range()))};
}

template <class S, class T>
RANGEVOL_INLINE Scaled<T> narrow_survival(const Extremes<S, T>& bar) {
  return narrow_sum<false>(bar);
}

// Wide bars: the image series, integrated over the close.
//
// Every image leaves a Gaussian tail at each end of the range. Those at the high are d + fall,
// 2d + rise and 3d + fall from their centres; the next weighs at most 24 e^(-7.5 d^2) of the first.

// The weights of the images centred above the high and below the low, at those three distances.
struct ImageWeights {
  double above[3], below[3];
};

// The tails that end at the high. combine(sum of w (t -+ drift), sum of w R(t +- drift)) gives the
// integrand's own factor; the first argument is what differentiating twice adds.
template <int Distances, class S, class T, class Combine>
RANGEVOL_INLINE Scaled<T> tails_at_high(const Extremes<S, T>& bar, const ImageWeights& weights,
                                        Combine combine) {
  const S range = bar.range();
  const S distances[] = {range + bar.fall, 2.0 * range + bar.rise, 3.0 * range + bar.fall};
  T edges(Batch(0.0)), tails(Batch(0.0));
  Scaled<T> centres = Scaled<T>::zero();
  bool has_centres = false;
  RANGEVOL_UNROLL
  for (int i = 0; i < Distances; ++i) {
    const S& t = distances[i];
    const S decay = i == 0 ? S(Batch(1.0)) : exp(0.5 * ((distances[0] - t) * (distances[0] + t)));
    RANGEVOL_UNROLL
    for (int side = 1; side >= -1; side -= 2) {
      const double weight = side > 0 ? weights.above[i] : weights.below[i];
      if (weight == 0) continue;
      const T drift = side > 0 ? bar.drift : -bar.drift, argument = drift + t;
      edges = edges + (t - drift) * (weight * decay);
      tails = tails + signed_mills(argument) * (weight * decay);
      // The drift can carry an image's centre into the range.
      const Mask passed =
          (value_of(argument) < 0.0) & (value_of(argument) + value_of(range) >= 0.0);
      if (side < 0 || none(passed)) continue;
      const T whole = combine(T(Batch(0.0)), T(Batch(weight)));
      const Scaled<T> centre{bar.drift * (bar.rise + t), whole};
      centres = centres + choose(passed, centre, Scaled<T>::zero());
      has_centres = true;
    }
  }
  const Scaled<T> sum{
      -0.5 * line_times(bar.rise_less_drift, bar.rise_less_drift) - 2.0 * (bar.fall * range),
      combine(edges, tails) * (1 / kSqrtTwoPi)};
  return has_centres ? sum + centres : sum;
}

template <int Distances, class S, class T>
RANGEVOL_NOINLINE RANGEVOL_KERNEL Scaled<T> wide_density_at_high(const Extremes<S, T>& bar) {
  return tails_at_high<Distances>(
      bar, {{4, -8, 16}, {0, -4, 8}}, [&](const T& edges, const T& tails) {
        return edges + line_times(bar.drift, line_times(bar.drift, tails));
      });
}

// Without the third distance the error is at most 12 e^(-4 d^2).
template <int Distances = 3, class S, class T>
RANGEVOL_INLINE Scaled<T> wide_density(const Extremes<S, T>& bar) {
  return wide_density_at_high<Distances>(bar) + wide_density_at_high<Distances>(bar.mirrored());
}

template <class S, class T>
RANGEVOL_INLINE Mask is_narrow(const Extremes<S, T>& bar) {
  return square(value_of(bar.rise) + value_of(bar.fall)) <= kWidestNarrow<T>;
}

// sigma^2 times the density.
template <class S, class T>
RANGEVOL_INLINE Scaled<T> density(const Extremes<S, T>& bar) {
  return either(
      is_narrow(bar), [&] { return narrow_density(bar); }, [&] { return wide_density(bar); });
}

}  // namespace rangevol::high_low
