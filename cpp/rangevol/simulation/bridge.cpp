#include "rangevol/simulation/bridge.hpp"

#include <cmath>
#include <cstddef>

namespace rangevol::simulation {
namespace {

// How far a bridge passes the higher of its ends, which lie `rise` apart.
double draw_overshoot(double rise, double variance, Random& random) {
  const double product = variance * random.exponential();
  return product > 0 ? product / (std::sqrt(rise * rise + 2 * product) + rise) : 0;
}

struct Tail {
  double probability = 0;
  double slope = 0;  // in the depth
  double curvature = 0;
};

// For a bridge of unit variance from 0 up to `rise`, whose high is `overshoot` above that: the
// chance that the low is below -depth. This is the derivative in the high of the image series for
// a path between two barriers, over the density of the high. The exponents are written as
// products so that a steep bridge does not cancel them away.
Tail depth_tail(double rise, double overshoot, double depth) {
  constexpr double kNegligibleExponent = 28;
  const double range = rise + overshoot + depth;
  const double mirror = rise + 2 * overshoot;
  const double leading = 2 * depth * (range + overshoot);
  const double scale = 1 / mirror;
  Tail tail;
  // An image lies at `distance`, which grows 2 * order times as fast as the depth.
  const auto add_image = [&](double weight, double order, double distance, double exponent) {
    if (!(exponent <= leading + kNegligibleExponent)) return false;
    const double term = weight * std::exp(-exponent) * scale;
    tail.probability += term * distance;
    tail.slope += term * 2 * order * (1 - distance * distance);
    tail.curvature += term * 4 * order * order * distance * (distance * distance - 3);
    return true;
  };
  for (double k = 1;; ++k) {
    const double shift = k * range;
    const double below = (k - 1) * range + depth;
    if (!add_image(k, k, 2 * shift - rise, 2 * (shift + overshoot) * below)) return tail;
    add_image(k, k, 2 * shift + rise, 2 * (below + rise) * (shift + rise + overshoot));
    add_image(-k - 1, k, 2 * shift + mirror, 2 * shift * (shift + mirror));
    add_image(-k, k + 1, 2 * (shift + range) - mirror,
              2 * (shift + range) * (below + rise + depth));
  }
}

// Inverts depth_tail by Halley's method on its logarithm, inside a bracket.
double draw_depth(double rise, double overshoot, Random& random) {
  // The series is slow for a narrower range, which has a chance below 1e-20.
  constexpr double kNarrowestRange = 0.3;
  const double target = random.exponential();
  const double mirror = rise + 2 * overshoot;
  const auto leading_root = [mirror](double exponent) {
    return exponent / (std::sqrt(mirror * mirror + 2 * exponent) + mirror);
  };
  double lower = std::max(0.0, kNarrowestRange - rise - overshoot);
  double upper = lower + leading_root(target + 60);
  // The first image alone would give a tail of (1 + 2 depth / mirror) exp(-leading).
  double depth = leading_root(target + std::log1p(2 * leading_root(target + 1) / mirror));
  depth = std::max(depth, lower);
  for (int iteration = 0; iteration < 100; ++iteration) {
    const Tail tail = depth_tail(rise, overshoot, depth);
    const double excess = std::log(tail.probability) + target;
    (excess > 0 ? lower : upper) = depth;
    const double newton = -excess * tail.probability / tail.slope;
    const double bend = tail.curvature / tail.slope - tail.slope / tail.probability;
    const double next = depth + newton / std::max(0.5, 1 + newton * bend / 2);
    const bool bracketed = next >= lower && next <= upper;
    // Convergence is cubic: the last step leaves an error in probability below 1e-9.
    if (bracketed && std::abs(excess) <= 5e-4 && std::abs(newton * bend) <= 2e-3) return next;
    depth = bracketed ? next : (lower + upper) / 2;
  }
  return depth;
}

// A falling bridge is a rising one run backwards, and has the same extremes.
void cover_continuous(const Bridge& bridge, Extremes& extremes, Random& random) {
  const auto [bottom, top] = std::minmax(bridge.from, bridge.to);
  const double deviation = std::sqrt(bridge.variance);
  const double rise = (top - bottom) / deviation;
  const double overshoot = draw_overshoot(rise, 1, random);
  extremes.include(top + deviation * overshoot);
  extremes.include(bottom - deviation * draw_depth(rise, overshoot, random));
}

}  // namespace

std::pair<Bridge, Bridge> split(const Bridge& bridge, Random& random) {
  const double early_steps = std::floor(bridge.steps / 2);
  const double late_steps = std::ceil(bridge.steps / 2);
  const double share = bridge.continuous() ? 0.5 : early_steps / bridge.steps;
  const double middle = bridge.from + share * (bridge.to - bridge.from) +
                        std::sqrt(share * (1 - share) * bridge.variance) * random.normal();
  return {{bridge.from, middle, share * bridge.variance, early_steps},
          {middle, bridge.to, (1 - share) * bridge.variance, late_steps}};
}

double draw_high(const Bridge& bridge, Random& random) {
  return std::max(bridge.from, bridge.to) +
         draw_overshoot(std::abs(bridge.to - bridge.from), bridge.variance, random);
}

double draw_low(const Bridge& bridge, Random& random) {
  return -draw_high({-bridge.from, -bridge.to, bridge.variance, bridge.steps}, random);
}

// Halving breadth first finds the rough extremes early, and most of a long walk is then too far
// from them to need drawing: a billion steps cost little more than a thousand.
void cover(std::vector<Bridge>& bridges, Extremes& extremes, Random& random) {
  for (const Bridge& bridge : bridges) {
    extremes.include(bridge.from);
    extremes.include(bridge.to);
  }
  for (std::size_t next = 0; next < bridges.size(); ++next) {
    const Bridge bridge = bridges[next];
    if (bridge.stays_below(extremes.high) && bridge.stays_above(extremes.low)) continue;
    if (bridge.straight()) continue;
    if (bridge.continuous()) {
      cover_continuous(bridge, extremes, random);
    } else {
      const auto [early, late] = split(bridge, random);
      extremes.include(early.to);
      if (early.steps > 1) bridges.push_back(early);
      if (late.steps > 1) bridges.push_back(late);
    }
  }
  bridges.clear();
}

}  // namespace rangevol::simulation
