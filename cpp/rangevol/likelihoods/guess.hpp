// A first guess at a window's solution, from sums that need no density.
//
// A bar's score is roughly A / v - B v, with A from its leading image and B from its first sine.
#pragma once

#include "rangevol/likelihoods/model.hpp"

namespace rangevol::likelihoods {

namespace rough {
enum Name {
  kCount,   // Of the observed bars. In a weighted window this, like every sum, is weighted.
  kFlat,    // The usable bars that are left out.
  kWide,    // A
  kNarrow,  // B
  kLead,    // The close, or without it h + l.
  // The rest come in pairs, which only some models need.
  kBalance,  // min(h, -l)^2
  kBalanceSquares,
  kGap,
  kGapSquares,
  kRose,  // Bars that surely went above the open,
  kFell,  // and below it.
  kStep,
  kTick,
  kSums
};
}  // namespace rough

template <Lanes V>
using RoughSums = std::array<V, rough::kSums>;

// Whether anything reads this sum.
RANGEVOL_INLINE bool is_needed(const Model& model, int name) {
  if (name >= rough::kStep) return model.has_trades || model.has_tick;
  if (name >= rough::kRose) return model.has_tick;
  if (name >= rough::kGap) return model.pools_gaps;
  return name < rough::kBalance || (!model.has_close() && model.is_free());
}

// Of the bars from i on; zero for those that are not observed.
RANGEVOL_INLINE RoughSums<Batch> rough_terms(const Model& model, const Bars& bars, Index i) {
  const Bar bar = model.load(bars, i);
  Batch widening = 0.0;
  if (model.uses_cells) {
    // To the middle of the cell, except that a flat bar may have filled all of it.
    widening = (0.5 + 0.5 * indicator(bar.range() == 0.0)) * bar.tick - model.inward(bar);
  } else if (model.has_tick) {
    widening = corrections::tick_padding(bar.range(), bar.tick, bar.step, model.settings);
  }
  if (model.has_trades) widening += bar.range() * bar.step * (0.4 + 0.6 * bar.step);
  const Batch range = bar.range() + 2.0 * widening, shorter = min(bar.high, -bar.low);
  const Batch distance =
      model.has_close() ? 2.0 * range - abs(bar.close) : range + shorter + widening;
  const Batch unseen = model.uses_cells
                           ? model.inward(bar) + model.play(bar) + Model::kNoise * bar.tick
                           : Batch(0.0);
  RoughSums<Batch> terms = {1.0,
                            0.0,
                            square(distance),
                            square(kPi / range),
                            model.has_close() ? bar.close : bar.high + bar.low,
                            square(shorter),
                            square(square(shorter)),
                            bar.gap,
                            square(bar.gap),
                            indicator(bar.high > unseen),
                            indicator(-bar.low > unseen),
                            bar.step,
                            bar.tick};
  const Mask usable = bar.is_usable(), has_density = bar.has_density();
  RANGEVOL_UNROLL
  for (Batch& term : terms) term = keep(usable & has_density, term);
  terms[rough::kFlat] = indicator(usable & ~has_density);
  return terms;
}

template <Lanes V>
struct Guess {
  V drift;
  // What the drift and the gaps add to the sum of zero-drift scores, times v. Exact with the close.
  V pull;
  V log_sigma;
  V wide_variance;          // From A alone, which no narrow bar can drag down.
  V log_sigma_from_wide;    // The same.
  V log_sigma_from_narrow;  // With B's whole pull.
  // A shift in proportion to sigma caps the pull of a very narrow bar, so there may be a peak that
  // heeds such a bar and one that ignores it. A solution above this has no such rival.
  V unrivalled_above;

