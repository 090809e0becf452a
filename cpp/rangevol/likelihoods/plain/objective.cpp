#include "rangevol/likelihoods/plain/objective.hpp"

#include "rangevol/likelihoods/score.hpp"
#include "rangevol/numerics/jet.hpp"
#include "rangevol/numerics/sums.hpp"
#include "rangevol/parallel/interrupt.hpp"

namespace rangevol::likelihoods {
namespace {

// Variable 0 is log sigma; variable 1 is the drift over the current sigma.
template <Lanes V>
using Both = Jet<2, 2, V>;

template <Lanes V>
struct Variables {
  double sigma, drift;
  Both<V> log_sigma, inverse_sigma, mu;

  explicit Variables(const Point& at)
      : sigma(std::exp(at.log_sigma)),
        drift(at.drift),
        log_sigma(Both<V>::variable(0, at.log_sigma, 1.0)),
        inverse_sigma(log_sigma.chain(1 / sigma, -1 / sigma, 1 / sigma)),
        mu(Both<V>::variable(1, drift, sigma)) {}

  // -(x - share mu)^2 / (2 share v)
  RANGEVOL_INLINE Both<V> normal_exponent(const V& x, double share) const {
    const double root = std::sqrt(share);
    const V r = (x - share * drift) * (1 / (root * sigma));
    Both<V> y(-0.5 * r * r);
    y.first(0) = r * r;
    y.first(1) = root * r;
    y.second(0, 0) = -2.0 * r * r;
    y.second(0, 1) = -2 * root * r;
    y.second(1, 1) = -share;
    return y;
  }
};

template <Lanes V>
RANGEVOL_INLINE Both<V> with_close(const Model& model, const Path<V>& path,
                                   const Series<2, V>& bridge, const Variables<V>& at) {
  const BridgeTerms<1, V> terms(model, path, bridge, V(1 / square(at.sigma)));
  Both<V> term = at.normal_exponent(path.close, 1) + value_of(terms.value);
  term.first(0) += terms.score.parts[0];
  term.second(0, 0) += terms.score.parts[1];
  return term;
}

template <Lanes V>
RANGEVOL_NOINLINE RANGEVOL_KERNEL Both<V> path_term(const Model& model, const Path<V>& path,
                                                    const Variables<V>& at) {
  if (!model.has_close()) return high_low_likelihood(path, at.mu, at.inverse_sigma, at.log_sigma);
  const V sigma = at.sigma;
  return with_close(model, path,
                    model.has_trades
                        ? shifted_bridge<2>(path, sigma)
                        : fixed_bridge(path).template log_density<2>(sigma, V(1 / at.sigma)),
                    at);
}

// MA 12 and 13 move each extreme by an amount of its own.
Both<Batch> rounded_term(const Model& model, const Bar& bar, const Variables<Batch>& at) {
  const Path<Batch> path = model.path(bar);
  const auto shifts = [&](const auto& sigma) {
    const auto shift = [&](const Batch& extreme, const Batch& close) {
      return sigma * path.shortfall +
             corrections::rounding_shift(extreme, close, bar.tick, reciprocal(sigma));
    };
    return std::array{shift(bar.high, bar.close), shift(-bar.low, -bar.close)};
  };
  if (!model.has_close()) {
    const auto [up, down] = shifts(at.log_sigma.chain(at.sigma, at.sigma, at.sigma));
    const auto extremes =
        high_low::in_sigmas(up + bar.high, down - bar.low, at.mu, at.inverse_sigma);
    return high_low::density(extremes).logarithm() - 2.0 * at.log_sigma;
  }
  const auto sigma = Series<2>::growing(at.sigma, 1);
  const auto [up, down] = shifts(sigma);
  Path<Batch> moved = path;
  moved.high += value_of(up);
  moved.low -= value_of(down);
  return with_close(
      model, moved,
      high_low_close::log_bridge_density(up + path.upper_wick(), down + path.lower_wick(),
                                         bar.close, (up + down + bar.range()) / sigma),
      at);
}

Both<Batch> exact_term(const Model& model, const Bar& bar, const Variables<Batch>& at) {
  if (model.shifts_for_rounding) return rounded_term(model, bar, at);
  if (!model.uses_cells) return path_term(model, model.path(bar), at);
  return high_low_likelihood(model, bar, at.mu, at.inverse_sigma, at.log_sigma,
                             model.has_fine_cell(bar, at.drift, at.sigma));
}

template <Lanes V>
RANGEVOL_INLINE Both<V> add_gap(const Model& model, const Both<V>& term, const V& gap,
                                const Variables<V>& at) {
  if (!model.pools_gaps) return term;
  return term + at.normal_exponent(gap, model.gap_ratio) - at.log_sigma - model.log_gap_scale;
}

enum { kSpreadXx = Both<Batch>::kParts, kSpreadXm, kSpreadMm, kWeight, kSums };
using TermSums = Sums<kSums>;

RANGEVOL_INLINE void add_term(TermSums& sums, const Mask& observed, const Both<Batch>& unweighted,
                              const Batch& weight) {
  const Both<Batch> term = unweighted * weight;
  RANGEVOL_UNROLL
  for (int part = 0; part < Both<Batch>::kParts; ++part) sums.add(part, observed, term.parts[part]);
  sums.add(kSpreadXx, observed, square(term.first(0)));
  sums.add(kSpreadXm, observed, term.first(0) * term.first(1));
  sums.add(kSpreadMm, observed, square(term.first(1)));
  sums.add(kWeight, observed, weight);
}

TermSums sum_exactly(const Model& model, const WeightedBars& bars, const Variables<Batch>& at) {
  TermSums sums;
  for (Index i = 0; i < bars.size; i += kLanes) {
    const Mask observed = model.observed(bars, i);
    if (none(observed)) continue;
    // The idle lanes copy an observed bar, so that they never call for a series of their own.
    const Index some = i + std::countr_zero(observed.mask());
    const Bar bar = model.assemble([&](field::Name name) {
      return select(observed, load(bars[name] + i), Batch(bars[name][some]));
    });
    add_term(sums, observed, add_gap(model, exact_term(model, bar, at), bar.gap, at),
             bars.weight(i));
  }
  return sums;
}

// The rows of the observed bars: narrow ones before `front` and wide ones from `back` on, so that
// most batches need only one series.
struct SortedRows {
  std::int64_t rows[kChunk];
  Index size, front = 0, back = size;

