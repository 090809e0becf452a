#include "rangevol/forecast/forecaster.hpp"

#include <memory>

#include "rangevol/forecast/moves.hpp"
#include "rangevol/forecast/outlook.hpp"
#include "rangevol/jobs/panel_faults.hpp"
#include "rangevol/parallel/interrupt.hpp"
#include "rangevol/parallel/threads.hpp"

// GCC would pack the running averages into one vector, and make each wait for the slowest.
#if defined(__GNUC__) && !defined(__clang__) && !defined(RANGEVOL_SANITIZED)
#define RANGEVOL_SCALAR __attribute__((optimize("no-tree-slp-vectorize")))
#else
#define RANGEVOL_SCALAR
#endif

namespace rangevol::forecast {
namespace {

constexpr double kNanosecondsABar = 15;
constexpr Index kNeighbours = 8;  // Symbols that may share a cache line, and so take turns.

class Worker {
 public:
  Worker(const Request& request, const Times& times, Index longest)
      : request_(request),
        times_(times),
        reader_(request.log),
        outlook_(request.horizons.size(), std::min(longest, kChunk)) {}

  // One chunk from `begin`, of a symbol whose first time, unless it has `rows`, is at `first_time`.
  void step(State& state, const Prices& prices, Index first_time, Index begin, Faults& faults) {
    if (++chunks_ % 64 == 0) check_interrupt();
    const Index count = std::min(kChunk, prices.size - begin);
    const Bars bars = reader_.read(prices, begin, count, state.last_close, faults);
    if (times_.ticks) {
      times_.read(prices.rows, prices.rows ? begin : first_time + begin, count, minutes_);
    } else {
      std::fill_n(minutes_, count, kNoTime);
    }
    advance(state, bars);
  }

  // The chunk's forecasts, for the horizon of this number.
  std::span<const double> forecasts(std::size_t horizon) {
    return outlook_.volatility(horizon, request_.horizons[horizon], request_.model,
                               request_.periods_per_year);
  }

  // As if a missing bar had come.
  void stand_still(const State& state) {
    outlook_.record(0, state.level, state.day);
    outlook_.close(1);
  }

 private:
  // One copy of this serves batches and live bars, so that the compiler cannot round them apart.
  RANGEVOL_NOINLINE RANGEVOL_KERNEL RANGEVOL_SCALAR void advance(State& state, const Bars bars) {
    const Model& model = request_.model;
    Level level = state.level;
    bool is_starting = !state.start.is_over();
    for (Index i = 0; i < bars.size; outlook_.record(i++, level, state.day)) {
      const double high = bars[field::kHigh][i], low = bars[field::kLow][i];
      Move move{high - low, bars[field::kGap][i], bars[field::kReturn][i]};
      const bool follows_halt = state.still_bars > kLongestStill;
      if (move.range + std::abs(move.gap) > 0) [[likely]] {
        state.still_bars = 0;
      } else if (!move.is_still() || state.is_halted_after_still_bar(level)) {
        continue;  // The bar is missing, or trading is halted.
      }
      if (is_starting) [[unlikely]] {
        level = state.start.add(move, model);
        is_starting = !state.start.is_over();
        continue;
      }
      Place place = state.day.enter(minutes_[i], follows_halt, model, request_.horizons);
      const double before = level.now(model);
      move.repair(high, low, before * place.size);
      if (place.slot) move = move * (1 / place.size);
      const double ratio = level.ratio, size = level.update(move, model);
      if (follows_halt) level.ratio = ratio;  // This return may be that of the whole halt.
      // A run of still bars may turn out to be a halt, so it leaves its times as they are.
      if (place.slot) place.learn(move * (1 / before), state.still_bars > 2 ? 1 : size, model);
    }
    outlook_.close(bars.size);
    state.level = level;
  }

  const Request& request_;
  const Times& times_;
  MoveReader reader_;
  Outlook outlook_;
  Minute minutes_[kChunk];
  Index chunks_ = 0;
};

void forecast_neighbours(Worker& worker, const Panel& panel, Index first_symbol, Index symbols,
                         std::span<double* const> results, PanelFaults& faults) {
  State states[kNeighbours];
  Faults found[kNeighbours];
  Prices prices[kNeighbours];
  Index longest = 0;
  for (Index k = 0; k < symbols; ++k) {
    prices[k] = panel.prices(first_symbol + k);
    longest = std::max(longest, prices[k].size);
  }
  for (Index begin = 0; begin < longest; begin += kChunk) {
    for (Index k = 0; k < symbols; ++k) {
      if (begin >= prices[k].size) continue;
      const Index symbol = first_symbol + k;
      worker.step(states[k], prices[k], panel.input_row(symbol, 0), begin, found[k]);
      for (std::size_t horizon = 0; horizon < results.size(); ++horizon) {
        const auto values = worker.forecasts(horizon);
        if (const Index* row = prices[k].rows) {
          for (row += begin; const double value : values) results[horizon][*row++] = value;
        } else {
          std::ranges::copy(values, results[horizon] + panel.first_result(symbol) + begin);
        }
      }
    }
  }
  for (Index k = 0; k < symbols; ++k) faults.add(first_symbol + k, found[k]);
}

}  // namespace

Faults inspect(const Request& request, const Prices& prices, Index row) {
  double last_close = kNaN;
  Faults faults;
  MoveReader(request.log).read(prices, row, 1, last_close, faults);
  return faults;
}

Faults extend(State& state, const Request& request, const Prices& prices, const Times& times,
              Index begin, std::span<double> latest) {
  Worker worker(request, times, prices.size);
  Faults faults;
  if (begin == prices.size) worker.stand_still(state);
  for (; begin < prices.size; begin += kChunk) worker.step(state, prices, 0, begin, faults);
  for (std::size_t k = 0; k < latest.size(); ++k) latest[k] = worker.forecasts(k).back();
  faults.check_labels(prices.size);
  return faults;
}

Faults forecast(const Panel& panel, const Times& times, const Request& request,
                std::span<double* const> results, int threads) {
  for (double* const result : results) {
    if (panel.has_orphans()) std::fill_n(result, panel.cells(), kNaN);
  }
  threads = threads_for(kNanosecondsABar * static_cast<double>(panel.cells()), threads);
  threads = static_cast<int>(std::clamp<Index>(panel.symbols(), 1, threads));
  const Index together = std::clamp<Index>(panel.symbols() / (2 * threads), 1, kNeighbours);

  PanelFaults faults(panel);
  std::vector<std::unique_ptr<Worker>> workers(threads);
  run_tasks((panel.symbols() + together - 1) / together, threads, [&](Index task, int number) {
    if (!workers[number]) workers[number] = std::make_unique<Worker>(request, times, kChunk);
    const Index first = task * together;
    forecast_neighbours(*workers[number], panel, first, std::min(together, panel.symbols() - first),
                        results, faults);
  });
  return faults.total();
}

}  // namespace rangevol::forecast
