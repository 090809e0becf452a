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

// The sample's count, its mean term, and the centres and squared deviations of the other two parts.
struct Totals {
  double count, term;
  double varied_centre = 0, varied_spread, gap_centre = 0, gap_spread;
};

Totals total(Sample& sample, const Blend& blend, const Settings& settings) {
  enum { kCount, kTerm, kVaried, kVariedSquares, kGap, kGapSquares, kMoved, kSums };
  Totals totals;
  // A second pass, about the means that the first found, is needed only if the first cancelled.
  for (int pass = 0; pass < 2; ++pass) {
    const auto sums = sum_parts<Sums<kSums>>(
        sample, blend, settings, [&](auto& sum, const Bars& bars, Index i, const Parts& parts) {
          const Batch varied = parts.varied - totals.varied_centre;
          const Batch gap = parts.gap - totals.gap_centre;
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
    const auto centre = [n](double sum, double squares, double& mean, double& spread) {
      mean += sum / n;
      spread = std::max(squares - sum * sum / n, 0.0);
      return has_cancelled(spread, squares);
    };
    const bool varied_cancelled =
        centre(sums[kVaried], sums[kVariedSquares], totals.varied_centre, totals.varied_spread);
    const bool gap_cancelled = centre(blend.centres_gap ? sums[kGap] : 0, sums[kGapSquares],
                                      totals.gap_centre, totals.gap_spread);
    if (!varied_cancelled && !gap_cancelled) break;
  }
  return totals;
}

void diagnose(Sample& sample, const Blend& blend, const Settings& settings, const Totals& totals,
              const Blend::Weights& weights, Estimate& estimate) {
  const Method& method = *settings.method;
  const double n = totals.count, sigma = estimate[output::kSigma], variance = square(sigma);
  const bool has_drift = settings.estimates_drift() && !method.assumes_zero_drift;
  const int moves = contains(method.fields, field::kReturn) ? field::kReturn : field::kClose;
  const bool drift_has_gap = method.includes_gaps && blend.has_gap;

  // Each bar's share of the variance; their spread gives RSY's standard error. All are measured in
  // units of the estimate, so that fourth powers cannot overflow.
  enum { kShares, kMove, kMoveSquares, kStep, kTick, kSums };
  const double unit = sigma > 0 ? 1 / sigma : 1;
  const auto sums = sum_parts<Sums<kSums>>(
      sample, blend, settings, [&](auto& sum, const Bars& bars, Index i, const Parts& parts) {
        Batch share = 0.0;
        if (blend.has_term) share += weights.term * parts.term;
        if (blend.varied >= 0)
          share += weights.varied * square(parts.varied - totals.varied_centre);
        if (blend.has_gap) share += weights.gap * square(parts.gap - totals.gap_centre);
        const Batch move = bars.batch(moves, i) + keep(Mask(drift_has_gap), parts.gap);
        sum.add(kShares, parts.usable, square((n * share - variance) * square(unit)));
        sum.add(kMove, parts.usable, move);
        sum.add(kMoveSquares, parts.usable, square(move));
        sum.add(kStep, parts.usable, bars.batch(field::kStep, i));
        sum.add(kTick, parts.usable, bars.batch(field::kTick, i));
      });

  // Under the model the three parts are uncorrelated, and a squared normal has variance 2 v^2.
  const double gap_part = blend.has_gap ? weights.gap.get(0) * totals.gap_spread : 0;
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

  if (has_drift) {
    const double spread = std::max(sums[kMoveSquares] - square(sums[kMove]) / n, 0.0);
    estimate[output::kDrift] = sums[kMove] / n;
    estimate[output::kDriftError] = std::sqrt((drift_has_gap ? variance : day) / n);
    estimate[output::kEmpiricalDriftError] = n > 1 ? std::sqrt(spread / (n * (n - 1))) : kNaN;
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
  if (blend.varied >= 0) variance += weights.varied * totals.varied_spread;
  if (blend.has_gap) variance += weights.gap * totals.gap_spread;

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
  return totals.count < 2 ? kNaN : totals.gap_spread / (totals.gap_spread + totals.varied_spread);
}

}  // namespace rangevol
