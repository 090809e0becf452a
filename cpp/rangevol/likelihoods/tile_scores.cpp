// The scores of bars with a close, at a tile's nodes, with one bar a lane.
#include "rangevol/likelihoods/tile_evaluator.hpp"
#include "rangevol/numerics/jet.hpp"
#include "rangevol/parallel/interrupt.hpp"

namespace rangevol::likelihoods {
namespace {

using high_low_close::Geometry, high_low_close::Shape;
using high_low_close::NarrowSeries, high_low_close::WideSeries;
using Curve = Jet<1, 2>;  // A function of log sigma.

// A tile's eight numbers: the scores, then their slopes.
struct Scores {
  Batch at[kNodes];

  RANGEVOL_INLINE Batch& value(int j) { return at[j]; }
  RANGEVOL_INLINE Batch& slope(int j) { return at[kSlopes + j]; }

  RANGEVOL_INLINE void differentiate(int j, const Curve& log_density) {
    value(j) = log_density.first(0);
    slope(j) = log_density.second(0, 0);
  }

  RANGEVOL_INLINE void add_over_variance(const Tile& tile, const Batch& x) {
    for (int j = 0; j < kSlopes; ++j) {
      const double precision = square(tile.inverse_sigma[j]);
      value(j) += x * precision;
      slope(j) -= x * (2 * precision);
    }
  }

  RANGEVOL_INLINE void make_robust() {
    for (int j = 0; j < kSlopes; ++j) {
      const RobustScore robust(value(j));
      value(j) = robust.value;
      slope(j) *= robust.slope;
    }
  }
};

// A number that is in proportion to sigma^power.
RANGEVOL_INLINE Curve growing(const Batch& value, double power) {
  Curve x = Curve::variable(0, value, power * value);
  x.second(0, 0) = (power * power) * value;
  return x;
}

// The largest d^2 / v, at the tile's least sigma, for each length of sine series. Beyond that the
// images are accurate at its greatest sigma too.
constexpr double kLimits[] = {3.9, 6.4, 9.5};
constexpr int kImages = std::size(kLimits);

constexpr int terms_of(int queue) {
  return narrow_terms(kLimits[queue], high_low_close::kDecay, kTileNats);
}

// The derivatives of log p0 + c^2 / 2v.
template <int Queue>
RANGEVOL_INLINE void bridge_scores(const Tile& tile, const Batch& upper_wick,
                                   const Batch& lower_wick, const Batch& close, Scores& scores) {
  const Batch range = upper_wick + lower_wick + abs(close), inverse_range = 1.0 / range;
  const Shape<Batch> shape(upper_wick, lower_wick, close, inverse_range);
  const auto u = [&](int j) { return growing(square(range * tile.inverse_sigma[j]), -2); };
  // Short loops, because the processor overlaps the nodes only if it can see several at once.
  Scaled<Curve> densities[kSlopes];
  if constexpr (Queue == kImages) {
    const WideSeries<Batch> series(shape);
    for (int j = 0; j < kSlopes; ++j) densities[j] = series(u(j), Curve::variable(0, 0.0, -2.0));
  } else {
    Batch z[kSlopes], base[kSlopes];
    for (int j = 0; j < kSlopes; ++j) {
      z[j] = square(inverse_range * (kPi * tile.sigma[j]));
      base[j] = weight_base(z[j]);
    }
    const NarrowSeries<Batch, terms_of(Queue)> series(shape);
    for (int j = 0; j < kSlopes; ++j) densities[j] = series(u(j), growing(z[j], 2), base[j]);
  }
  for (int j = 0; j < kSlopes; ++j) scores.differentiate(j, densities[j].logarithm());
}

// The same for wicks that grow with sigma, which gives each node a shape of its own.
template <int Queue>
RANGEVOL_INLINE void shifted_bridge_scores(const Tile& tile, const Batch& upper_wick,
                                           const Batch& lower_wick, const Batch& close,
                                           const Batch& shortfall, Scores& scores) {
  Geometry<Curve> bars[kSlopes];
  for (int j = 0; j < kSlopes; ++j) {
    const Curve shift = growing(shortfall * tile.sigma[j], 1);
    bars[j] = {shift + upper_wick, shift + lower_wick, close, tile.sigma[j], growing(1.0, 1)};
  }
  Scaled<Curve> densities[kSlopes];
  for (int j = 0; j < kSlopes; ++j) {
    if constexpr (Queue == kImages) {
      densities[j] = bars[j].wide();
    } else {
      densities[j] = bars[j].template narrow<terms_of(Queue)>();
    }
  }
  for (int j = 0; j < kSlopes; ++j) {
    scores.differentiate(j, bars[j].log_bridge_density(densities[j]));
  }
}

template <int Queue>
RANGEVOL_KERNEL void evaluate_batch(const Model& model, const TileWork<0>& work,
                                    const std::int64_t* offsets) {
  const Tile& tile = work.tile;
  const Bar bar =
      model.assemble([&](field::Name name) { return gather(work.bars[name], offsets); });
  const Batch padding = model.padding(bar);
  const Batch upper = upper_wick(bar) + padding, lower = lower_wick(bar) + padding;
  Scores scores;
  if (model.settings.trades) {
    shifted_bridge_scores<Queue>(tile, upper, lower, bar.close, model.shortfall(bar), scores);
  } else {
    bridge_scores<Queue>(tile, upper, lower, bar.close, scores);
  }

  scores.add_over_variance(tile, square(bar.close));
  if (model.kind == Likelihood::kRobust) scores.make_robust();
  if (model.pads_bars) scores.add_over_variance(tile, model.tick_offset(bar));

  const Ring<NodeValues<0>> targets = work.targets;
  const Index first_row = work.first_row;
  for (int part = 0; part < kBatchesOfNodes; ++part) {
    Batch* const by_bar = scores.at + part * kLanes;
    transpose(by_bar);
    RANGEVOL_UNROLL
    for (Index i = 0; i < kLanes; ++i) targets[first_row + offsets[i]].at[0][part] = by_bar[i];
  }
}

// Bars wait in one queue for each series, so that a batch needs only one.
class Queues {
 public:
  // The bars in `lanes`, from offset `first` on. Returns whether a queue is full.
  RANGEVOL_INLINE bool add(std::uint64_t lanes, Index first, const Batch& widest) {
    Index longest = 0;
    RANGEVOL_UNROLL
    for (int queue = 0; queue <= kImages; ++queue) {
      const auto taken = queue < kImages ? lanes & (widest <= kLimits[queue]).mask() : lanes;
      lanes &= ~taken;
      sizes_[queue] += list_lanes(taken, first, offsets_[queue] + sizes_[queue]);
      longest = std::max(longest, sizes_[queue]);
    }
    return longest >= kChunk;
  }

