// Solves a batch of windows from their sums at a tile's nodes.
#pragma once

#include "rangevol/likelihoods/tile.hpp"

namespace rangevol::likelihoods {

// One window a lane.
struct TileProblem {
  Batch log_sigma, drift;             // The start.
  Batch pull;                         // See Guess; read only with the close.
  Batch count, gap_sum, gap_squares;  // Read only with pooled gaps.
};

struct TileSolution {
  // For a window that is `elsewhere`, where to look next. For one that is neither that nor
  // `solved`, at best a start for the plain solver.
  Batch log_sigma, drift;
  Mask solved;     // The estimated error is within the bound.
  Mask elsewhere;  // The root is off this tile.
};

// `windows` holds kLanes sums. No lane's result depends on another lane.
template <int Order>
TileSolution solve_on_tile(const Model& model, const Tile& tile, const NodeValues<Order>* windows,
                           const TileProblem& problem);

}  // namespace rangevol::likelihoods