  Guess() = default;
  RANGEVOL_INLINE Guess(const Model& model, const RoughSums<V>& sums) {
    // Approximate, since a guess is only a start: the means of A / v and of sqrt(A / B) / v, the
    // weight of the second guess, and the close's regression on h + l.
    struct Tuning {
      double wide, balanced, weight, lead;
    };
    const Tuning tuning = model.kind == Likelihood::kHighLow  ? Tuning{4.2, 0.928, 1.05, 0.98}
                          : model.kind == Likelihood::kRobust ? Tuning{6.2, 1.1, 0.2, 1}
                                                              : Tuning{6.2, 1.1, 0.9, 1};
    const V inverse_count = 1.0 / sums[rough::kCount];
    V total = tuning.lead * sums[rough::kLead];
    pull = 0.0;
    if (model.pools_gaps) {
      total += sums[rough::kGap];
      pull = sums[rough::kGapSquares] * (1 / model.gap_ratio);
    }
    drift = model.is_free() ? total * inverse_count * model.bar_time : V(model.drift);
    pull -= drift * (2.0 * total - sums[rough::kCount] * drift * (1 / model.bar_time));

    const double gaps = model.pools_gaps;
    wide_variance = (sums[rough::kWide] + pull) * inverse_count * (1 / (tuning.wide + gaps));
    log_sigma_from_wide = 0.5 * rough_log(wide_variance);
    const V narrowness = wide_variance * sums[rough::kNarrow] * inverse_count *
                         (square(tuning.balanced) / tuning.wide);
    // Only straight lines leave the narrowness well below one, and there B plays no part.
    const V drop = 0.25 * rough_log(max(narrowness, V(0.25)));
    log_sigma_from_narrow = log_sigma_from_wide - drop;
    // The robust floor hides such a bar, unless it is too narrow for single precision.
    const auto has_narrow_bar = drop > (model.kind == Likelihood::kRobust ? 7.0 : 0.5);
    unrivalled_above = model.has_trades
                           ? select(has_narrow_bar, V(kInfinity), log_sigma_from_wide - 0.5)
                           : V(-kInfinity);
    // Far below the tick, each of the two starts of a rounded open can make a peak of its own.
    if (model.uses_cells && model.settings.tick_model == TickModel::kRounded) {
      unrivalled_above = max(unrivalled_above, log_sigma_from_wide - 1.5);
    }
    const bool saturates = model.kind == Likelihood::kRobust || model.has_trades;
    const double weight = model.has_trades ? std::min(tuning.weight, 0.5) : tuning.weight;
    log_sigma = log_sigma_from_wide -
                (saturates ? weight * min(drop, V(0.3)) : drop - (1 - weight) * min(drop, V(0.3)));
  }
};

// Whether no bar surely moved.
template <Lanes V>
RANGEVOL_INLINE MaskOf<V> is_flat(const Model& model, const RoughSums<V>& sums) {
  return (model.has_tick ? sums[rough::kRose] + sums[rough::kFell] : sums[rough::kCount]) == 0.0;
}

// Bars that never fell (or never rose) may all fit one straight line to within their ticks.
template <Lanes V>
RANGEVOL_INLINE MaskOf<V> is_one_sided(const Model& model, const RoughSums<V>& sums) {
  return MaskOf<V>(model.uses_cells) & (sums[rough::kTick] > 0.0) &
         ((sums[rough::kRose] == 0.0) | (sums[rough::kFell] == 0.0));
}

// Whether a solution may be only a local one, so that other starts must be tried.
//
// A wide bar with the open near its middle may have closed at either end, which can give the
// high-low likelihood a peak for each sign of the drift. That needs such bars' variance of the
// close, at most min(h, -l)^2, to add up to n v. Bars change ends at different drifts, so it also
// needs a few to hold much of that, or very many.
template <Lanes V>
RANGEVOL_INLINE MaskOf<V> drift_is_doubtful(const Model& model, const RoughSums<V>& sums,
                                            const V& variance) {
  const V enough = sums[rough::kCount] * variance, balance = sums[rough::kBalance];
  const auto is_concentrated = sums[rough::kBalanceSquares] >= square(0.25 * enough);
  return MaskOf<V>(!model.has_close() && model.is_free()) & (balance > 0.5 * enough) &
         (is_concentrated | (balance > 3.0 * enough));
}

// Whether narrow bars have dragged sigma below half of what the robust estimator, which A alone
// foretells, would give. For Brownian bars B v is about 5 a bar.
template <Lanes V>
RANGEVOL_INLINE MaskOf<V> is_dragged(const Model& model, const RoughSums<V>& sums,
                                     const V& wide_variance, const V& variance) {
  return MaskOf<V>(model.kind != Likelihood::kRobust) & (variance < 0.25 * wide_variance) &
         (sums[rough::kNarrow] * variance > 10.0 * sums[rough::kCount]);
}

template <Lanes V>
RANGEVOL_INLINE MaskOf<V> is_mostly_flat(const RoughSums<V>& sums) {
  return 3.0 * sums[rough::kFlat] > sums[rough::kCount];
}

}  // namespace rangevol::likelihoods
