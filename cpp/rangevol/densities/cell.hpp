// The probability that a bar's high and low each fall in an interval: what a tick grid reveals.
#pragma once

#include "rangevol/densities/high_low.hpp"

namespace rangevol::high_low {

template <class S>
struct Cell {
  S least_rise, most_rise, least_fall, most_fall;
};

// The survival probability is 1 - P(passes high) - P(passes low) + P(passes both), and only the
// last term outlives a difference in both arguments. Far in the tails, where survival is 1 to
// rounding, that term stands in for it.
template <class S, class T>
RANGEVOL_NOINLINE Scaled<T> corner_probability(const Extremes<S, T>& corner, const Mask& in_tails) {
  const auto wide = [&] {
    const Extremes<S, T> mirror = corner.mirrored();
    const Scaled<T> both = passes_both_at_high(corner) + passes_both_at_high(mirror);
    if (all(in_tails)) return both;
    const Scaled<T> one{T(Batch(0.0)), T(Batch(1.0))};
    return choose(in_tails, both, one - passes_high(corner) - passes_high(mirror) + both);
  };
  const Mask has_room = (value_of(corner.rise) > 0.0) & (value_of(corner.fall) > 0.0);
  return either(
      in_tails | has_room,
      [&] { return either(is_narrow(corner), [&] { return narrow_survival(corner); }, wide); },
      Scaled<T>::zero);
}

template <class S, class T>
RANGEVOL_INLINE Scaled<T> cell_probability(const Cell<S>& cell, const T& drift,
                                           const S& inverse_sigma) {
  const auto corner = [&](const S& rise, const S& fall) {
    return in_sigmas(rise, fall, drift, inverse_sigma);
  };
  const Extremes<S, T> inner = corner(cell.least_rise, cell.least_fall);
  const Mask in_tails = ~is_narrow(inner);
  return (corner_probability(corner(cell.most_rise, cell.most_fall), in_tails) -
          corner_probability(corner(cell.least_rise, cell.most_fall), in_tails)) -
         (corner_probability(corner(cell.most_rise, cell.least_fall), in_tails) -
          corner_probability(inner, in_tails));
}

// Whether the density changes so little across the cell that its value at the centre (off by under
// 1e-6, and far less in its slope) is better than a difference of four nearly equal numbers.
RANGEVOL_INLINE Mask is_fine(const Batch& tick, const Batch& range, const Batch& drift,
                             const Batch& sigma) {
  const Batch width = range / sigma;
  const Batch rate = kPi * kPi / (width * width * width) + 2.0 * width + abs(drift) / sigma;
  return tick * rate < 8e-3 * sigma;
}

}  // namespace rangevol::high_low
