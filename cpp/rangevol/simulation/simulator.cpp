#include "rangevol/simulation/simulator.hpp"

#include <algorithm>
#include <cmath>

#include "rangevol/simulation/ticks.hpp"

namespace rangevol::simulation {
namespace {

constexpr double kLowestPrice = 1e-100;
constexpr double kHighestPrice = 1e100;

// A tick finer than the spacing of doubles changes nothing.
bool is_visible(double tick, double price) { return tick > 0x1p-53 * std::abs(price); }

// Rounding in exp and log must not leave an open or a close outside the range.
Bar consistent_bar(double open, double high, double low, double close) {
  return {open, std::max({open, high, close}), std::min({open, low, close}), close};
}

}  // namespace

Simulator::Simulator(const Market& market, std::uint64_t seed)
    : market_(market), random_(seed), price_(market.start) {}

Bar Simulator::next(const Period& period) {
  if (started_ && market_.overnight_share > 0 && !must_restart(period.tick)) {
    advance(period, market_.overnight_share, kContinuous);
  }
  if (must_restart(period.tick)) price_ = market_.start;
  started_ = true;
  return advance(period, period.trades > 0 ? 1 - market_.overnight_share : 0, period.trades);
}

bool Simulator::must_restart(double tick) const {
  return market_.log && (price_ < std::max(kLowestPrice, 1.5 * tick) || price_ > kHighestPrice);
}

Bar Simulator::advance(const Period& period, double time, double steps) {
  const double variance = period.sigma * period.sigma * time;
  const double change = period.drift * time + std::sqrt(variance) * random_.normal();
  path_.push_back({0, change, variance, steps});

  const bool ticked = is_visible(period.tick, price_);
  if (ticked && market_.tick_model == TickModel::kThreshold) return advance_by_ticks(period.tick);
  const Bar bar = advance_freely();
  if (!ticked) return bar;
  const auto quote = [&](double price) { return round_to_tick(price, period.tick, market_.log); };
  return {quote(bar.open), quote(bar.high), quote(bar.low), quote(bar.close)};
}

Bar Simulator::advance_freely() {
  const double open = price_;
  const auto price_at = [&](double level) {
    return market_.log ? open * std::exp(level) : open + level;
  };
  price_ = price_at(path_.back().to);
  Extremes extremes;
  cover(path_, extremes, random_);
  return consistent_bar(open, price_at(extremes.high), price_at(extremes.low), price_);
}

// The walk visits exactly the lines that the path touches.
Bar Simulator::advance_by_ticks(double tick) {
  const TickGrid grid(price_, tick, market_.log);
  Extremes extremes;
  price_ = grid.price_of(last_line_touched(path_, grid, extremes, random_));
  cover(path_, extremes, random_);
  return consistent_bar(grid.price_of(0), grid.price_of(std::floor(grid.line_at(extremes.high))),
                        grid.price_of(std::ceil(grid.line_at(extremes.low))), price_);
}

}  // namespace rangevol::simulation
