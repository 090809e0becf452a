// Tiles of the log sigma axis.
//
// A window's equation is a sum of smooth functions of log sigma, one a bar. On a tile each function
// is held as eight numbers at Chebyshev nodes, so the window's function is a sliding sum of vectors
// and costs the same whatever the window.
#pragma once

#include "rangevol/likelihoods/model.hpp"

namespace rangevol::likelihoods {

inline constexpr int kNodes = 8;
inline constexpr int kBatchesOfNodes = kNodes / kLanes;

// With the close, at[0] is the score at zero drift at four nodes, and then its slopes there: a
// slope costs far less than another node. Without the close, at[n] is the coefficient of (mu /
// sigma)^n in the log likelihood at eight nodes.
template <int Order>
struct NodeValues {
  Batch at[Order + 1][kBatchesOfNodes];

  RANGEVOL_INLINE static NodeValues zero() {
    NodeValues values;
    for (auto& row : values.at) std::fill_n(row, kBatchesOfNodes, Batch(0.0));
    return values;
  }

  RANGEVOL_INLINE NodeValues& operator+=(const NodeValues& other) {
    for (int n = 0; n <= Order; ++n) {
      for (int part = 0; part < kBatchesOfNodes; ++part) at[n][part] += other.at[n][part];
    }
    return *this;
  }
};

using Nodes = std::array<double, kNodes>;

// cos((j + 1/2) pi / 8)
inline constexpr Nodes kSingleNodes = {
    0.9807852804032304,   0.8314696123025452,  0.5555702330196023,  0.19509032201612833,
    -0.19509032201612833, -0.5555702330196023, -0.8314696123025452, -0.9807852804032304};

// cos((j + 1/2) pi / 4), once for the values and once for the slopes.
inline constexpr int kSlopes = kNodes / 2;
inline constexpr Nodes kDoubleNodes = {0.9238795325112867,  0.3826834323650898, -0.3826834323650898,
                                       -0.9238795325112867, 0.9238795325112867, 0.3826834323650898,
                                       -0.3826834323650898, -0.9238795325112867};

// Tiles overlap, so that a slightly wrong guess still lands on one that holds the root.
struct Tiling {
  const Nodes& nodes;
  double half_width, spacing;

  explicit Tiling(const Model& model) : nodes(model.has_close() ? kDoubleNodes : kSingleNodes) {
    // The robust floor bends sharply, and needs shorter pieces.
    const bool is_robust = model.kind == Likelihood::kRobust;
    half_width = is_robust ? 0.105 : model.has_close() ? 0.183 : 0.18;
    spacing = is_robust ? 0.18 : model.has_close() ? 0.33 : 0.3;
  }

  // The tile's number; NaN if there is no usable guess.
  RANGEVOL_INLINE Batch nearest(const Batch& log_sigma) const {
    return select(abs(log_sigma) < 280.0, nearbyint(log_sigma * (1 / spacing)), Batch(kNaN));
  }
};

struct Tile {
  double centre, half_width;
  // At the nodes; the least sigma is last.
  alignas(64) double sigma[kNodes], inverse_sigma[kNodes];

  Tile() = default;
  Tile(const Tiling& tiling, int number)
      : centre(number * tiling.spacing), half_width(tiling.half_width) {
    for (int j = 0; j < kNodes; j += kLanes) {
      const Batch at_nodes = exp(centre + half_width * load(&tiling.nodes[j]));
      store(sigma + j, at_nodes);
      store(inverse_sigma + j, 1.0 / at_nodes);
    }
  }
};

// How many tiles a window tries before the plain solver takes over.
inline constexpr int kRounds = 3;

// Tiles serve the usual settings. A prior couples sigma and the drift, and the published shifts for
// rounding have kinks.
inline bool can_use_tiles(const Model& model) {
  const Settings& settings = model.settings;
  return !settings.plain && settings.optimizer == Optimizer::kNewton && !settings.has_prior() &&
         !model.shifts_for_rounding;
}

// The highest power of the drift that the high-low likelihood is expanded to.
inline constexpr int kDriftOrder = 12;

inline bool expands_drift(const Model& model) { return !model.has_close() && model.drift != 0; }

}  // namespace rangevol::likelihoods
