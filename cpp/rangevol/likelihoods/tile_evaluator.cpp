#include "rangevol/likelihoods/tile_evaluator.hpp"

#include "rangevol/densities/high_low_expansion.hpp"
#include "rangevol/numerics/jet.hpp"
#include "rangevol/parallel/interrupt.hpp"

namespace rangevol::likelihoods {
namespace {

// Tiles aim at 1e-8 in a bar's terms, and use one series on all of a bar's nodes. These are the
// largest d^2 / v, at the tile's least sigma, for each length of sine series. Beyond
// that the images are accurate at its greatest sigma too.
constexpr double kNats = 18;
using Limits = std::array<double, 3>;
constexpr Limits kWithClose{3.2, 6.4, 9.5}, kWithoutClose{4.3, 9.3, 17.5};
// For a cell the limits only keep like with like, so that most batches need one series.
constexpr Limits kForCells{4, high_low::kWidestNarrow<Series<0>>, 18};

// by_node[n][j] holds coefficient n at node j, one bar a lane.
template <int Order>
using ByNode = Batch[Order + 1][kNodes];

using Dual = Jet<1, 1>;

// The sine series' z and weight_base(z) at each node.
struct NodeWeights {
  Batch z[kNodes], base[kNodes];

  template <class InverseRange>
  RANGEVOL_INLINE NodeWeights(const Tile& tile, InverseRange inverse_range) {
    for (int j = 0; j < kNodes; ++j) {
      z[j] = square(inverse_range(j) * (kPi * tile.sigma[j]));
      base[j] = weight_base(z[j]);
    }
  }
};

// Terms is 0 for the image series.
template <int Terms>
RANGEVOL_KERNEL void scores(const Model& model, const Tile& tile, const Bar& bar, Batch* at_nodes) {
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
    const auto at_node = [&](int j) {
      const Batch u = square(range * tile.inverse_sigma[j]);
      return Dual::variable(0, u, -2.0 * u);
    };
    // Short loops, because the processor overlaps the nodes only if it can see several at once.
    Batch factors[kNodes], slopes[kNodes];
    const auto keep_density = [&](int j, const Scaled<Dual>& density) {
      at_nodes[j] = density.exponent.first(0);
      factors[j] = density.factor.value();
      slopes[j] = density.factor.first(0);
    };
    if constexpr (Terms == 0) {
      const WideSeries<Batch> series(shape);
      for (int j = 0; j < kNodes; ++j)
        keep_density(j, series(at_node(j), Dual::variable(0, 0.0, -2.0)));
    } else {
      const NodeWeights weights(tile, [&](int) { return inverse_range; });
      const NarrowSeries<Batch, Terms> series(shape);
      for (int j = 0; j < kNodes; ++j) {
        const Batch z = weights.z[j];
        const auto [factor, slope] = series.factor_and_slope(z, weights.base[j]);
        keep_density(j, {series.exponent(at_node(j), Dual::variable(0, z, 2.0 * z)),
                         Dual::variable(0, factor, 2.0 * z * slope)});
      }
    }
    for (int j = 0; j < kNodes; j += 2) {
      const Batch shared = 1.0 / (factors[j] * factors[j + 1]);
      at_nodes[j] += slopes[j] * (factors[j + 1] * shared);
      at_nodes[j + 1] += slopes[j + 1] * (factors[j] * shared);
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
RANGEVOL_KERNEL void narrow_expansions(const Model& model, const Tile& tile, const Bar& bar,
                                       ByNode<Order>& by_node) {
  using Expansion = high_low::NarrowExpansion<Order, Terms>;
  const bool is_shifted = model.settings.trades;
  const Batch shortfall = model.shortfall(bar);
  Batch range[kNodes], inverse_range[kNodes], open[kNodes];
  for (int j = 0; j < kNodes; ++j) {
    const Batch shift = shortfall * tile.sigma[j];
    range[j] = bar.range() + 2.0 * shift;
    inverse_range[j] = is_shifted || j == 0 ? 1.0 / range[j] : inverse_range[0];
    open[j] = (shift - bar.low) * inverse_range[j];
  }
  const NodeWeights weights(tile, [&](int j) { return inverse_range[j]; });

  Expansion expansion;
  Series<Order> sums[kNodes];
  for (int j = 0; j < kNodes; ++j) {
    if (is_shifted || j == 0) expansion.set_open(open[j]);
    sums[j] = expansion.sum(weights.z[j], weights.base[j]);
    if (is_shifted) sums[j] = sums[j] * square(range[0] * inverse_range[j]);
  }
  for (int j = 0; j < kNodes; ++j) {
    keep_node(
        Expansion::log_density(sums[j], open[j], range[j] * tile.inverse_sigma[j], weights.z[j]), j,
        by_node);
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
    keep_node(high_low::wide_density<2>(extremes).logarithm() + change_of_scale, j, by_node);
  }
}

template <int Order>
RANGEVOL_NOINLINE void cell_expansions(const Model& model, const Tile& tile, const Bar& bar,
                                       ByNode<Order>& by_node) {
  const Mask fine = model.has_fine_cell(bar, 0.0, tile.sigma[kNodes / 2]);
  for (int j = 0; j < kNodes; ++j) {
    keep_node(model.log_cell(bar, Series<Order>::line(0.0, tile.sigma[j]), Batch(tile.sigma[j]),
                             Batch(tile.inverse_sigma[j]), fine),
              j, by_node);
  }
}

}  // namespace

template <int Order>
RANGEVOL_KERNEL void TileEvaluator<Order>::add(Index begin_row, Index end_row) {
  const Limits limits = model_.has_close()  ? kWithClose
                        : model_.uses_cells ? kForCells
                                            : kWithoutClose;
  const double inverse_sigma = tile_->inverse_sigma[kNodes - 1];
  const Bars bars = bars_.slice(0, end_row - first_row_);
  for (Index first = begin_row - first_row_; first < bars.size; first += kLanes) {
    const Bar bar = model_.load(bars, first);
    const Batch reach = model_.uses_cells ? bar.tick : model_.padding(bar);
    const Batch u =
        square((bar.range() + 2.0 * reach) * inverse_sigma + 2.0 * model_.shortfall(bar));
    auto left = model_.observed(bars, first).mask();
    for (auto idle = first_lanes(bars.size - first).mask() & ~left; idle; idle &= idle - 1) {
      targets_[first_row_ + first + std::countr_zero(idle)] = NodeValues<Order>::zero();
    }
    Index longest = 0;
    RANGEVOL_UNROLL
    for (int series = 0; series < kQueues; ++series) {
      const auto taken = series + 1 < kQueues ? left & (u <= limits[series]).mask() : left;
      left &= ~taken;
      Queue& queue = queues_[series];
      queue.size += list_lanes(taken, first, queue.offsets + queue.size);
      longest = std::max(longest, queue.size);
    }
    if (longest >= kChunk) {
      finish();
      check_interrupt();
    }
  }
}

template <int Order>
RANGEVOL_NOINLINE void TileEvaluator<Order>::finish() {
  for (int series = 0; series < kQueues; ++series) {
    Queue& queue = queues_[series];
    const Index size = std::exchange(queue.size, 0);
    if (size > 0) std::fill_n(queue.offsets + size, kLanes, queue.offsets[size - 1]);
    for (Index i = 0; i < size; i += kLanes) evaluate(series, queue.offsets + i);
  }
}

template <int Order>
RANGEVOL_KERNEL void TileEvaluator<Order>::evaluate(int series, const std::int64_t* offsets) {
  const Tile& tile = *tile_;
  const Bar bar = model_.assemble([&](field::Name name) { return gather(bars_[name], offsets); });
  ByNode<Order> by_node;
  if (model_.has_close()) {
    if constexpr (Order == 0) {
      constexpr auto terms = [](int i) {
        return narrow_terms(kWithClose[i], high_low_close::kDecay, kNats);
      };
      static constexpr std::array kScores{scores<terms(0)>, scores<terms(1)>, scores<terms(2)>,
                                          scores<0>};
      kScores[series](model_, tile, bar, by_node[0]);
    }
  } else if (model_.uses_cells) {
    cell_expansions<Order>(model_, tile, bar, by_node);
  } else {
    constexpr auto terms = [](int i) {
      return narrow_terms(kWithoutClose[i], high_low::kDecayAtSmallDrift, kNats);
    };
    static constexpr std::array kExpansions{
        narrow_expansions<Order, terms(0)>, narrow_expansions<Order, terms(1)>,
        narrow_expansions<Order, terms(2)>, wide_expansions<Order>};
    kExpansions[series](model_, tile, bar, by_node);
  }

  NodeValues<Order>* targets[kLanes];
  for (Index i = 0; i < kLanes; ++i) targets[i] = &targets_[first_row_ + offsets[i]];

  for (int n = 0; n <= Order; ++n) {
    for (int part = 0; part < kBatchesOfNodes; ++part) {
      Batch by_bar[kLanes];
      std::copy_n(by_node[n] + part * kLanes, kLanes, by_bar);
      transpose(by_bar);
      RANGEVOL_UNROLL
      for (Index i = 0; i < kLanes; ++i) targets[i]->at[n][part] = by_bar[i];
    }
  }
}

template class TileEvaluator<0>;
template class TileEvaluator<kDriftOrder>;

}  // namespace rangevol::likelihoods
