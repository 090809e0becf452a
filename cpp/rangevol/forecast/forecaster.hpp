// Forecasts from prices: for one symbol as its bars come, and for whole panels by the same steps.
#pragma once

#include "rangevol/bars/faults.hpp"
#include "rangevol/forecast/day_pattern.hpp"
#include "rangevol/forecast/times.hpp"
#include "rangevol/jobs/panel.hpp"

namespace rangevol::forecast {

struct Request {
  Request(std::span<const Index> bars, double periods, bool takes_logs, const Constants& constants)
      : model(constants), periods_per_year(periods), log(takes_logs) {
    for (const Index count : bars) horizons.emplace_back(count, constants);
  }

  Model model;
  std::vector<Horizon> horizons;
  double periods_per_year;
  bool log;
};

// All that is remembered of one symbol.
struct State {
  double last_close = kNaN;                  // The latest that could be used.
  double still_bars = 0;                     // In a row, up to now.
  double ratio_before = 0, bars_before = 0;  // The level's, before those.
  Start start;
  Level level;
  DayPattern day;

  // Counts a bar that did not move. Once they prove to be a halt, what they taught is taken back.
  bool is_halted_after_still_bar(Level& current) {
    if (++still_bars == 1) ratio_before = current.ratio, bars_before = current.bars;
    if (still_bars == kLongestStill + 1) {
      if (start.is_over()) {
        current.ratio = ratio_before, current.bars = bars_before;
      } else {
        start.still_bars -= kLongestStill;
      }
    }
    return still_bars > kLongestStill;
  }

  template <class Visit>
  void each_number(Visit visit) {
    visit("last_close", last_close), visit("still_bars", still_bars);
    visit("ratio_before", ratio_before), visit("bars_before", bars_before);
    visit("starting_bars", start.bars), visit("starting_still_bars", start.still_bars);
    level.each_number(visit);
    day.each_number(visit);
  }
};

// What is wrong with the bar in this row.
Faults inspect(const Request& request, const Prices& prices, Index row);

// Adds rows [begin, prices.size) to a symbol, and gives the forecast for each horizon after them.
Faults extend(State& state, const Request& request, const Prices& prices, const Times& times,
              Index begin, std::span<double> latest);

// `results` has an array of the panel's cells for each horizon.
Faults forecast(const Panel& panel, const Times& times, const Request& request,
                std::span<double* const> results, int threads);

}  // namespace rangevol::forecast
