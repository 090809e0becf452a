#pragma once

#include <cstdint>
#include <vector>

#include "rangevol/simulation/bridge.hpp"
#include "rangevol/simulation/random.hpp"

namespace rangevol::simulation {

enum class TickModel { kThreshold, kRounded };

// What holds for a whole run.
struct Market {
  double start;
  double overnight_share;
  TickModel tick_model;
  bool log;
};

// What may change from one bar to the next.
struct Period {
  double sigma;
  double drift;
  double trades;  // a whole number, or kContinuous
  double tick;    // 0 for none
};

struct Bar {
  double open;
  double high;
  double low;
  double close;
};

// Draws bars one after another, so a longer run begins with the bars of a shorter one.
class Simulator {
 public:
  Simulator(const Market& market, std::uint64_t seed);

  Bar next(const Period& period);

 private:
  // Moves the price through `time` periods and returns the quotes seen on the way.
  Bar advance(const Period& period, double time, double steps);
  Bar advance_freely();
  Bar advance_by_ticks(double tick);

  bool must_restart(double tick) const;

  Market market_;
  Random random_;
  double price_;  // under the rounded model, the price behind the quote
  bool started_ = false;
  std::vector<Bridge> path_;
};

}  // namespace rangevol::simulation
