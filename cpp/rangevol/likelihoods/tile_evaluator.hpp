// Bars' values at a tile's nodes.
#pragma once

#include "rangevol/likelihoods/tile.hpp"

namespace rangevol::likelihoods {

// Bars wait in one queue for each series until there are enough to fill a batch. No bar's values
// depend on which others share its batch.
template <int Order>
class TileEvaluator {
 public:
  explicit TileEvaluator(const Model& model) : model_(model) {}

  // bars[i] goes to targets[i]. A bar that is not observed gives zeros.
  void add(const Tile& tile, const Bars& bars, NodeValues<Order>* targets);

  // Must follow the last add() on a tile.
  void finish(const Tile& tile);

 private:
  static constexpr int kQueues = 3;  // The short sine series, the long one, and the images.

  struct Queue {
    alignas(64) double high[kLanes], low[kLanes], close[kLanes], step[kLanes], tick[kLanes];
    NodeValues<Order>* targets[kLanes];
    Index size = 0;
  };

  void evaluate(const Tile& tile, int series);

  const Model& model_;
  Queue queues_[kQueues] = {};
};

}  // namespace rangevol::likelihoods