  RANGEVOL_NOINLINE void drain(const Model& model, const TileWork<0>& work) {
    constexpr std::array kKernels{evaluate_batch<0>, evaluate_batch<1>, evaluate_batch<2>,
                                  evaluate_batch<kImages>};
    for (int queue = 0; queue <= kImages; ++queue) {
      std::int64_t* const offsets = offsets_[queue];
      const Index size = std::exchange(sizes_[queue], 0);
      if (size > 0) std::fill_n(offsets + size, kLanes, offsets[size - 1]);
      for (Index i = 0; i < size; i += kLanes) kKernels[queue](model, work, offsets + i);
    }
  }

 private:
  std::int64_t offsets_[kImages + 1][kChunk + 2 * kLanes];
  Index sizes_[kImages + 1] = {};
};

}  // namespace

RANGEVOL_KERNEL void evaluate_scores(const Model& model, const TileWork<0>& work) {
  Queues queues;
  for (const auto [begin, end] : work.stretches) {
    const Bars bars = work.bars.slice(0, end - work.first_row);
    for (Index first = begin - work.first_row; first < bars.size; first += kLanes) {
      const auto observed = model.observed(bars, first).mask();
      for (auto idle = first_lanes(bars.size - first).mask() & ~observed; idle; idle &= idle - 1) {
        work.targets[work.first_row + first + std::countr_zero(idle)] = NodeValues<0>::zero();
      }
      if (queues.add(observed, first, widest_on(work.tile, model, model.load(bars, first)))) {
        queues.drain(model, work);
        check_interrupt();
      }
    }
  }
  queues.drain(model, work);
}

}  // namespace rangevol::likelihoods
