// How a closed form's sums make a variance:
//
//   (1 - k) mean(term) + k var(return) + mean(gap^2) or var(gap),
//
// where k is 0 for the range estimators, 1 for the close estimators and Yang and Zhang's own for
// theirs. A likelihood has only the gap part, which it adds to its own variance.
#pragma once

#include "rangevol/estimators/closed_forms.hpp"
#include "rangevol/estimators/methods.hpp"

namespace rangevol {

struct Blend {
  FieldSet fields;
  bool has_term;
  int varied;  // The field whose variance is taken, or -1.
  bool has_gap, centres_gap;
  // The best threshold correction is positive even on a flat bar, yet a flat window must give 0.
  bool watches_for_flat;

  explicit Blend(const Settings& settings)
      : fields(needed_fields(settings)),
        has_term(settings.method->terms ||
                 (settings.method->varied >= 0 && !settings.estimates_drift())),
        varied(settings.estimates_drift() ? settings.method->varied : -1),
        has_gap(adds_gaps(settings)),
        centres_gap(has_gap && !settings.method->assumes_zero_drift && settings.estimates_drift()),
        watches_for_flat(has_term && settings.tick && settings.correction == Correction::kBest) {}

  // What each sum is multiplied by. `base` is 0, or NaN where the bars are too few.
  struct Weights {
    Batch base, inverse_count, term, varied, gap;
  };

  RANGEVOL_INLINE Weights weights(const Batch& n, const Settings& settings) const {
    const bool is_centred = varied >= 0 || centres_gap;
    const Batch mean = 1.0 / n, variance = is_centred ? 1.0 / (n - 1.0) : mean;
    const Batch k = varied < 0 ? Batch(0.0)
                    : has_term ? closed_forms::yang_zhang_k(n, settings.alpha)
                               : Batch(1.0);
    const Index least = std::max<Index>(settings.min_periods, is_centred ? 2 : 1);
    const Batch base = select(n < static_cast<double>(least), Batch(kNaN), Batch(0.0));
    return {base, mean + base, (1.0 - k) * mean, k * variance, centres_gap ? variance : mean};
  }

  // The correction for rounding subtracts, and can take more than a very quiet window holds.
  RANGEVOL_INLINE static Batch at_least_zero(const Batch& term_sum) {
    return max(term_sum, Batch(0.0));
  }

  static void write_terms(const Bars& bars, const Settings& settings, double* terms) {
    if (settings.method->terms) return settings.method->terms(bars, settings, terms);
    const double* returns = bars[settings.method->varied];
    for (Index i = 0; i < bars.size; i += kLanes) {
      store(terms + i, square(load(returns + i) - settings.drift));
    }
  }

  RANGEVOL_INLINE static Mask moved(const Bars& bars, Index i) {
    return load(bars[field::kHigh] + i) > load(bars[field::kLow] + i);
  }
};

}  // namespace rangevol
