#include "rangevol/likelihoods/plain/survey.hpp"

#include "rangevol/numerics/sums.hpp"

namespace rangevol::likelihoods {
namespace {

// Differences below this share of the range are the rounding of the prices.
constexpr double kResolution = 1e-12;

// The drifts whose straight line ends in every bar's cell.
struct LineEnds {
  double least = -kInfinity, most = kInfinity;

  void operator+=(const LineEnds& other) {
    least = std::max(least, other.least);
    most = std::min(most, other.most);
  }
};

LineEnds line_ends(Sample& sample, const Model& model) {
  return sample.sum<LineEnds>([&](const Bars& bars) {
    LineEnds ends;
    for (Index i = 0; i < bars.size; i += kLanes) {
      const Bar bar = model.load(bars, i);
      const Mask observed = model.observed(bars, i);
      const high_low::Cell cell = model.cell(bar);
      // A bar that went both ways gets a least above its most.
      const Batch play = model.play(bar);
      const Batch least = select(cell.least_rise > play, cell.least_rise, -cell.most_fall) - play;
      const Batch most = select(cell.least_fall > play, -cell.least_fall, cell.most_rise) + play;
      ends += {reduce_max(select(observed, least, Batch(-kInfinity))),
               reduce_min(select(observed, most, Batch(kInfinity)))};
    }
    return ends;
  });
}

RoughSums<Batch> sum_roughly(Sample& sample, const Model& model) {
  const auto sums = sample.sum<Sums<rough::kSums>>([&](const WeightedBars& bars) {
    Sums<rough::kSums> sum;
    for (Index i = 0; i < bars.size; i += kLanes) {
      const RoughSums<Batch> terms = rough_terms(model, bars, i);
      const Mask is_bar = first_lanes(bars.size - i);
      RANGEVOL_UNROLL
      for (int name = 0; name < rough::kSums; ++name) {
        sum.add(name, is_bar, bars.weight(i) * terms[name]);
      }
    }
    return sum;
  });
  RoughSums<Batch> totals;
  for (int name = 0; name < rough::kSums; ++name) {
    totals[name] = is_needed(model, name) ? sums[name] : 0;
  }
  return totals;
}

}  // namespace

Survey::Survey(Sample& sample, const Model& model) : rough(sum_roughly(sample, model)) {
  const double n = observed = rough[rough::kCount].get(0);
  const double scale = std::sqrt(rough[rough::kWide].get(0) / n);

  // The distance of the bars from the best straight line, with nothing cancelled.
  const double mean_return = (rough[rough::kLead] + rough[rough::kGap]).get(0) / n;
  const double line = model.is_free() ? mean_return * model.bar_time : model.drift;
  enum { kOffLine, kWicks, kGapOffLine, kHigh, kLow, kCount, kWeight, kSums };
  const auto sums = sample.sum<Sums<kSums>>([&](const WeightedBars& bars) {
    Sums<kSums> sum;
    for (Index i = 0; i < bars.size; i += kLanes) {
      const Bar bar = model.load(bars, i);
      const Mask is_observed = model.observed(bars, i);
      const Path<Batch> path = model.path(bar);
      const Batch lead = model.has_close() ? bar.close : bar.high + bar.low;
      const Batch wicks =
          model.has_close() ? path.upper_wick() + path.lower_wick() : min(bar.high, -bar.low);
      const auto add = [&](int name, const Batch& x) {
        sum.add(name, is_observed, bars.weight(i) * x);
      };
      add(kOffLine, square(lead - line));
      add(kWicks, 4.0 * bar.range() * wicks);
      add(kGapOffLine, square(bar.gap - model.gap_ratio * line));
      add(kHigh, bar.high);
      add(kLow, bar.low);
      add(kWeight, bars.weight(i));
      sum.add(kCount, is_observed, 1.0);
    }
    return sum;
  });
  count = sums[kCount];
  effective = count > 0 ? n * (n / sums[kWeight]) : 0;
  mean_high = sums[kHigh] / n;
  mean_low = sums[kLow] / n;
  mean_step = rough[rough::kStep].get(0) / n;
  mean_tick = rough[rough::kTick].get(0) / n;
  // No peak lies far below the narrowest bars, and far below the tick cells cannot tell one sigma
  // from another.
  const double narrowest = std::min(scale, kPi * std::sqrt(n / rough[rough::kNarrow].get(0)));
  const double unseen = model.uses_cells ? 1e-4 * std::min(mean_tick, narrowest) : 0;
  least_log_sigma = std::log(std::max(0.01 * kResolution * narrowest, unseen));
  const double gap_distance = model.pools_gaps ? sums[kGapOffLine] / model.gap_ratio : 0;
  const double distance = std::sqrt((sums[kOffLine] + sums[kWicks] + gap_distance) / n);
  close_sigma = std::sqrt(sums[kOffLine] / n);

  const Guess guess(model, rough);
  start = {guess.log_sigma.get(0), guess.drift.get(0)};
  const bool is_exact = !(mean_tick > 0 || mean_step > 0);
  is_straight = distance < 0.3 * scale;
  if (is_exact && is_straight) {
    // Near a straight line the score is the squared distance over v, less a constant.
    start = {std::log(0.5 * distance), line};
  } else if (!std::isfinite(start.log_sigma)) {
    start = {std::log(0.1 * scale), line};
  }

  is_degenerate = any(is_flat(model, rough)) || (is_exact && distance <= kResolution * scale);
  if (any(is_one_sided(model, rough)) && !is_degenerate && gap_distance == 0) {
    const LineEnds ends = line_ends(sample, model);
    const double slack = 1e-9 * mean_tick;
    if (model.is_free()) {
      is_degenerate = ends.least <= ends.most + slack;
      if (is_degenerate) start.drift = 0.5 * (ends.least + ends.most);
    } else {
      is_degenerate = ends.least <= line && line <= ends.most;
    }
  }
}

// In sigmas, a wide bar changes ends at a drift of -1.5 (h + l), and its mean close then jumps by
// up to d. Seen from a distance g, that bends the log likelihood by at most d / 2g on average. Many
// small bends are already in the stiffness; the large ones must not use up what is left.
bool may_have_rival(Sample& sample, const Model& model, const Point& peak, double stiffness,
                    double observed) {
  constexpr double kLargeBend = 0.1;  // Of the sample's weight.
  const double precision = std::exp(-2 * peak.log_sigma);
  const auto bends = sample.sum<Sums<1>>([&](const WeightedBars& bars) {
    Sums<1> sum;
    for (Index i = 0; i < bars.size; i += kLanes) {
      const Bar bar = model.load(bars, i);
      const Batch distance = abs(peak.drift + 1.5 * (bar.high + bar.low));
      const Batch bend = bars.weight(i) * min(square(min(bar.high, -bar.low)) * precision,
                                              0.5 * bar.range() / distance);
      sum.add(0, bars.usable(model.fields, i) & (bar.range() > 0.0),
              bend * min(bend * (1 / (kLargeBend * observed)), Batch(1.0)));
    }
    return sum;
  });
  return !(bends[0] < stiffness - 0.1 * observed);
}

}  // namespace rangevol::likelihoods