  RANGEVOL_INLINE SortedRows(const Model& model, const Bars& bars, double inverse_sigma)
      : size(round_up(bars.size, kFloatLanes)) {
    for (Index i = 0; i < bars.size; i += kLanes) {
      const Bar bar = model.load(bars, i);
      const Batch width = bar.range() * inverse_sigma + 2.0 * model.shortfall(bar);
      const LaneSet wide = lanes_of(square(width) > high_low::kWidestNarrow<Floats>);
      for (LaneSet lanes = lanes_of(model.observed(bars, i)); lanes; lanes &= lanes - 1) {
        const int lane = std::countr_zero(lanes), is_wide = wide >> lane & 1;
        back -= is_wide;
        rows[is_wide ? back : front] = i + lane;
        front += !is_wide;
      }
    }
  }

  // Whether the batch from k on holds a bar. Its idle lanes then copy one.
  RANGEVOL_INLINE bool fill(Index k) {
    const Index end = k + kFloatLanes;
    if (k >= front && end <= back) return false;
    for (Index idle = std::max(k, front); idle < std::min(end, back); ++idle) {
      rows[idle] = rows[k < front ? k : back];
    }
    return true;
  }

  RANGEVOL_INLINE Batch read(const double* source, Index k) const {
    return gather(source, rows + k);
  }
  RANGEVOL_INLINE Mask observed(Index k) const {
    return first_lanes(front - k) | ~first_lanes(back - k);
  }
};

// In units of sigma, which keeps any prices within range.
TermSums sum_in_floats(const Model& model, const WeightedBars& bars, const Variables<Floats>& at,
                       double inverse_sigma) {
  [[maybe_unused]] const FlushToZero flush;
  SortedRows sorted(model, bars, inverse_sigma);
  TermSums sums;
  for (Index k = 0; k < sorted.size; k += kFloatLanes) {
    if (!sorted.fill(k)) continue;
    const auto bars_from = [&](Index first) {
      return model.assemble([&](field::Name name) { return sorted.read(bars[name], first); });
    };
    const Path<Floats> path = model.paths({bars_from(k), bars_from(k + kLanes)}, inverse_sigma);
    const Both<Floats> term = add_gap(model, path_term(model, path, at), path.gap, at);
    for (int half = 0; half < 2; ++half) {
      const Index first = k + half * kLanes;
      const auto exact = from_parts<Both<Batch>>([&](int n) { return widen(term.parts[n])[half]; });
      add_term(sums, sorted.observed(first), exact,
               bars.weights ? sorted.read(bars.weights, first) : Batch(1.0));
    }
  }
  return sums;
}

}  // namespace

Evaluation<double> evaluate(Sample& sample, const Model& model, const Point& at,
                            Precision precision) {
  check_interrupt();
  const double sigma = std::exp(at.log_sigma);
  TermSums sums;
  double change_of_scale = 0;
  if (precision == Precision::kSingle) {
    const Variables<Floats> variables({0, at.drift / sigma});
    sums = sample.sum<TermSums>(
        [&](const WeightedBars& bars) { return sum_in_floats(model, bars, variables, 1 / sigma); });
    change_of_scale = -(2 + model.has_close() + model.pools_gaps) * sums[kWeight] * at.log_sigma;
  } else {
    const Variables<Batch> variables(at);
    sums = sample.sum<TermSums>(
        [&](const WeightedBars& bars) { return sum_exactly(model, bars, variables); });
  }
  Evaluation<double> total{sums[0] + change_of_scale,
                           0,
                           sums[1],
                           sums[2],
                           sums[3],
                           sums[4],
                           sums[5],
                           sums[kSpreadXx],
                           sums[kSpreadXm],
                           sums[kSpreadMm]};
  // The slopes of a density that came out as zero or less mean nothing.
  if (std::isnan(total.log_likelihood)) total.x = total.m = kNaN;
  total.add_priors(model, at.log_sigma, sigma, at.drift);
  return total;
}

std::optional<Solution> climb_in_floats(Sample& sample, const Model& model, Point start) {
  Evaluation<double> last;
  const auto curvature = [&](const Point& at) {
    return curvature_of(last = evaluate(sample, model, at, Precision::kSingle));
  };
  const auto peak = by_plain_steps(curvature, start, model.is_free(), 2e-4);
  return peak ? std::optional(Solution{*peak, last}) : std::nullopt;
}

bool has_six_digits(const Model& model, const RoughSums<Batch>& sums, const Solution& solution) {
  const Evaluation<double>& at = solution.evaluation;
  const auto sum = [&](rough::Name name) { return Lane{0}.of(sums[name]); };
  const double variance = std::exp(2 * solution.at.log_sigma), n = sum(rough::kCount);
  // The robust floor hides narrow bars, but not one that is lost in the rounding of its shift.
  const double heeded = model.kind != Likelihood::kRobust ? 1 : model.has_trades * 1e-12;
  const double pushed = heeded > 0 ? heeded * sum(rough::kNarrow) * variance : 0;
  const double coupling = model.is_free() ? at.xm / at.mm : 0;
  const double terms =
      sum(rough::kWide) / variance + pushed +
      n * (10 + 3 * square(solution.at.drift) / (variance * model.bar_time) + square(coupling));
  const bool has_terms = model.has_close() || square(solution.at.drift) < 2.25 * variance;
  return has_terms && at.mm < -0.1 * n && coupling * at.xm - at.xx > 0.4 * terms;
}

}  // namespace rangevol::likelihoods
