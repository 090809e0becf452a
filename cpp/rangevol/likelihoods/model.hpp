// What a likelihood makes of one bar, given the corrections for thin trading.
//
// With pooled gaps the bar lasts only part of the period. Everything below the estimator itself
// works in the bar's own sigma and drift.
#pragma once

#include "rangevol/bars/bars.hpp"
#include "rangevol/densities/cell.hpp"
#include "rangevol/densities/high_low_close.hpp"
#include "rangevol/estimators/corrections.hpp"
#include "rangevol/estimators/methods.hpp"

namespace rangevol::likelihoods {

struct Bar {
  Batch high, low, close, gap, step, tick;

  RANGEVOL_INLINE Batch range() const { return high - low; }
};

// How far the true high and low lie beyond the quoted ones.
template <class T>
struct Shifts {
  T up, down;
};

struct Model {
  const Settings& settings;
  const Likelihood kind;
  const FieldSet fields;
  // The three ways of treating a tick.
  const bool uses_cells, pads_bars, shifts_for_rounding;
  const bool pools_gaps;
  const double bar_time, gap_ratio;  // The bar's share of a period; the gap's time over the bar's.
  const double drift;                // Over the bar; NaN if free.

  explicit Model(const Settings& chosen)
      : settings(chosen),
        kind(chosen.method->likelihood),
        fields(needed_fields(chosen)),
        uses_cells(chosen.tick && chosen.correction == Correction::kBest && !has_close()),
        pads_bars(chosen.tick && chosen.correction == Correction::kBest && has_close()),
        shifts_for_rounding(chosen.tick && chosen.correction != Correction::kBest),
        pools_gaps(chosen.gaps == Gaps::kPool),
        bar_time(pools_gaps ? 1 - chosen.overnight_share : 1),
        gap_ratio(pools_gaps ? chosen.overnight_share / bar_time : 0),
        drift(chosen.drift * bar_time) {}

  bool has_close() const { return kind != Likelihood::kHighLow; }
  bool is_free() const { return std::isnan(drift); }

  // The bars from i on. `observed` marks those that enter the likelihood; the other lanes hold a
  // harmless bar of about the given width.
  struct Loaded {
    Bar bar;
    Mask usable, observed;
  };
  RANGEVOL_INLINE Loaded load(const Bars& bars, Index i, double width = 1) const {
    const Mask usable = bars.usable(fields, i);
    const Mask observed =
        usable & (Mask(settings.tick) | (bars.batch(field::kHigh, i) > bars.batch(field::kLow, i)));
    const auto take = [&](field::Name name, double otherwise) {
      return contains(fields, name) ? select(observed, bars.batch(name, i), Batch(otherwise))
                                    : Batch(0.0);
    };
    return {
        {take(field::kHigh, 0.5 * width), take(field::kLow, -0.5 * width), take(field::kClose, 0),
         take(field::kGap, 0), take(field::kStep, 0), take(field::kTick, 0.1 * width)},
        usable,
        observed};
  }

  // The part of the shifts that does not depend on sigma.
  RANGEVOL_INLINE Batch padding(const Bar& bar) const {
    return pads_bars ? corrections::tick_padding(bar.range(), bar.tick, settings) : Batch(0.0);
  }

  // In units of sigma.
  RANGEVOL_INLINE Batch shortfall(const Bar& bar) const {
    if (!settings.trades) return 0.0;
    // A cell holds the chance that no trade passes the open, so it needs no refitting.
    if (uses_cells) return corrections::kLimitingShortfall * bar.step;
    return corrections::shortfall(bar.step, settings);
  }

  template <class T>
  RANGEVOL_INLINE Shifts<T> shifts(const Bar& bar, const T& sigma, const T& inverse_sigma) const {
    const T both = sigma * shortfall(bar) + padding(bar);
    if (!shifts_for_rounding) return {both, both};
    return {both + corrections::rounding_shift(bar.high, bar.close, bar.tick, inverse_sigma),
            both + corrections::rounding_shift(-bar.low, -bar.close, bar.tick, inverse_sigma)};
  }

