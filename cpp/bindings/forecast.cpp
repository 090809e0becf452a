#include <pybind11/stl.h>

#include "bindings/panel_input.hpp"
#include "rangevol/forecast/forecaster.hpp"

namespace rangevol::bindings {
namespace {

constexpr ColumnSet kPrices = fields_of(column::kOpen, column::kHigh, column::kLow, column::kClose);

// A tick's nanoseconds; the ticks; and the clock's changes and shifts.
using Clock = std::optional<std::tuple<std::int64_t, Times, Times, Times>>;

forecast::Times view_times(const Clock& clock, Index rows) {
  if (!clock) return {};
  const auto& [nanoseconds, ticks, changes, shifts] = *clock;
  const std::initializer_list<std::int64_t> units{1, 1'000, 1'000'000, 1'000'000'000,
                                                  86'400'000'000'000};
  if (ticks.size() != rows || (shifts.size() && shifts.size() != changes.size() + 1) ||
      std::ranges::find(units, nanoseconds) == units.end()) {
    throw py::value_error("the times do not fit the bars");
  }
  return {ticks.data(), nanoseconds, span_of(changes), span_of(shifts)};
}

py::tuple forecast_panel(const forecast::Request& request, const py::dict& columns,
                         const std::optional<Codes>& groups, Index n_groups, const Clock& clock,
                         int threads) {
  const Input input(columns, groups, n_groups, kPrices);
  const forecast::Times times = view_times(clock, input.views.rows);
  py::list results;
  std::vector<double*> targets;
  while (targets.size() < request.horizons.size()) {
    py::array result = input.new_series(input.views.rows);
    targets.push_back(static_cast<double*>(result.mutable_data()));
    results.append(result);
  }
  const Faults faults = without_gil(
      [&] { return forecast::forecast(input.panel(), times, request, targets, threads); });
  return py::make_tuple(results, describe(faults));
}

// One symbol, live. Its state changes only while the GIL is held, which keeps other threads out.
struct LiveForecast {
  forecast::Request request;
  forecast::State state;

  // `report` gets a bad bar's faults before anything changes, and may raise.
  std::vector<double> take(const std::array<double, 4>& bar, std::optional<forecast::Minute> minute,
                           bool commit, py::handle report) {
    // The bar, after a row that lends it the last close.
    double rows[4][2];
    Prices prices{{}, 2};
    for (int name = column::kOpen; name <= column::kClose; ++name) {
      rows[name][0] = state.last_close;
      rows[name][1] = bar[name];
      prices.columns[name] = {reinterpret_cast<const char*>(rows[name]), Dtype::kFloat64,
                              sizeof(double), 0};
    }
    if (const Faults faults = forecast::inspect(request, prices, 1); faults.has_tallies()) {
      report(describe(faults));
    }
    const std::int64_t minutes[] = {0, minute.value_or(forecast::kNoTime)};
    const forecast::Times times{minutes, 60'000'000'000, {}, {}};
    std::vector<double> latest(request.horizons.size());
    std::optional<forecast::State> trial;
    forecast::extend(commit ? state : trial.emplace(state), request, prices, times, 1, latest);
    return latest;
  }

  // A copy that has taken a history, its forecasts, and the history's faults.
  py::tuple extended(const py::dict& columns, const Clock& clock) const {
    const ColumnViews views = Input(columns, std::nullopt, 0, kPrices).views;
    if (views.is_wide)
      throw py::value_error("a forecaster follows one symbol, but the bars are 2-D");
    const forecast::Times times = view_times(clock, views.rows);
    LiveForecast copy = *this;
    std::vector<double> latest(request.horizons.size());
    const Faults faults = without_gil([&] {
      return forecast::extend(copy.state, copy.request, {views.columns, views.rows}, times, 0,
                              latest);
    });
    return py::make_tuple(std::move(copy), latest, describe(faults));
  }
};

template <class Record>
py::dict save_numbers(Record& record) {
  py::dict saved;
  record.each_number([&](const char* name, auto number) { saved[name] = number; });
  return saved;
}

template <class Record>
void load_numbers(Record& record, py::handle saved) {
  record.each_number([&]<class T>(const char* name, T& number) { number = saved[name].cast<T>(); });
}

py::dict save(LiveForecast& live) {
  py::list slots;
  for (forecast::Slot& slot : live.state.day.slots) slots.append(save_numbers(slot));
  py::dict saved = save_numbers(live.state);
  saved["starting_sizes"] = live.state.start.sizes;
  saved["slots"] = slots;
  return saved;
}

void load(LiveForecast& live, const py::dict& saved) {
  forecast::State state;
  load_numbers(state, saved);
  state.start.sizes = saved["starting_sizes"].cast<std::vector<double>>();
  for (const py::handle slot : saved["slots"]) load_numbers(state.day.slots.emplace_back(), slot);
  state.day.restore(live.request.horizons);
  live.state = std::move(state);
}

forecast::Request make_request(const std::vector<Index>& horizons, double periods_per_year,
                               bool log, const std::optional<py::dict>& given) {
  if (horizons.empty() || std::ranges::min(horizons) < 1) throw py::value_error("bad horizons");
  forecast::Constants constants;
  if (given) load_numbers(constants, *given);
  return {horizons, periods_per_year, log, constants};
}

}  // namespace

void bind_forecast(py::module_& module) {
  using py::literals::operator""_a;
  py::class_<forecast::Request>(module, "ForecastRequest", py::module_local())
      .def(py::init(&make_request), "horizons"_a, "periods_per_year"_a, "log"_a,
           "constants"_a = py::none());
  module.def("forecast_constants", [] {
    forecast::Constants constants;
    return save_numbers(constants);
  });
  module.def("forecast", &forecast_panel, "request"_a, "columns"_a, "groups"_a, "n_groups"_a,
             "clock"_a, "threads"_a);
  py::class_<LiveForecast>(module, "LiveForecast", py::module_local())
      .def(py::init([](const forecast::Request& request) { return LiveForecast{request, {}}; }),
           "request"_a)
      .def("take", &LiveForecast::take, "bar"_a, "minute"_a, "commit"_a, "report"_a)
      .def("extended", &LiveForecast::extended, "columns"_a, "clock"_a)
      .def("save", &save)
      .def("load", &load, "saved"_a);
}

}  // namespace rangevol::bindings
