// The high-low log likelihood of bars, in powers of the drift, at a tile's nodes.
//
// What depends on a bar's shape alone is worked out with one bar a lane. The rest has one node a
// lane, so that each bar takes just the series and the terms that it needs.
#include "rangevol/densities/high_low_expansion.hpp"
#include "rangevol/likelihoods/tile_evaluator.hpp"
#include "rangevol/parallel/interrupt.hpp"

namespace rangevol::likelihoods {
namespace {

// Beyond this d^2 / v at the tile's least sigma, the images are accurate at its greatest too.
constexpr double kWidestNarrow = 17.5;

// Up to kLanes bars, one a lane.
template <int Order>
struct Group {
  Bar bars;
  Batch shortfall;
  Index size;
  const Tile& tile;
  NodeValues<Order>* targets[kLanes];  // Null for a bar that is not observed.
};

// One batch of one bar's nodes.
template <int Order>
struct Place {
  Lane bar;
  int part;
  Batch sigma, inverse_sigma;
  NodeValues<Order>& target;

  RANGEVOL_INLINE Index index() const { return bar.number * kBatchesOfNodes + part; }

  RANGEVOL_INLINE void keep(const Series<Order>& series) const {
    RANGEVOL_UNROLL
    for (int n = 0; n <= Order; ++n) target.at[n][part] = series.parts[n];
  }
};

template <int Order, class Visit>
RANGEVOL_INLINE void for_each_place(const Group<Order>& group, Visit visit) {
  for (Index i = 0; i < group.size; ++i) {
    for (int part = 0; part < kBatchesOfNodes && group.targets[i]; ++part) {
      visit(Place<Order>{{i},
                         part,
                         load(group.tile.sigma + part * kLanes),
                         load(group.tile.inverse_sigma + part * kLanes),
                         *group.targets[i]});
    }
  }
}

// This and the next are right up to a constant for each bar.
template <int Order>
RANGEVOL_NOINLINE void expand_images(const Group<Order>& group, const Place<Order>& at) {
  const Batch shift = at.bar(group.shortfall);
  const auto extremes = high_low::in_sigmas(at.bar(group.bars.high), -at.bar(group.bars.low),
                                            Series<Order>::line(0.0, at.sigma), at.inverse_sigma)
                            .widened(shift, shift);
  const Batch change_of_scale = -2 * group.tile.half_width * load(&kSingleNodes[at.part * kLanes]);
  at.keep(high_low::wide_density<2>(extremes).logarithm() + change_of_scale);
}

// A shifted bar grows with sigma, which gives each node a shape of its own.
template <int Order, bool Shifted>
RANGEVOL_NOINLINE RANGEVOL_KERNEL void expand_densities(const Group<Order>& group,
                                                        const Batch& widest) {
  using Expansion = high_low::NarrowExpansion<Order>;
  using high_low::kDecayAtSmallDrift;
  static_assert(narrow_terms(kWidestNarrow, kDecayAtSmallDrift, kTileNats) <=
                Expansion::kMostTerms);
  // Zero for the images.
  const Batch terms =
      keep(widest <= kWidestNarrow, narrow_terms(widest, kDecayAtSmallDrift, kTileNats));
  const Batch range = group.bars.range(), inverse_range = 1.0 / range;
  const Batch open = -group.bars.low * inverse_range;
  const Batch central_range = range + 2.0 * group.shortfall * group.tile.sigma[kNodes / 2];

  // Two passes, because the processor overlaps the bars only if it can see several at once.
  struct Node {
    Batch open, width, shrinkage, z, base;
  } nodes[kLanes * kBatchesOfNodes];
  for_each_place(group, [&](const Place<Order>& at) {
    Node& node = nodes[at.index()];
    Batch inverse = at.bar(inverse_range);
    node.open = at.bar(open);
    node.width = at.bar(range) * at.inverse_sigma;
    if constexpr (Shifted) {
      const Batch shortfall = at.bar(group.shortfall);
      node.width += 2.0 * shortfall;
      inverse = at.inverse_sigma / node.width;
      node.open = (shortfall * at.sigma - at.bar(group.bars.low)) * inverse;
      node.shrinkage = square(inverse * at.bar(central_range));
    }
    node.z = square(inverse * (kPi * at.sigma));
    node.base = weight_base(node.z);
  });

  Expansion expansion;
  if constexpr (!Shifted) expansion.set_open(open, static_cast<int>(reduce_max(terms)));
  for_each_place(group, [&](const Place<Order>& at) {
    const int count = static_cast<int>(at.bar.of(terms));
    if (count == 0) return expand_images(group, at);
    const Node& node = nodes[at.index()];
    Series<Order> sum;
    if constexpr (Shifted) {
      expansion.set_open(node.open, count);
      sum = expansion.density(node.z, node.base, count, std::identity()) * node.shrinkage;
    } else {
      sum = expansion.density(node.z, node.base, count, at.bar);
    }
    at.keep(Expansion::logarithm(sum, node.open, node.width, node.z));
  });
}

template <int Order>
RANGEVOL_NOINLINE void expand_cells(const Model& model, const Group<Order>& group) {
  for_each_place(group, [&](const Place<Order>& at) {
    const Bar bar = at.bar(group.bars);
    const Mask fine = model.has_fine_cell(bar, 0.0, group.tile.sigma[kNodes / 2]);
    at.keep(model.log_cell(bar, Series<Order>::line(0.0, at.sigma), at.inverse_sigma, fine));
  });
}

}  // namespace

template <int Order>
void evaluate_expansions(const Model& model, const TileWork<Order>& work) {
  for (const auto [begin, end] : work.stretches) {
    const Bars bars = work.bars.slice(begin - work.first_row, end - begin);
    for (Index first = 0; first < bars.size; first += kLanes) {
      if (first % kChunk == kChunk - kLanes) check_interrupt();
      const Bar batch = model.load(bars, first);
      Group<Order> group{
          batch, model.shortfall(batch), std::min(kLanes, bars.size - first), work.tile, {}};
      const auto observed = model.observed(bars, first).mask();
      for (Index i = 0; i < group.size; ++i) {
        NodeValues<Order>& target = work.targets[begin + first + i];
        if (observed >> i & 1) {
          group.targets[i] = &target;
        } else {
          target = NodeValues<Order>::zero();
        }
      }

      if (model.uses_cells) {
        expand_cells(model, group);
      } else if (model.settings.trades) {
        expand_densities<Order, true>(group, widest_on(work.tile, model, batch));
      } else {
        expand_densities<Order, false>(group, widest_on(work.tile, model, batch));
      }
    }
  }
}

template void evaluate_expansions(const Model&, const TileWork<0>&);
template void evaluate_expansions(const Model&, const TileWork<kDriftOrder>&);

}  // namespace rangevol::likelihoods
