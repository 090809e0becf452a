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

  // The lanes from i on whose bars enter the likelihood.
  RANGEVOL_INLINE Mask observed(const Bars& bars, Index i) const {
    const Mask usable = bars.usable(fields, i);
    if (settings.tick) return usable;
    return usable &
           (rangevol::load(bars[field::kHigh] + i) > rangevol::load(bars[field::kLow] + i));
  }

  // read(field) gives a batch of each field that the model uses; the rest are zero.
  template <class Read>
  RANGEVOL_INLINE Bar assemble(Read read) const {
    const auto optional = [&](field::Name name) {
      return contains(fields, name) ? read(name) : Batch(0.0);
    };
    return {read(field::kHigh),    read(field::kLow),      optional(field::kClose),
            optional(field::kGap), optional(field::kStep), optional(field::kTick)};
  }

  // Lanes that are not observed may hold anything.
  RANGEVOL_INLINE Bar load(const Bars& bars, Index i) const {
    return assemble([&](field::Name name) { return rangevol::load(bars[name] + i); });
  }

  // The part of the shifts that does not depend on sigma.
  RANGEVOL_INLINE Batch padding(const Bar& bar) const {
    return pads_bars ? corrections::tick_padding(bar.range(), bar.tick, bar.step, settings)
                     : Batch(0.0);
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

  // In ticks: an extreme this near the open is the open, blurred by arithmetic on the prices.
  static constexpr double kNoise = 1e-6;

  // In ticks: where a path with a rounded open is taken to begin, on either side of the quote.
  static constexpr double kStart = 0.5 / std::numbers::sqrt3;

  // How far a cell's edges move with that.
  RANGEVOL_INLINE Batch play(const Bar& bar) const { return 2 * kStart * inward(bar); }

  // How far inside the quoted extremes the true ones can lie.
  RANGEVOL_INLINE Batch inward(const Bar& bar) const {
    return settings.tick_model == TickModel::kRounded ? 0.5 * bar.tick : Batch(0.0);
  }

  // Where the true extremes can lie. No side is shorter than the given share of the range.
  RANGEVOL_INLINE high_low::Cell cell(const Bar& bar, double least_share = 1e-9) const {
    const Batch in = inward(bar), out = max(bar.tick - in, least_share * bar.range());
    const auto inner = [&](const Batch& x) { return keep(x - in > kNoise * bar.tick, x - in); };
    return {inner(bar.high), bar.high + out, inner(-bar.low), out - bar.low};
  }

  RANGEVOL_INLINE Mask has_fine_cell(const Bar& bar, const Batch& drift_value,
                                     const Batch& sigma) const {
    const high_low::Cell edges = cell(bar);
    const Batch shift = sigma * shortfall(bar);
    const Batch stretch = keep((edges.least_rise == 0.0) | (edges.least_fall == 0.0), shift);
    return high_low::is_fine(bar.tick + stretch, bar.range() + 2.0 * shift, drift_value, sigma);
  }

  // The log of the probability of the bar's cell. A rounded open hides where in its own tick the
  // path began, which would add 1.8% at a tick of 0.65 sigma; Gauss's two-point rule averages over
  // it.
  template <class S, class T>
  T log_cell(const Bar& bar, const T& mu, const S& inverse_sigma, const Mask& fine) const {
    if (settings.tick_model == TickModel::kThreshold) {
      return cell_probability(bar, mu, inverse_sigma, fine).logarithm();
    }
    const auto begun_at = [&](double share) {
      Bar seen = bar;
      seen.high -= share * bar.tick;
      seen.low -= share * bar.tick;
      return cell_probability(seen, mu, inverse_sigma, fine);
    };
    return (begun_at(kStart) + begun_at(-kStart)).logarithm() - kLn2;
  }

  template <class S, class T>
  RANGEVOL_NOINLINE Scaled<T> cell_probability(const Bar& bar, const T& mu, const S& inverse_sigma,
                                               const Mask& fine) const {
    const Batch shift = shortfall(bar);
    return either(
        fine,
        [&] { return high_low::fine_cell_probability({cell(bar), shift}, mu, inverse_sigma); },
        // Corners any closer would leave their difference to rounding.
        [&] { return high_low::cell_probability({cell(bar, 2e-7), shift}, mu, inverse_sigma); });
  }
};

RANGEVOL_INLINE Batch upper_wick(const Bar& bar) { return bar.high - max(bar.close, Batch(0.0)); }
RANGEVOL_INLINE Batch lower_wick(const Bar& bar) { return min(bar.close, Batch(0.0)) - bar.low; }

// The robust score is a smooth floor under the score s:
//   (s - 6 + sqrt((s + 6)^2 + 16)) / 2 - 0.864090357,
// whose constant makes the mean zero at zero drift.
struct RobustScore {
  static constexpr double kFloor = -6, kSoftness = 16, kCentring = 0.864090357;

  // Nothing cancels when it is taken as max(s, floor) + lift.
  Mask floored;
  Batch lift, value, slope;

  RANGEVOL_INLINE explicit RobustScore(const Batch& score) : floored(score < kFloor) {
    const Batch height = min(abs(score - kFloor), Batch(1e150));
    const Batch root = quick_sqrt(square(height) + kSoftness);
    const Batch bend = (kSoftness / 2) * quick_reciprocal(root * (root + height));
    const Batch bump = bend * root;
    lift = bump - kCentring;
    value = select(floored, Batch(kFloor), score) + lift;
    slope = select(floored, bend, 1.0 - bend);
  }
};

}  // namespace rangevol::likelihoods
