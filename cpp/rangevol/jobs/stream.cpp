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
  // The last bar and the staged one, with room for the cleaner to read a whole batch in place.
  double pair[column::kCount][1 + kLanes];
  Prices pair_view;
  RawBar staged_raw;
  Bars staged;
  Estimate latest;

  explicit State(const Settings& chosen)
      : settings(chosen), reads(checked_columns(chosen)), cleaner(cleaning_for({&settings, 1})) {
    if (uses_tiles(settings)) tiled = likelihoods::make_tiled_latest(settings);
    history.restart(needed_fields(settings), settings.window, 0);
    pair_view = view(pair[0], 2, 1, 1 + kLanes);
    pair_view.spare = kLanes - 1;
  }

  // Strides are in doubles.
  Prices view(const double* first, Index size, Index row_stride, Index column_stride) const {
    Prices prices{{}, size};
    for (int name = 0; name < column::kCount; ++name) {
      if (!contains(reads, name)) continue;
      prices.columns[name] = {reinterpret_cast<const char*>(first + name * column_stride),
                              Dtype::kFloat64, row_stride * Index{sizeof(double)}, 0};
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
  const RawBar last = state.last();
  for (int name = 0; name < column::kCount; ++name) {
    state.pair[name][0] = last[name];
    // In every lane: a batch is read back sooner if it was written whole.
    store(&state.pair[name][1], Batch(bar[name]));
  }
  state.staged_raw = bar;
  Faults faults;
  state.staged = state.cleaner.clean(state.pair_view, 1, 1, faults);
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
    // The first is there to give the previous close.
    cleaner->clean(state_->view(bars[0].data(), count + 1, column::kCount, 1), 1, count, found);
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
