#include "rangevol/likelihoods/objective.hpp"

#include "rangevol/numerics/jet.hpp"
#include "rangevol/numerics/sums.hpp"
#include "rangevol/parallel/interrupt.hpp"

namespace rangevol::likelihoods {
namespace {

// Variable 0 is log sigma; variable 1 is the drift over the current sigma.
using Both = Jet<2, 2>;

template <class T>
struct Sigma {
  T itself, inverse;

  explicit Sigma(double sigma)
      : itself(T::variable(0, 0.0, 1.0).chain(sigma, sigma, sigma)),
        inverse(T::variable(0, 0.0, 1.0).chain(1 / sigma, -1 / sigma, 1 / sigma)) {}
};

// -(x - share mu)^2 / (2 share v), given r = (x - share mu) / sqrt(share v).
RANGEVOL_INLINE Both normal_exponent(const Batch& r, double share) {
  const double root = std::sqrt(share);
  Both y(-0.5 * r * r);
  y.first(0) = r * r;
  y.first(1) = root * r;
  y.second(0, 0) = -2.0 * r * r;
  y.second(0, 1) = -2 * root * r;
  y.second(1, 1) = -share;
  return y;
}

Both high_low_term(const Model& model, const Bar& bar, const Point& at, double sigma_value) {
  const Sigma<Both> sigma(sigma_value);
  const Both mu = Both::variable(1, at.drift, sigma_value);
  if (model.uses_cells) {
    return model.log_cell(bar, mu, sigma.inverse, model.has_fine_cell(bar, at.drift, sigma_value));
  }
  const auto [up, down] = model.shifts(bar, sigma.itself, sigma.inverse);
  const auto extremes = high_low::in_sigmas(up + bar.high, down - bar.low, mu, sigma.inverse);
  return high_low::density(extremes).logarithm() - 2.0 * Both::variable(0, at.log_sigma, 1.0);
}

Both high_low_close_term(const Model& model, const Bar& bar, const Point& at, double sigma_value) {
  using One = Jet<1, 2>;
  const Sigma<One> sigma(sigma_value);
  const auto [up, down] = model.shifts(bar, sigma.itself, sigma.inverse);
  const One upper = up + upper_wick(bar), lower = down + lower_wick(bar);
  const One bridge = high_low_close::log_bridge_density(upper, lower, bar.close, sigma.itself);

  // Where the density vanishes, its ratio to the vanishing wick stands in for it.
  const Mask vanishes = (bar.close == 0.0) & (min(upper.value(), lower.value()) == 0.0);
  const Batch value = bridge.value() - keep(vanishes, std::log(2 * high_low_close::kShortestWick));
  Batch slope = bridge.first(0), curvature = bridge.second(0, 0);
  if (model.kind == Likelihood::kRobust) {
    const Batch close_part = square(bar.close / sigma_value);
    const RobustScore robust(slope + close_part);
    slope = select(robust.floored, RobustScore::kFloor - close_part, slope) + robust.lift;
    curvature = robust.slope * curvature + 2.0 * (1.0 - robust.slope) * close_part;
  }
  const Batch offset = model.tick_offset(bar) / square(sigma_value);

  Both term = normal_exponent((bar.close - at.drift) / sigma_value, 1) + (value - 0.5 * offset);
  term.first(0) += slope + offset;
  term.second(0, 0) += curvature - 2.0 * offset;
  return term;
}

Both gap_term(const Model& model, const Bar& bar, const Point& at, double sigma) {
  const double share = model.gap_ratio, root = std::sqrt(share);
  return normal_exponent((bar.gap - share * at.drift) / (root * sigma), share) -
         Both::variable(0, at.log_sigma + std::log(root * kSqrtTwoPi), 1.0);
}

void add_priors(const Model& model, const Point& at, double sigma, Evaluation& total) {
  if (const Belief& belief = model.settings.log_sigma_prior) {
    const double precision = 1 / square(belief.deviation);
    const double apart = at.log_sigma - (belief.mean + 0.5 * std::log(model.bar_time));
    total.log_prior -= 0.5 * precision * square(apart);
    total.x -= precision * apart;
    total.xx -= precision;
    total.spread_xx += precision;
  }
  if (const Belief& belief = model.settings.drift_prior) {
    const double deviation = belief.deviation * model.bar_time;
    const double apart = (at.drift - belief.mean * model.bar_time) / deviation;
    total.log_prior -= 0.5 * square(apart);
    total.m -= apart * sigma / deviation;
    total.mm -= square(sigma / deviation);
    total.spread_mm += square(sigma / deviation);
  }
}

}  // namespace

Evaluation evaluate(Sample& sample, const Model& model, const Point& at) {
  check_interrupt();
  enum { kSpreadXx = Both::kParts, kSpreadXm, kSpreadMm, kSums };
  const double sigma = std::exp(at.log_sigma);
  const auto sums = sample.sum<Sums<kSums>>([&](const WeightedBars& bars) {
    Sums<kSums> sum;
    for (Index i = 0; i < bars.size; i += kLanes) {
      const Mask observed = model.observed(bars, i);
      if (none(observed)) continue;
      // The idle lanes copy an observed bar, so that they never call for a series of their own.
      const Index some = i + std::countr_zero(observed.mask());
      const Bar bar = model.assemble([&](field::Name name) {
        return select(observed, load(bars[name] + i), Batch(bars[name][some]));
      });
      Both term = model.has_close() ? high_low_close_term(model, bar, at, sigma)
                                    : high_low_term(model, bar, at, sigma);
      if (model.pools_gaps) term = term + gap_term(model, bar, at, sigma);
      term = term * bars.weight(i);
      for (int part = 0; part < Both::kParts; ++part) sum.add(part, observed, term.parts[part]);
      sum.add(kSpreadXx, observed, square(term.first(0)));
      sum.add(kSpreadXm, observed, term.first(0) * term.first(1));
      sum.add(kSpreadMm, observed, square(term.first(1)));
    }
    return sum;
  });
  Evaluation total{{sums[1], sums[2], sums[3], sums[4], sums[5]},
                   sums[0],
                   0,
                   sums[kSpreadXx],
                   sums[kSpreadXm],
                   sums[kSpreadMm]};
  // The slopes of a density that came out as zero or less mean nothing.
  if (std::isnan(total.log_likelihood)) total.x = total.m = kNaN;
  add_priors(model, at, sigma, total);
  return total;
}

}  // namespace rangevol::likelihoods
