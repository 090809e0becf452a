#include <pybind11/stl.h>

#include <algorithm>
#include <optional>

#include "bindings/bindings.hpp"
#include "rangevol/estimators/methods.hpp"

namespace rangevol::bindings {
namespace {

template <class Enum>
Enum parse(std::string_view name, std::initializer_list<std::string_view> names) {
  const auto found = std::find(names.begin(), names.end(), name);
  if (found == names.end()) throw py::value_error("unknown choice: " + std::string(name));
  return static_cast<Enum>(found - names.begin());
}

const Method& find_method(std::string_view name) {
  for (const Method& method : methods()) {
    if (method.name == name) return method;
  }
  throw py::value_error("unknown method: " + std::string(name));
}

using MeanAndDeviation = std::optional<std::pair<double, double>>;

Belief belief(const MeanAndDeviation& stated) {
  return stated ? Belief{stated->first, stated->second} : Belief{};
}

// With no length and no periods, the whole sample.
Window make_window(std::optional<Index> rows, std::optional<std::int64_t> duration, double decay,
                   bool by_period) {
  if (rows.value_or(1) < 1 || duration.value_or(1) < 1 || !(decay > 0 && decay <= 1)) {
    throw py::value_error("a window needs a positive length, and a decay above 0 and up to 1");
  }
  using enum Window::Reach;
  return {.reach = rows        ? kRows
                   : duration  ? kDuration
                   : by_period ? kPeriod
                               : kWholeSample,
          .rows = std::min(rows.value_or(Window::kEndless), Window::kEndless),
          .duration = duration.value_or(0),
          .decay = decay,
          .at_period_ends = by_period};
}

Settings make_settings(std::string_view method, const Window& window, Index min_periods,
                       double scale, bool log, std::string_view gaps, double overnight_share,
                       std::optional<double> drift, bool trades, bool tick,
                       std::string_view tick_model, std::string_view correction, bool simplified,
                       double alpha, std::string_view optimizer,
                       const MeanAndDeviation& log_sigma_prior, const MeanAndDeviation& drift_prior,
                       bool diagnose) {
  const Method& chosen = find_method(method);
  return {.method = &chosen,
          .window = window,
          .min_periods = min_periods,
          .scale = scale,
          .log = log,
          .gaps = parse<Gaps>(gaps, {"ignore", "add", "absorb", "pool"}),
          .overnight_share = overnight_share,
          .drift = drift.value_or(kNaN),
          .trades = trades,
          .tick = tick,
          .tick_model = parse<TickModel>(tick_model, {"threshold", "rounded"}),
          .correction = parse<Correction>(correction, {"best", "published", "rs1", "rs2"}),
          .calibration = chosen.calibration,
          .simplified = simplified,
          .alpha = alpha,
          .optimizer = parse<Optimizer>(optimizer, {"newton", "nelder-mead"}),
          .log_sigma_prior = belief(log_sigma_prior),
          .drift_prior = belief(drift_prior),
          .diagnose = diagnose};
}

py::list column_names(ColumnSet columns) {
  py::list names;
  for (int name = 0; name < column::kCount; ++name) {
    if (contains(columns, name)) names.append(column::kNames[name]);
  }
  return names;
}

}  // namespace

void bind_settings(py::module_& module) {
  using py::literals::operator""_a;

  py::class_<Window>(module, "Window", py::module_local())
      .def(py::init(&make_window), py::kw_only(), "rows"_a = py::none(), "duration"_a = py::none(),
           "decay"_a = 1.0, "by_period"_a = false);

  py::class_<Settings>(module, "Settings", py::module_local())
      .def(py::init(&make_settings), py::kw_only(), "method"_a, "window"_a, "min_periods"_a,
           "scale"_a, "log"_a, "gaps"_a, "overnight_share"_a, "drift"_a, "trades"_a, "tick"_a,
           "tick_model"_a, "correction"_a, "simplified"_a, "alpha"_a, "optimizer"_a,
           "log_sigma_prior"_a, "drift_prior"_a, "diagnose"_a)
      .def_property_readonly(
          "required", [](const Settings& self) { return column_names(required_columns(self)); })
      .def_property_readonly(
          "checked", [](const Settings& self) { return column_names(checked_columns(self)); })
      // These two are for the tests and the calibration.
      .def_readwrite("plain", &Settings::plain)
      .def(
          "calibrate",
          [](Settings& self, double shortfall, double floor, double offset) {
            self.calibration = {.shortfall = {shortfall},
                                .tick_floor = {floor, floor},
                                .tick_offset = {offset, offset}};
          },
          py::kw_only(), "shortfall"_a, "tick_floor"_a, "tick_offset"_a);

  module.def("methods", [] {
    py::list listed;
    for (const Method& method : methods()) {
      listed.append(py::make_tuple(method.name, method.options, method.includes_gaps,
                                   method.likelihood != Likelihood::kNone));
    }
    return listed;
  });
}

}  // namespace rangevol::bindings