  // What a padded bar adds to its score, times v.
  RANGEVOL_INLINE Batch tick_offset(const Bar& bar) const {
    const double offset = settings.calibration.tick_offset[static_cast<int>(settings.tick_model)];
    return pads_bars ? offset * square(bar.tick) : Batch(0.0);
  }

  // Where the true extremes can lie, given the quoted ones.
  RANGEVOL_INLINE high_low::Cell<Batch> cell(const Bar& bar) const {
    const Batch inward = settings.tick_model == TickModel::kRounded ? 0.5 * bar.tick : Batch(0.0);
    // A tick far below the rounding of the range would leave the cell empty.
    const Batch outward = max(bar.tick - inward, 1e-9 * bar.range());
    return {max(bar.high - inward, Batch(0.0)), bar.high + outward,
            max(-bar.low - inward, Batch(0.0)), outward - bar.low};
  }

  RANGEVOL_INLINE Mask has_fine_cell(const Bar& bar, const Batch& drift_value,
                                     const Batch& sigma) const {
    const high_low::Cell<Batch> edges = cell(bar);
    const Batch shift = sigma * shortfall(bar);
    const Mask stretched = (shift > 0.0) & ((edges.least_rise == 0.0) | (edges.least_fall == 0.0));
    return ~stretched & high_low::is_fine(bar.tick, bar.range() + 2.0 * shift, drift_value, sigma);
  }

  // The log of the probability of the bar's cell.
  template <class S, class T>
  T log_cell(const Bar& bar, const T& mu, const S& sigma, const S& inverse_sigma,
             const Mask& fine) const {
    const high_low::Cell<Batch> edges = cell(bar);
    const S shift = sigma * shortfall(bar);
    const auto by_density = [&] {
      Scaled<T> centre = high_low::density(high_low::in_sigmas(
          shift + 0.5 * (edges.least_rise + edges.most_rise),
          shift + 0.5 * (edges.least_fall + edges.most_fall), mu, inverse_sigma));
      centre.factor = centre.factor * (((edges.most_rise - edges.least_rise) * inverse_sigma) *
                                       ((edges.most_fall - edges.least_fall) * inverse_sigma));
      return centre;
    };
    const auto by_corners = [&] {
      const auto least = [&](const Batch& edge) {
        return select(edge > 0.0, shift + edge, S(edge));
      };
      const high_low::Cell<S> shifted{least(edges.least_rise), shift + edges.most_rise,
                                      least(edges.least_fall), shift + edges.most_fall};
      return high_low::cell_probability(shifted, mu, inverse_sigma);
    };
    return either(fine, by_density, by_corners).logarithm();
  }
};

RANGEVOL_INLINE Batch upper_wick(const Bar& bar) { return bar.high - max(bar.close, Batch(0.0)); }
RANGEVOL_INLINE Batch lower_wick(const Bar& bar) { return min(bar.close, Batch(0.0)) - bar.low; }

// The robust score is a smooth floor under the score s:
//   (s - 6 + sqrt((s + 6)^2 + 16)) / 2 - 0.864090357,
// whose constant makes the mean zero at zero drift.
struct RobustScore {
  static constexpr double kFloor = -6, kSoftness = 16, kCentring = 0.864090357;

  // The quick form. Below the clamp it would cancel, and the floor has been reached to 1e-8.
  RANGEVOL_INLINE static Batch of(const Batch& score) {
    const Batch height = select(score < -1e8, Batch(-1e8), score - kFloor);
    return 0.5 * (height + sqrt(square(height) + kSoftness)) + (kFloor - kCentring);
  }

  // The form for any size: max(s, floor) + lift, with its slope in s.
  Mask floored;
  Batch lift, slope;

  RANGEVOL_INLINE explicit RobustScore(const Batch& score) : floored(score < kFloor) {
    const Batch height = min(abs(score - kFloor), Batch(1e150));
    const Batch root = sqrt(square(height) + kSoftness), bump = (kSoftness / 2) / (root + height);
    lift = bump - kCentring;
    slope = select(floored, bump / root, 1.0 - bump / root);
  }
};

}  // namespace rangevol::likelihoods
