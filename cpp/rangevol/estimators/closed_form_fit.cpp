#include "rangevol/estimators/closed_form_fit.hpp"

#include "rangevol/estimators/blend.hpp"
#include "rangevol/numerics/sums.hpp"
#include "rangevol/windows/sliding_spread.hpp"

namespace rangevol {
namespace {

// One batch of what a blend sums.
struct Parts {
  Mask usable;
  Batch term, varied, gap;
};

template <class Total, class Add>
Total sum_parts(Sample& sample, const Blend& blend, const Settings& settings, Add add) {
  return sample.sum<Total>([&](const Bars& bars) {
    ChunkArray terms;
    if (blend.has_term) Blend::write_terms(bars, settings, terms.data());
    Total total;
    for (Index i = 0; i < bars.size; i += kLanes) {
      add(total, bars, i,
          Parts{bars.usable(blend.fields, i), blend.has_term ? load(&terms[i]) : Batch(0.0),
                blend.varied >= 0 ? load(bars[blend.varied] + i) : Batch(0.0),
                blend.has_gap ? load(bars[field::kGap] + i) : Batch(0.0)});
    }
    return total;
  });
}

// A mean, and the sum of squared deviations from it.
struct Spread {
  double centre = 0, squares = 0;

  // Takes sums of deviations from the centre so far. Returns whether they cancelled, so that
  // another pass is needed about the new centre.
  bool update(double sum, double sum_of_squares, double n) {
    centre += sum / n;
    squares = std::max(sum_of_squares - sum * sum / n, 0.0);
    return has_cancelled(squares, sum_of_squares);
  }
};

struct Totals {
  double count = 0, term = 0;
  Spread varied, gap;
};

Totals total(Sample& sample, const Blend& blend, const Settings& settings) {
  enum { kCount, kTerm, kVaried, kVariedSquares, kGap, kGapSquares, kMoved, kSums };
  Totals totals;
  for (int pass = 0; pass < 2; ++pass) {
    const auto sums = sum_parts<Sums<kSums>>(
        sample, blend, settings, [&](auto& sum, const Bars& bars, Index i, const Parts& parts) {
          const Batch varied = parts.varied - totals.varied.centre;
          const Batch gap = parts.gap - totals.gap.centre;
          sum.add(kCount, parts.usable, 1.0);
          sum.add(kTerm, parts.usable, parts.term);
          sum.add(kVaried, parts.usable, varied);
          sum.add(kVariedSquares, parts.usable, square(varied));
          sum.add(kGap, parts.usable, gap);
          sum.add(kGapSquares, parts.usable, square(gap));
          if (blend.watches_for_flat) sum.add(kMoved, parts.usable & Blend::moved(bars, i), 1.0);
        });
    const double n = totals.count = sums[kCount];
    const bool is_flat = blend.watches_for_flat && sums[kMoved] == 0;
    totals.term = is_flat ? 0 : Blend::at_least_zero(sums[kTerm]).get(0);
    const bool varied_cancelled = totals.varied.update(sums[kVaried], sums[kVariedSquares], n);
    const bool gap_cancelled =
        totals.gap.update(blend.centres_gap ? sums[kGap] : 0, sums[kGapSquares], n);
    if (!varied_cancelled && !gap_cancelled) break;
  }
  return totals;
}

Spread spread_of_returns(Sample& sample, const Blend& blend, const Method& method, bool with_gap,
                         double n) {
  const int name = contains(method.fields, field::kReturn) ? field::kReturn : field::kClose;
  Spread spread;
  for (int pass = 0; pass < 2; ++pass) {
    const auto sums = sample.sum<Sums<2>>([&](const Bars& bars) {
      Sums<2> sum;
      for (Index i = 0; i < bars.size; i += kLanes) {
        const Mask usable = bars.usable(blend.fields, i);
        const Batch x =
            bars.batch(name, i) + keep(Mask(with_gap), bars.batch(field::kGap, i)) - spread.centre;
        sum.add(0, usable, x);
        sum.add(1, usable, x * x);
      }
      return sum;
    });
    if (!spread.update(sums[0], sums[1], n)) break;
  }
  return spread;
}

void diagnose(Sample& sample, const Blend& blend, const Settings& settings, const Totals& totals,
              const Blend::Weights& weights, Estimate& estimate) {
  const Method& method = *settings.method;
  const double n = totals.count, sigma = estimate[output::kSigma], variance = square(sigma);

  // Each bar's share of the variance; their spread gives RSY's standard error. All are measured in
  // units of the estimate, so that fourth powers cannot overflow.
  enum { kShares, kStep, kTick, kSums };
  const double unit = sigma > 0 ? 1 / sigma : 1;
  const auto sums = sum_parts<Sums<kSums>>(
      sample, blend, settings, [&](auto& sum, const Bars& bars, Index i, const Parts& parts) {
        Batch share = 0.0;
        if (blend.has_term) share += weights.term * parts.term;
        if (blend.varied >= 0) {
          share += weights.varied * square(parts.varied - totals.varied.centre);
        }
        if (blend.has_gap) share += weights.gap * square(parts.gap - totals.gap.centre);
        sum.add(kShares, parts.usable, square((n * share - variance) * square(unit)));
        sum.add(kStep, parts.usable, bars.batch(field::kStep, i));
        sum.add(kTick, parts.usable, bars.batch(field::kTick, i));
      });

  // Under the model the three parts are uncorrelated, and a squared normal has variance 2 v^2.
  const double gap_part = blend.has_gap ? weights.gap.get(0) * totals.gap.squares : 0;
  const double day = std::max(variance - gap_part, 0.0);
  const double term_noise =
      method.terms ? corrections::noise(settings, sums[kStep] / n, sums[kTick] / n, std::sqrt(day))
                   : 2;
  double day_noise = 0;
  if (blend.has_term) day_noise += n * square(weights.term.get(0)) * term_noise;
  if (blend.varied >= 0) day_noise += 2 * (n - 1) * square(weights.varied.get(0));
  const double gap_noise = blend.has_gap ? 2 * weights.gap.get(0) : 0;
  const double relative_noise =
      day_noise * square(day * square(unit)) + gap_noise * square(gap_part * square(unit));
  estimate[output::kSigmaError] = 0.5 * sigma * std::sqrt(relative_noise);
  estimate[output::kEmpiricalSigmaError] =
      n > 1 ? 0.5 * sigma * std::sqrt(sums[kShares] / (n * (n - 1))) : kNaN;

  if (settings.estimates_drift() && !method.assumes_zero_drift) {
    const bool with_gap = method.includes_gaps && blend.has_gap;
    const Spread returns = spread_of_returns(sample, blend, method, with_gap, n);
    estimate[output::kDrift] = returns.centre;
    estimate[output::kDriftError] = std::sqrt((with_gap ? variance : day) / n);
    estimate[output::kEmpiricalDriftError] =
        n > 1 ? std::sqrt(returns.squares / (n * (n - 1))) : kNaN;
  } else {
    estimate[output::kDrift] = settings.estimates_drift() ? 0 : settings.drift;
    estimate[output::kDriftError] = estimate[output::kEmpiricalDriftError] = 0;
  }
}

}  // namespace

Estimate fit_closed_form(Sample& sample, const Settings& settings) {
  const Blend blend(settings);
  const Totals totals = total(sample, blend, settings);
  const Blend::Weights weights = blend.weights(totals.count, settings);
  Batch variance = weights.base;
  if (blend.has_term) variance += weights.term * totals.term;
  if (blend.varied >= 0) variance += weights.varied * totals.varied.squares;
  if (blend.has_gap) variance += weights.gap * totals.gap.squares;

  Estimate estimate;
  estimate[output::kSigma] = std::sqrt(variance.get(0));
  estimate[output::kBars] = totals.count;
  if (settings.diagnose && !std::isnan(estimate[output::kSigma])) {
    diagnose(sample, blend, settings, totals, weights, estimate);
  }
  return estimate;
}

double overnight_share(Sample& sample, FieldSet fields) {
  const Method open_and_close{.name = "", .fields = fields, .varied = field::kClose};
  Settings settings;
  settings.method = &open_and_close;
  settings.gaps = Gaps::kAdd;
  const Totals totals = total(sample, Blend(settings), settings);
  return totals.count < 2 ? kNaN
                          : totals.gap.squares / (totals.gap.squares + totals.varied.squares);
}

}  // namespace rangevol
