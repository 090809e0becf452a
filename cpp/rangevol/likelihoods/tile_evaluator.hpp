// Bars' values at a tile's nodes. A bar that is not observed gives zeros, and no bar's values
// depend on which others are evaluated with it.
#pragma once

#include <span>

#include "rangevol/likelihoods/tile.hpp"
#include "rangevol/windows/lazy_window.hpp"

namespace rangevol::likelihoods {

// Tiles aim at 1e-8 in a bar's terms, and use one series on all of a bar's nodes.
inline constexpr double kTileNats = 18;

struct Stretch {
  Index begin, end;
};

template <int Order>
struct TileWork {
  const Tile& tile;
  Bars bars;  // From first_row on, as far as the stretches reach.
  Index first_row;
  std::span<const Stretch> stretches;  // The rows to evaluate.
  Ring<NodeValues<Order>> targets;
};

// With the close; in tile_scores.cpp.
void evaluate_scores(const Model& model, const TileWork<0>& work);

// Without it; in tile_expansions.cpp.
template <int Order>
void evaluate_expansions(const Model& model, const TileWork<Order>& work);

template <int Order>
void evaluate_on_tile(const Model& model, const TileWork<Order>& work) {
  if constexpr (Order == 0) {
    if (model.has_close()) return evaluate_scores(model, work);
  }
  evaluate_expansions(model, work);
}

// The greatest d^2 / v that the bar has on the tile.
RANGEVOL_INLINE Batch widest_on(const Tile& tile, const Model& model, const Bar& bar) {
  return square((bar.range() + 2.0 * model.padding(bar)) * tile.inverse_sigma[kNodes - 1] +
                2.0 * model.shortfall(bar));
}

}  // namespace rangevol::likelihoods
