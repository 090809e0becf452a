// Bars' values at a tile's nodes.
#pragma once

#include "rangevol/likelihoods/tile.hpp"
#include "rangevol/windows/lazy_window.hpp"

namespace rangevol::likelihoods {

// Bars wait in one queue for each series, so that a batch needs only one. No bar's values depend
// on which others share its batch.
template <int Order>
class TileEvaluator {
 public:
  explicit TileEvaluator(const Model& model) : model_(model) {}

  // `bars` starts at first_row, and holds every row that will be added.
  void begin(const Tile& tile, const Bars& bars, Index first_row,
             const Ring<NodeValues<Order>>& targets) {
    tile_ = &tile;
    bars_ = bars;
    first_row_ = first_row;
    targets_ = targets;
  }

  // A bar that is not observed gives zeros.
  void add(Index begin_row, Index end_row);

  // Only now are all the targets set.
  void finish();

 private:
  static constexpr int kQueues = 4;  // Three lengths of sine series, then the images.

  struct Queue {
    std::int64_t offsets[kChunk + 2 * kLanes];
    Index size = 0;
  };

  void evaluate(int series, const std::int64_t* offsets);

  const Model& model_;
  const Tile* tile_ = nullptr;
  Bars bars_;
  Index first_row_ = 0;
  Ring<NodeValues<Order>> targets_{};
  Queue queues_[kQueues];
};

}  // namespace rangevol::likelihoods
