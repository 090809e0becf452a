#include <pybind11/stl.h>

#include <optional>

#include "bindings/panel_input.hpp"
#include "rangevol/estimators/intervals.hpp"
#include "rangevol/estimators/methods.hpp"
#include "rangevol/jobs/rolling.hpp"
#include "rangevol/jobs/whole_sample.hpp"
#include "rangevol/windows/periods.hpp"

namespace rangevol::bindings {
namespace {

using Rows = py::array_t<Index, py::array::c_style | py::array::forcecast>;

Schedule make_schedule(const Input& input, std::span<const Settings> all,
                       const std::optional<Times>& times, std::int64_t tick,
                       const std::optional<Rows>& ends) {
  for (const Settings& each : all) {
    const bool lacks_times = !times || times->size() != input.views.rows || tick < 1;
    if ((each.window.reach == Window::Reach::kDuration && lacks_times) ||
        each.window.at_period_ends != ends.has_value()) {
      throw py::value_error("the times or periods do not fit the windows");
    }
  }
  Schedule made{{}, tick, {}};
  if (times && times->size() == input.views.rows) made.times = span_of(*times);
  if (!ends) return made;
  Index previous = -1;
  for (const Index end : *(made.period_ends = span_of(*ends))) {
    if (end <= std::exchange(previous, end) || end >= input.views.rows ||
        (input.codes && (*input.codes)[end] < 0)) {
      throw py::value_error("the periods must end at rising rows that have a symbol");
    }
  }
  return made;
}

// Whether an output can hold anything but a constant.
bool is_wanted(const Settings& settings, int name) {
  if (!settings.diagnose) return name == output::kSigma;
  if (name == output::kLogLikelihood) return settings.method->likelihood != Likelihood::kNone;
  return name != output::kEffectiveBars || settings.window.is_weighted();
}

py::tuple estimate(const std::vector<Settings>& settings, const py::dict& columns,
                   const std::optional<Codes>& groups, Index n_groups, int threads,
                   const std::optional<Times>& times, std::int64_t tick,
                   const std::optional<Rows>& ends) {
  if (settings.empty()) throw py::value_error("no settings");
  const bool is_rolling = settings[0].window.slides();
  ColumnSet required = 0;
  for (const Settings& each : settings) {
    if (!can_share_a_pass(each, settings[0])) throw py::value_error("the settings conflict");
    required |= required_columns(each);
  }
  const Input input(columns, groups, n_groups, required);

  const Schedule schedule = make_schedule(input, settings, times, tick, ends);
  const Index rows = ends ? ends->size() : input.views.rows;

  py::list results;
  std::vector<Outputs> outputs(settings.size());
  for (std::size_t k = 0; k < settings.size(); ++k) {
    for (int name = 0; name < (settings[k].diagnose ? output::kCount : 1); ++name) {
      if (!is_wanted(settings[k], name)) {
        results.append(py::none());
        continue;
      }
      py::array result =
          is_rolling ? input.new_series(rows) : py::array(py::array_t<double>(input.symbols));
      outputs[k][name] = static_cast<double*>(result.mutable_data());
      results.append(result);
    }
  }
  const Faults faults = without_gil([&] {
    return is_rolling ? roll(input.panel(), settings, outputs, threads, schedule)
                      : fit_whole(input.panel(), settings, outputs, threads);
  });
  return py::make_tuple(results, describe(faults));
}

py::tuple overnight_share(const py::dict& columns, const std::optional<Codes>& groups,
                          Index n_groups, bool log, int threads) {
  const Input input(columns, groups, n_groups, fields_of(column::kOpen, column::kClose));
  py::array_t<double> shares(input.symbols);
  double* const target = shares.mutable_data();
  const Faults faults =
      without_gil([&] { return overnight_shares(input.panel(), log, target, threads); });
  return py::make_tuple(shares, describe(faults));
}

py::tuple intervals(const Doubles& sigma, const Doubles& error, const Doubles& bars, double level,
                    bool empirical) {
  if (error.size() != sigma.size() || bars.size() != sigma.size()) {
    throw py::value_error("the arrays must have one size");
  }
  const std::vector<py::ssize_t> shape(sigma.shape(), sigma.shape() + sigma.ndim());
  py::array_t<double> lower(shape), upper(shape);
  const IntervalArguments arguments{sigma.data(), error.data(), bars.data(), sigma.size(), level};
  double *const lows = lower.mutable_data(), *const highs = upper.mutable_data();
  without_gil([&] { (empirical ? empirical_intervals : model_intervals)(arguments, lows, highs); });
  return py::make_tuple(lower, upper);
}

Rows find_period_ends(int period, const Times& instants, const Times& wall, const Times& changes,
                      const Times& shifts, std::int64_t tick, const std::optional<Codes>& groups,
                      Index n_groups) {
  const bool is_known = period >= 0 && period <= static_cast<int>(Period::kLabel);
  if (!is_known || tick < 1 || tick > 86'400'000'000'000 || wall.size() != instants.size() ||
      (shifts.size() && shifts.size() != changes.size() + 1) ||
      (groups && (groups->size() != wall.size() || n_groups < 0))) {
    throw py::value_error("the times do not fit the period or the groups");
  }
  const auto codes = groups ? span_of(*groups) : std::span<const std::int32_t>();
  const std::vector<Index> ends = without_gil([&] {
    return period_ends(Period(period),
                       {span_of(instants), span_of(wall), span_of(changes), span_of(shifts), tick},
                       codes, n_groups);
  });
  return Rows(std::ssize(ends), ends.data());
}

Index find_out_of_order(const Times& times, const Codes& groups, Index n_groups) {
  if (times.size() != groups.size() || n_groups < 0) {
    throw py::value_error("groups must hold one code for each time");
  }
  return without_gil([&] { return first_out_of_order(span_of(times), span_of(groups), n_groups); });
}

}  // namespace

void bind_estimates(py::module_& module) {
  using py::literals::operator""_a;
  module.def("estimate", &estimate, "settings"_a, "columns"_a, "groups"_a, "n_groups"_a,
             "threads"_a, "times"_a, "tick"_a, "ends"_a);
  module.def("period_ends", &find_period_ends, "period"_a, "instants"_a, "wall"_a, "changes"_a,
             "shifts"_a, "tick"_a, "groups"_a, "n_groups"_a);
  module.def("overnight_share", &overnight_share, "columns"_a, "groups"_a, "n_groups"_a, "log"_a,
             "threads"_a);
  module.def("intervals", &intervals, "sigma"_a, "error"_a, "bars"_a, "level"_a, "empirical"_a);
  module.def("first_out_of_order", &find_out_of_order, "times"_a, "groups"_a, "n_groups"_a);
}

}  // namespace rangevol::bindings
