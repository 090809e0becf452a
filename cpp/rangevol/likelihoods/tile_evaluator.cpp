#include "rangevol/likelihoods/tile_evaluator.hpp"

#include "rangevol/densities/high_low_expansion.hpp"
#include "rangevol/numerics/jet.hpp"

namespace rangevol::likelihoods {
namespace {

// Tiles aim at 1e-8 in a bar's terms, and use one series on all of a bar's nodes. These are the
// largest d^2 / v, at the tile's least sigma, for a short sine series and for a long one. Beyond
// that the images are accurate at its greatest sigma too.
constexpr double kNats = 18;
struct Limits {
  double narrowest, narrow;
};
constexpr Limits kWithClose{3.2, 6.5}, kWithoutClose{4.5, 13};

// At the small drifts of an expansion, the least likely bar has its open in the middle: (3/2)^2
// / 2.
constexpr double kDecayWithoutClose = 1.125;

// by_node[n][j] holds coefficient n at node j, one bar a lane.
template <int Order>
using ByNode = Batch[Order + 1][kNodes];

using Dual = Jet<1, 1>;

// Terms is 0 for the image series.
template <int Terms>
void scores(const Model& model, const Tile& tile, const Bar& bar, Batch* at_nodes) {
  using namespace high_low_close;
  const Batch padding = model.padding(bar);
  const Batch upper = upper_wick(bar) + padding, lower = lower_wick(bar) + padding;
  if (model.settings.trades) {
    const Batch shortfall = model.shortfall(bar);
    for (int j = 0; j < kNodes; ++j) {
      const Batch shift = shortfall * tile.sigma[j];
      const Geometry<Dual> shifted(Dual::variable(0, upper + shift, shift),
                                   Dual::variable(0, lower + shift, shift), bar.close,
                                   tile.sigma[j], Dual::variable(0, 1.0, 1.0));
      if constexpr (Terms == 0) {
        at_nodes[j] = shifted.log_bridge_density(shifted.wide()).first(0);
      } else {
        at_nodes[j] = shifted.log_bridge_density(shifted.template narrow<Terms>()).first(0);
      }
    }
  } else {
    const Batch range = upper + lower + abs(bar.close), inverse_range = 1.0 / range;
    const Shape<Batch> shape(upper, lower, bar.close, inverse_range);
    const std::conditional_t<Terms == 0, WideSeries<Batch>, NarrowSeries<Batch, Terms>> series(
        shape);
    for (int j = 0; j < kNodes; ++j) {
      const Batch u = square(range * tile.inverse_sigma[j]);
      const Batch z = square(inverse_range * (kPi * tile.sigma[j]));
      const Dual other = Terms == 0 ? Dual::variable(0, 0.0, -2.0) : Dual::variable(0, z, 2.0 * z);
      const Scaled<Dual> density = series(Dual::variable(0, u, -2.0 * u), other);
      at_nodes[j] = density.exponent.first(0) + density.factor.first(0) / density.factor.value();
    }
  }
  const Batch offset = model.tick_offset(bar);
  const bool is_robust = model.kind == Likelihood::kRobust;
  for (int j = 0; j < kNodes; ++j) {
    const double precision = square(tile.inverse_sigma[j]);
    const Batch score = at_nodes[j] + square(bar.close) * precision;
    at_nodes[j] = (is_robust ? RobustScore::of(score) : score) + offset * precision;
  }
}

template <int Order>
RANGEVOL_INLINE void keep_node(const Series<Order>& series, int j, ByNode<Order>& by_node) {
  for (int n = 0; n <= Order; ++n) by_node[n][j] = series.parts[n];
}

// Up to a constant for each bar.
template <int Order, int Terms>
void narrow_expansions(const Model& model, const Tile& tile, const Bar& bar,
                       ByNode<Order>& by_node) {
  const bool is_shifted = model.settings.trades;
  const Batch shortfall = model.shortfall(bar), first_range = bar.range();
  high_low::NarrowExpansion<Order, Terms> expansion;
  Batch range = first_range, inverse_range = 1.0 / range, change_of_scale = 0.0;
  for (int j = 0; j < kNodes; ++j) {
    const Batch shift = shortfall * tile.sigma[j];
    if (is_shifted) {
      range = first_range + 2.0 * shift;
      inverse_range = 1.0 / range;
      change_of_scale = 2.0 * log(first_range * inverse_range);
    }
    if (is_shifted || j == 0) expansion.set_open((shift - bar.low) * inverse_range);
    Series<Order> series =
        expansion(range * tile.inverse_sigma[j], square(inverse_range * (kPi * tile.sigma[j])));
    series.parts[0] += change_of_scale;
    keep_node(series, j, by_node);
  }
}

template <int Order>
void wide_expansions(const Model& model, const Tile& tile, const Bar& bar, ByNode<Order>& by_node) {
  const Batch shortfall = model.shortfall(bar);
  for (int j = 0; j < kNodes; ++j) {
    const Batch shift = shortfall * tile.sigma[j];
    const auto extremes =
        high_low::in_sigmas(bar.high + shift, shift - bar.low,
                            Series<Order>::line(0.0, tile.sigma[j]), Batch(tile.inverse_sigma[j]));
    const Batch change_of_scale = -2 * tile.half_width * kNodePositions[j];
    keep_node(high_low::wide_density(extremes).logarithm() + change_of_scale, j, by_node);
  }
}

template <int Order>
void cell_expansions(const Model& model, const Tile& tile, const Bar& bar, ByNode<Order>& by_node) {
  const Mask fine = model.has_fine_cell(bar, 0.0, tile.sigma[kNodes / 2]);
  for (int j = 0; j < kNodes; ++j) {
    keep_node(model.log_cell(bar, Series<Order>::line(0.0, tile.sigma[j]), Batch(tile.sigma[j]),
                             Batch(tile.inverse_sigma[j]), fine),
              j, by_node);
  }
}

}  // namespace

template <int Order>
void TileEvaluator<Order>::add(const Tile& tile, const Bars& bars, NodeValues<Order>* targets) {
  // For a cell the limits only keep like with like, so that most batches need one series.
  const Limits limits = model_.has_close()  ? kWithClose
                        : model_.uses_cells ? Limits{high_low::kWidestNarrow, 12}
                                            : kWithoutClose;
  const bool is_corrected = model_.settings.trades || model_.settings.tick;
  for (Index first = 0; first < bars.size; first += kLanes) {
    const auto [bar, usable, observed] = model_.load(bars, first);
    const Batch reach = model_.uses_cells ? bar.tick : model_.padding(bar);
    const Batch u = square((bar.range() + 2.0 * reach) * tile.inverse_sigma[kNodes - 1] +
                           2.0 * model_.shortfall(bar));
    const auto past_narrowest = (u > limits.narrowest).mask(),
               past_narrow = (u > limits.narrow).mask();
    const auto unobserved = (~observed).mask();
    alignas(64) double high[kLanes], low[kLanes], close[kLanes], step[kLanes], tick[kLanes];
    store(high, bar.high);
    store(low, bar.low);
    store(close, bar.close);
    store(step, bar.step);
    store(tick, bar.tick);

    for (Index i = 0, count = std::min(kLanes, bars.size - first); i < count; ++i) {
      if (unobserved >> i & 1) {
        targets[first + i] = NodeValues<Order>::zero();
        continue;
      }
      const int series = (past_narrowest >> i & 1) + (past_narrow >> i & 1);
      Queue& queue = queues_[series];
      const Index lane = queue.size++;
      queue.high[lane] = high[i];
      queue.low[lane] = low[i];
      queue.close[lane] = close[i];
      if (is_corrected) {
        queue.step[lane] = step[i];
        queue.tick[lane] = tick[i];
      }
      queue.targets[lane] = targets + first + i;
      if (lane == kLanes - 1) evaluate(tile, series);
    }
  }
}

template <int Order>
void TileEvaluator<Order>::finish(const Tile& tile) {
  for (int series = 0; series < kQueues; ++series) {
    if (queues_[series].size > 0) evaluate(tile, series);
  }
}

template <int Order>
RANGEVOL_NOINLINE void TileEvaluator<Order>::evaluate(const Tile& tile, int series) {
  Queue& queue = queues_[series];
  const Index count = std::exchange(queue.size, 0);
  const auto filled = [mask = first_lanes(count)](const double* lanes) {
    return select(mask, load(lanes), Batch(lanes[0]));
  };
  const Bar bar{filled(queue.high), filled(queue.low), filled(queue.close), 0.0,
                filled(queue.step), filled(queue.tick)};

  ByNode<Order> by_node;
  if (model_.has_close()) {
    if constexpr (Order == 0) {
      constexpr double kDecay = high_low_close::kDecay;
      constexpr std::array kScores{scores<narrow_terms(kWithClose.narrowest, kDecay, kNats)>,
                                   scores<narrow_terms(kWithClose.narrow, kDecay, kNats)>,
                                   scores<0>};
      kScores[series](model_, tile, bar, by_node[0]);
    }
  } else if (model_.uses_cells) {
    cell_expansions<Order>(model_, tile, bar, by_node);
  } else {
    constexpr std::array kExpansions{
        narrow_expansions<Order, narrow_terms(kWithoutClose.narrowest, kDecayWithoutClose, kNats)>,
        narrow_expansions<Order, narrow_terms(kWithoutClose.narrow, kDecayWithoutClose, kNats)>,
        wide_expansions<Order>};
    kExpansions[series](model_, tile, bar, by_node);
  }

  for (int n = 0; n <= Order; ++n) {
    for (int part = 0; part < kBatchesOfNodes; ++part) {
      Batch by_bar[kLanes];
      std::copy_n(by_node[n] + part * kLanes, kLanes, by_bar);
      transpose(by_bar);
      RANGEVOL_UNROLL
      for (Index i = 0; i < kLanes; ++i) {
        if (i < count) queue.targets[i]->at[n][part] = by_bar[i];
      }
    }
  }
}

template class TileEvaluator<0>;
template class TileEvaluator<kDriftOrder>;

}  // namespace rangevol::likelihoods
