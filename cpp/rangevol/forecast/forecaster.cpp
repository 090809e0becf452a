#include "rangevol/forecast/forecaster.hpp"

#include <memory>

#include "rangevol/forecast/moves.hpp"
#include "rangevol/jobs/panel_faults.hpp"
#include "rangevol/parallel/interrupt.hpp"
#include "rangevol/parallel/threads.hpp"

namespace rangevol::forecast {
namespace {

constexpr double kNanosecondsABar = 15;
constexpr Index kNeighbours = 8;  // Symbols that may share a cache line, and so take turns.

// Where a chunk's forecasts go: to results[horizon][first + i], or with `rows` to rows[i].
struct Targets {
  std::span<double* const> results;
  Index first = 0;
  const Index* rows = nullptr;
};

// One copy of this serves batches and live bars, so that the compiler cannot round them apart.
RANGEVOL_NOINLINE RANGEVOL_KERNEL void advance(State& state, const Request& request,
                                               const Bars& bars, const Minute* minutes,
                                               const Targets& targets) {
  const Model model = request.model;
  const double scale = model.margin * request.periods_per_year;
  const std::span horizons(request.horizons);
  Level level = state.level;
  DayPattern& day = state.day;

  const auto take = [&](Move move, Minute time) {
    state.still_bars = move.is_still() ? state.still_bars + 1 : 0;
    if (state.still_bars > kLongestStill) return;
    if (!state.start.is_over()) [[unlikely]] {
      level = state.start.add(move, request.model);
      return;
    }
    Slot* const slot = day.enter(time, request.model, horizons);
    if (slot) move = move * (1 / day.size_at(*slot));
    const double size = level.size_of(move, model), per_level = 1 / level.now(model);
    if (slot) day.learn(*slot, move * per_level, size * per_level, model);
    level.update(size, move.change, model);
  };

  for (Index i = 0; i < bars.size; ++i) {
    const Move move{bars[field::kRange][i], bars[field::kGap][i], bars[field::kReturn][i]};
    if (!std::isnan(move.range + move.gap)) take(move, minutes ? minutes[i] : kNoTime);
    const Index row = targets.rows ? targets.rows[i] : targets.first + i;
    for (std::size_t k = 0; k < horizons.size(); ++k) {
      targets.results[k][row] =
          level.ahead(horizons[k], model) * std::sqrt(scale * level.ratio * day.ahead(k));
    }
  }
  state.level = level;
}

class Worker {
 public:
  Worker(const Request& request, const Times& times)
      : request_(request), times_(times), reader_(request.log) {}

  // One chunk from `begin`, of a symbol whose first time, unless it has `rows`, is at `first_time`.
  Index step(State& state, const Prices& prices, Index first_time, Index begin,
             const Targets& targets, Faults& faults) {
    if (++chunks_ % 64 == 0) check_interrupt();
    const Index count = std::min(kChunk, prices.size - begin);
    const Bars bars = reader_.read(prices, begin, count, state.last_close, faults);
    if (times_.ticks)
      times_.read(prices.rows, prices.rows ? begin : first_time + begin, count, minutes_);
    advance(state, request_, bars, times_.ticks ? minutes_ : nullptr, targets);
    return count;
  }

 private:
  const Request& request_;
  const Times& times_;
  MoveReader reader_;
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
      const Targets targets{results, panel.first_result(symbol) + begin,
                            prices[k].rows ? prices[k].rows + begin : nullptr};
      worker.step(states[k], prices[k], panel.input_row(symbol, 0), begin, targets, found[k]);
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
  const Index rows = std::clamp<Index>(prices.size - begin, 1, kChunk);
  std::vector<double> chunk(latest.size() * rows);
  std::vector<double*> results;
  for (std::size_t k = 0; k < latest.size(); ++k) results.push_back(&chunk[k * rows]);

  Worker worker(request, times);
  Faults faults;
  Index count = 1;
  if (begin == prices.size) {
    const double missing = kNaN;
    Bars nothing{{}, 1};
    nothing.fields.fill(&missing);
    advance(state, request, nothing, nullptr, {results});
  }
  for (; begin < prices.size; begin += count) {
    count = worker.step(state, prices, 0, begin, {results}, faults);
  }
  for (std::size_t k = 0; k < latest.size(); ++k) latest[k] = results[k][count - 1];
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
    if (!workers[number]) workers[number] = std::make_unique<Worker>(request, times);
    const Index first = task * together;
    forecast_neighbours(*workers[number], panel, first, std::min(together, panel.symbols() - first),
                        results, faults);
  });
  return faults.total();
}

}  // namespace rangevol::forecast
