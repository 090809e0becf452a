#include "rangevol/jobs/stream.hpp"

#include <deque>

#include "rangevol/estimators/methods.hpp"
#include "rangevol/jobs/engines.hpp"
#include "rangevol/likelihoods/tiled_latest.hpp"
#include "rangevol/windows/history.hpp"

namespace rangevol {
namespace {

RawBar missing_bar() {
  RawBar bar;
  bar.fill(kNaN);
  return bar;
}

RawBar read_bar(const Prices& prices, Index row) {
  RawBar bar = missing_bar();
  for (int name = 0; name < column::kCount; ++name) {
    if (prices.columns[name]) prices.copy(name, row, 1, &bar[name]);
  }
  return bar;
}

}  // namespace

struct Stream::State {
  const Settings settings;
  const ColumnSet reads;
  Cleaner cleaner;
  std::unique_ptr<likelihoods::TiledLatest> tiled;
  BarHistory history;
  std::deque<RawBar> raw;
  Index rows = 0;
  RawBar staged_raw;
  Bars staged;
  Estimate latest;

  explicit State(const Settings& chosen)
      : settings(chosen), reads(checked_columns(chosen)), cleaner(cleaning_for({&settings, 1})) {
    if (uses_tiles(settings)) tiled = likelihoods::make_tiled_latest(settings);
    history.restart(needed_fields(settings), settings.window, 0);
  }

  // A view of bars[1] onwards, with bars[0] there to give the previous close.
  Prices view(std::span<const RawBar> bars) const {
    Prices prices{{}, std::ssize(bars), nullptr};
    for (int name = 0; name < column::kCount; ++name) {
      if (!contains(reads, name)) continue;
      prices.columns[name] = {reinterpret_cast<const char*>(&bars[0][name]), Dtype::kFloat64,
                              sizeof(RawBar), 0};
    }
    return prices;
  }

  RawBar last() const { return raw.empty() ? missing_bar() : raw.back(); }

  void keep_staged() {
    raw.push_back(staged_raw);
    if (std::ssize(raw) - 1 > settings.window) raw.pop_front();
    ++rows;
  }
};

Stream::Stream(const Settings& settings) : state_(std::make_unique<State>(settings)) {}

Stream::~Stream() = default;

Faults Stream::stage(const RawBar& bar) {
  State& state = *state_;
  const RawBar pair[] = {state.last(), state.staged_raw = bar};
  Faults faults;
  state.staged = state.cleaner.clean(state.view(pair), 1, 1, faults);
  return faults;
}

Estimate Stream::evaluate(bool commit) {
  State& state = *state_;
  state.history.append(state.staged);
  const Bars window = state.history.window(state.rows, state.settings.window);
  Sample sample(window);
  const Estimate estimate =
      state.tiled ? state.tiled->estimate(window, state.rows, commit).scale_by(state.settings.scale)
                  : fit_sample(sample, state.settings);
  if (commit) {
    state.keep_staged();
    state.latest = estimate;
  } else {
    state.history.drop_last();
  }
  return estimate;
}

Faults Stream::inspect(const Prices& prices) const {
  Faults all;
  const auto cleaner = std::make_unique<Cleaner>(cleaning_for({&state_->settings, 1}));
  std::vector<RawBar> bars{state_->last()};
  for (Index begin = 0; begin < prices.size; begin += kChunk) {
    const Index count = std::min(kChunk, prices.size - begin);
    bars = {bars.back()};
    for (Index i = 0; i < count; ++i) bars.push_back(read_bar(prices, begin + i));
    Faults found;
    cleaner->clean(state_->view(bars), 1, count, found);
    for (Tally& tally : found.tallies) tally.row += begin - 1;
    all.merge(found);
  }
  all.check_labels(prices.size);
  return all;
}

Estimate Stream::extend(const Prices& prices) {
  State& state = *state_;
  // Earlier bars would leave the window before anything was asked of it.
  for (Index row = std::max<Index>(prices.size - 1 - state.settings.window, 0); row < prices.size;
       ++row) {
    stage(read_bar(prices, row));
    if (row + 1 == prices.size) return evaluate(true);
    state.history.append(state.staged);
    state.keep_staged();
  }
  return state.latest;
}

std::vector<RawBar> Stream::recent() const { return {state_->raw.begin(), state_->raw.end()}; }

}  // namespace rangevol
