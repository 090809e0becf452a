#include "rangevol/jobs/stream.hpp"

#include <pybind11/stl.h>

#include "bindings/bindings.hpp"
#include "rangevol/estimators/methods.hpp"

namespace rangevol::bindings {
namespace {

// The facade's Stream derives from this, so that a call for one bar runs no Python at all unless
// there is something to report. The GIL is held throughout, which keeps other threads out.
class LiveStream {
 public:
  LiveStream(const Settings& settings, double trades, double tick)
      : stream_(settings), wants_{settings.trades, settings.tick}, defaults_{trades, tick} {}

  double take(py::handle open, py::handle high, py::handle low, py::handle close, py::handle trades,
              py::handle tick, bool commit) {
    const RawBar bar{number(open, column::kOpen),
                     number(high, column::kHigh),
                     number(low, column::kLow),
                     number(close, column::kClose),
                     extra(trades, 0),
                     extra(tick, 1)};
    if (const Faults faults = stream_.stage(bar); faults.has_tallies()) {
      report(faults);
      stream_.stage(bar);  // Another thread may have run meanwhile.
    }
    const Estimate estimate = stream_.evaluate(commit);
    rows += commit;
    return checked(estimate, rows - commit);
  }

  py::dict inspect(const py::dict& columns) const {
    return describe(stream_.inspect(prices(columns)));
  }

  double extend(const py::dict& columns) {
    const Prices history = prices(columns);
    const Estimate estimate = stream_.extend(history);
    rows += history.size;
    return checked(estimate, rows - 1);
  }

  std::vector<RawBar> recent() const { return stream_.recent(); }

  Index rows = 0;

 private:
  static Prices prices(const py::dict& columns) {
    const ColumnViews views(columns);
    if (views.is_wide) throw py::value_error("a stream follows one symbol, but the bars are 2-D");
    return {views.columns, views.rows, nullptr};
  }

  static double number(py::handle value, int name) {
    if (PyFloat_CheckExact(value.ptr())) return PyFloat_AS_DOUBLE(value.ptr());
    if (value.is_none()) return kNaN;
    const double converted = PyFloat_AsDouble(value.ptr());
    if (converted == -1 && PyErr_Occurred()) {
      PyErr_Clear();
      throw py::type_error(std::string(column::kNames[name]) + " must be a number or None, not " +
                           std::string(py::repr(value)));
    }
    return converted;
  }

  double extra(py::handle value, int which) const {
    const int name = column::kTrades + which;
    if (value.is_none() && (!wants_[which] || !std::isnan(defaults_[which])))
      return defaults_[which];
    if (wants_[which] && !value.is_none()) return number(value, name);
    const std::string option = column::kNames[name];
    throw py::value_error(wants_[which] ? "this stream needs " + option + "= with every bar"
                                        : "this stream was made without " + option + "=");
  }

  void report(Faults faults, Index row) {
    for (Tally& tally : faults.tallies) tally.row = row;
    py::cast(this).attr("_report")(describe(faults));
  }
  void report(const Faults& faults) { report(faults, rows); }

  double checked(const Estimate& estimate, Index row) {
    if (estimate.unsolved) {
      Faults faults;
      faults.record(fault::kUnsolved, row);
      report(faults, row);
    }
    return estimate[output::kSigma];
  }

  Stream stream_;
  const bool wants_[2];
  const double defaults_[2];
};

constexpr const char* kUpdateDoc =
    "Add a bar and return the estimate for the window that it ends, or NaN until there is one.\n\n"
    "None stands for a missing price. `trades` and `tick` override the stream's own for this bar.";
constexpr const char* kPeekDoc =
    "Return what `update` would for a bar that is still forming, and keep nothing.";

template <bool Commit>
double take(LiveStream& self, py::handle open, py::handle high, py::handle low, py::handle close,
            py::handle trades, py::handle tick) {
  return self.take(open, high, low, close, trades, tick, Commit);
}

}  // namespace

void bind_stream(py::module_& module) {
  using py::literals::operator""_a;
  py::class_<LiveStream> stream(module, "Stream", py::module_local());
  const auto def_taking_a_bar = [&](const char* name, auto function, const char* doc) {
    stream.def(name, function, "open"_a, "high"_a, "low"_a, "close"_a, py::kw_only(),
               "trades"_a = py::none(), "tick"_a = py::none(), doc);
  };
  def_taking_a_bar("update", &take<true>, kUpdateDoc);
  def_taking_a_bar("peek", &take<false>, kPeekDoc);
  stream.def(py::init<const Settings&, double, double>(), "settings"_a, "trades"_a, "tick"_a)
      .def("_inspect", &LiveStream::inspect, "columns"_a)
      .def("_extend", &LiveStream::extend, "columns"_a)
      .def("_recent", &LiveStream::recent)
      .def_readwrite("_rows", &LiveStream::rows);
}

}  // namespace rangevol::bindings
