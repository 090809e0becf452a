#include "rangevol/simulation/ticks.hpp"

#include <algorithm>
#include <cmath>

namespace rangevol::simulation {

TickGrid::TickGrid(double price, double tick, bool log)
    : tick_(tick), origin_(std::round(price / tick)), log_(log) {}

double TickGrid::level_of(double line) const {
  return log_ ? std::log1p(line / origin_) : line * tick_;
}

double TickGrid::line_at(double level) const {
  return log_ ? origin_ * std::expm1(level) : level / tick_;
}

double TickGrid::price_of(double line) const {
  const double ticks = log_ ? std::max(origin_ + line, 1.0) : origin_ + line;
  // 10003 / 100 is the double that reads 100.03; 10003 * 0.01 need not be.
  const double per_unit = std::round(1 / tick_);
  return std::abs(per_unit * tick_ - 1) < 3e-16 ? ticks / per_unit : ticks * tick_;
}

double round_to_tick(double price, double tick, bool log) {
  return TickGrid(price, tick, log).price_of(0);
}

// Walking tick by tick would take (sigma / tick)^2 moves. Instead look back from the end, halving
// the latest bridge until it can reach only one of the two lines around the end.
double last_line_touched(std::vector<Bridge>& path, const TickGrid& grid, Extremes& extremes,
                         Random& random) {
  const double end = path.back().to;
  const double line_below = std::floor(grid.line_at(end));
  const double line_above = line_below + 1;
  const double lower = grid.level_of(line_below);
  const double upper = grid.level_of(line_above);
  if (end <= lower) return line_below;
  if (end >= upper) return line_above;

  while (!path.empty()) {
    const Bridge bridge = path.back();
    path.pop_back();
    const bool misses_lower = bridge.stays_above(lower);
    const bool misses_upper = bridge.stays_below(upper);
    if (misses_lower && misses_upper) continue;

    double reach = bridge.from;
    if (bridge.continuous() && misses_lower) {
      reach = draw_high(bridge, random);
    } else if (bridge.continuous() && misses_upper) {
      reach = draw_low(bridge, random);
    } else if (!bridge.straight()) {
      const auto [early, late] = split(bridge, random);
      path.push_back(early);
      path.push_back(late);
      continue;
    }
    extremes.include(reach);
    if (reach >= upper) return line_above;
    if (reach <= lower) return line_below;
  }
  return 0;
}

}  // namespace rangevol::simulation
