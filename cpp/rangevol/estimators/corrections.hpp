// Corrections for thin trading: few trades in a bar, or a coarse tick.
//
// RSY is Rogers, Satchell and Yoon (1994), R is Rogers (1998) and MA is Magdon-Ismail and Atiya
// (2003). `step` is 1 / sqrt(trades) and `tick` is eps.
#pragma once

#include "rangevol/estimators/settings.hpp"
#include "rangevol/simd/math.hpp"

namespace rangevol::corrections {

// RSY's a and b: the true high exceeds the highest trade by a sigma step on average, with mean
// square b v step^2.
inline constexpr double kShortfall = kSqrtTwoPi * (0.25 - (std::numbers::sqrt2 - 1) / 6);
inline constexpr double kSquaredShortfall = (1 + 3 * kPi / 4) / 12;

// -zeta(1/2) / sqrt(2 pi): the true limit of a (Siegmund 1979).
inline constexpr double kLimitingShortfall = 0.5825971579390106;

// In units of sigma. The best correction is the published one with a refitted for each estimator
// and number of trades so that no bias is left.
RANGEVOL_INLINE Batch shortfall(const Batch& step, const Settings& settings) {
  if (settings.correction != Correction::kBest) return kShortfall * step;
  return polynomial(step, settings.calibration.shortfall) * step;
}

// The s^2 that solves s^2 = quadratic s^2 + linear s + constant: RSY 10 and 11.
RANGEVOL_INLINE Batch solve_for_variance(const Batch& quadratic, const Batch& linear,
                                         const Batch& constant) {
  const Batch lead = 1.0 - quadratic, half = 0.5 * linear;
  const Batch discriminant = half * half + lead * constant;
  return square((half + sqrt(keep(~(discriminant < 0.0), discriminant))) / lead);
}

// R 24, "RSQ": the s^2 of the cubic s^3 - A eps s^2 + (5 eps^2 / 6 - RS) s - B eps^3 = 0. For RS
// near 0.02 eps^2 it has three roots, and this is the largest.
inline Batch rogers_cubic(const Batch& rogers_satchell, const Batch& tick) {
  const Batch unit = sqrt(rogers_satchell) + tick, eps = tick / unit, root = 1.0 - eps;
  const Batch a = 4 / kSqrtTwoPi * eps, b = 1 / (3 * kSqrtTwoPi) * eps * square(eps);
  const Batch c = 5.0 / 6 * square(eps) - square(root);
  const auto cubic = [&](const Batch& s) { return ((s - a) * s + c) * s - b; };
  // Newton's method cannot overshoot: it falls along the convex side if the trough dips below
  // zero, and otherwise climbs the concave side.
  const Batch trough = (a + sqrt(a * a - 3.0 * c)) * (1.0 / 3);
  Batch s = select(cubic(trough) <= 0.0, root + 0.81 * eps, 0.25 * eps);
  Mask moving = is_number(s + c);
  for (int i = 0; i < 60 && any(moving); ++i) {
    const Batch step = keep(moving, cubic(s) / ((3.0 * s - 2.0 * a) * s + c));
    s -= step;
    moving = abs(step) > 1e-9;
  }
  return square(s * unit);
}

// In ticks: how much of each extreme a threshold hides. With few trades the quoted close also lags
// the last of them, which inflates the wicks; the slopes, found by simulation, allow for that.
inline constexpr double kLagInClosedForms = 0.4, kLagInLikelihoods = 0.25;
RANGEVOL_INLINE Batch hidden_by_threshold(const Batch& step, double lag) {
  return 0.5 - lag * step;
}

// A bar's Rogers-Satchell term, corrected for the tick.
RANGEVOL_INLINE Batch rogers_satchell_for_tick(const Batch& term, const Batch& range,
                                               const Batch& tick, const Batch& step,
                                               const Settings& settings) {
  const auto widened = [&](const Batch& mean, double mean_square) {
    return term + tick * (2.0 * mean * range + 2 * mean_square * tick);
  };
  switch (settings.correction) {
    case Correction::kPublished:
      return select(tick == 0.0, term, rogers_cubic(term, tick));
    case Correction::kRs1:  // RSY 10 with V = s^2 / eps^2, which makes it linear.
      return widened(kShortfall, kSquaredShortfall);
    case Correction::kRs2:
      return widened(2 * kLn2 - 1, 3 - 4 * kLn2);
    case Correction::kBest:
      break;
  }
  // Rounding adds the variance of the error in each extreme, eps^2 / 12.
  if (settings.tick_model == TickModel::kRounded) return widened(0.0, -1.0 / 12);
  // The mean of this is R 21 up to eps^5, with the observed range in place of the unknown sigma.
  return widened(hidden_by_threshold(step, kLagInClosedForms), 1.0 / 12);
}

// What the tick adds to the mean of c^2.
RANGEVOL_INLINE Batch excess_in_squared_close(const Batch& tick, const Settings& settings) {
  return (settings.tick_model == TickModel::kRounded ? 1.0 / 6 : -1.0 / 6) * square(tick);
}

// The amount added to each wick before the density with the close sees a ticked bar. Thresholds
// hide half a tick at each end; the root keeps the narrowest bars at the width that they are
// likeliest to have had.
RANGEVOL_INLINE Batch tick_padding(const Batch& range, const Batch& tick, const Batch& step,
                                   const Settings& settings) {
  const bool rounded = settings.tick_model == TickModel::kRounded;
  const Batch hidden = rounded ? Batch(0.0) : hidden_by_threshold(step, kLagInLikelihoods) * tick;
  const Batch seen = range + 2.0 * hidden;
  Batch floor = settings.calibration.tick_floor[rounded] * square(tick);
  // Rounding hides nothing on average, so there the floor is for flat bars alone.
  if (rounded) floor /= 1.0 + square(3.0 * range / tick);
  return hidden + 0.5 * floor / (sqrt(square(seen) + floor) + seen);
}

// MA 12 and 13: the mean of a true extreme less the rounded one, outwards. `extreme` and `close`
// are measured outwards too. The formula assumes an extreme clear of the close; beyond that the
// shift is held within the tick's cell and the density's support.
template <class T>
RANGEVOL_INLINE T rounding_shift(const Batch& extreme, const Batch& close, const Batch& tick,
                                 const T& inverse_sigma) {
  const Batch half_tick = 0.5 * tick, reach = 2.0 * extreme - close;
  const T formula = (1.0 - square(reach * inverse_sigma)) * (2.0 / 3 * square(half_tick) / reach);
  const Batch least = max(-half_tick, max(close, Batch(0.0)) - extreme);
  const T held = select(value_of(formula) < least, T(least), formula);
  // With no reach, MA 11 is proportional to the shift itself.
  return select(reach <= half_tick, T(2.0 / 3 * half_tick), held);
}

// How much thin trading adds to an estimate's variance, given the bars' mean step and tick.
RANGEVOL_INLINE Batch noise(const Settings& settings, const Batch& step, const Batch& tick,
                            const Batch& sigma) {
  const auto growth = [](const std::array<double, 2>& c, const Batch& x) {
    return 1.0 + x * (c[0] + x * c[1]);
  };
  const Calibration& fitted = settings.calibration;
  // The fits reach to four trades and to a tick of 1.3 sigma.
  const Batch of_trades = fitted.noise * growth(fitted.trades_noise, min(step, Batch(0.5)));
  if (!settings.tick) return of_trades;
  return of_trades * growth(fitted.tick_noise[static_cast<int>(settings.tick_model)],
                            keep(tick > 0.0, min(tick / sigma, Batch(1.3))));
}

}  // namespace rangevol::corrections
