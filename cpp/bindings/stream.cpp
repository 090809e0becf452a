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
      report(faults, rows());
      stream_.stage(bar);  // Another thread may have run meanwhile.
    }
    Faults faults;
    const Index row = stream_.rows();
    const double sigma = stream_.evaluate(commit, faults);
    if (faults.has_tallies()) report(faults, row);
    return sigma;
  }

  py::dict inspect(const py::dict& columns) const {
    return describe(stream_.inspect(prices(columns)));
  }

  double extend(const py::dict& columns) {
    Faults faults;
    const double sigma = stream_.extend(prices(columns), faults);
    if (faults.has_tallies()) report(faults, rows() - 1);
    return sigma;
  }

  std::vector<RawBar> recent() const { return stream_.recent(); }

  Index rows() const { return stream_.rows(); }

  // A saved stream has already said what it had to of these bars.
  void resume(Index row, const py::dict& columns) {
    if (row < 0 || row > Window::kEndless) throw py::value_error("the saved stream is damaged");
    stream_.resume(row);
    Faults faults;
    stream_.extend(prices(columns), faults);
    is_unsuited_ =
        faults.tallies[fault::kDragged].count || faults.tallies[fault::kMostlyFlat].count;
  }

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
    if (value.is_none() && (!wants_[which] || !std::isnan(defaults_[which]))) {
      return defaults_[which];
    }
    if (wants_[which] && !value.is_none()) return number(value, name);
    const std::string option = column::kNames[name];
    throw py::value_error(wants_[which] ? "this stream needs " + option + "= with every bar"
                                        : "this stream was made without " + option + "=");
  }

  void report(Faults faults, Index row) {
    // A stream says only once that its estimator does not suit the bars.
    const bool was_unsuited = is_unsuited_;
    for (const auto kind : {fault::kDragged, fault::kMostlyFlat}) {
      is_unsuited_ |= faults.tallies[kind].count > 0;
      if (was_unsuited) faults.tallies[kind] = {};
    }
    if (!faults.has_tallies()) return;
    for (Tally& tally : faults.tallies) tally.row = row;
    py::cast(this).attr("_report")(describe(faults));
  }

  Stream stream_;
  const bool wants_[2];
  const double defaults_[2];
  bool is_unsuited_ = false;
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

// pybind11's dispatch costs a third of an update, so a call with four plain arguments goes round
// it.
py::handle general_update;

PyObject* quick_update(PyObject* self, PyObject* const* arguments, Py_ssize_t count,
                       PyObject* keywords) {
  try {
    if (count == 4 && !keywords) {
      return PyFloat_FromDouble(py::handle(self).cast<LiveStream&>().take(
          arguments[0], arguments[1], arguments[2], arguments[3], Py_None, Py_None, true));
    }
    const auto method = py::reinterpret_steal<py::object>(PyMethod_New(general_update.ptr(), self));
    return method ? PyObject_Vectorcall(method.ptr(), arguments, count, keywords) : nullptr;
  } catch (py::error_already_set& error) {
    error.restore();
  } catch (const py::builtin_exception& error) {
    error.set_error();
  } catch (const std::exception&) {
    PyErr_NoMemory();  // The core throws only when it cannot allocate.
  }
  return nullptr;
}

void shorten_update(py::handle type) {
  general_update = py::object(type.attr("update")).release();  // Kept for as long as the type.
  static const std::string doc = py::str(general_update.attr("__doc__"));
  static PyMethodDef definition{
      "update", reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(quick_update)),
      METH_FASTCALL | METH_KEYWORDS, doc.c_str()};
  type.attr("update") = py::reinterpret_steal<py::object>(
      PyDescr_NewMethod(reinterpret_cast<PyTypeObject*>(type.ptr()), &definition));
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
  shorten_update(stream);
  def_taking_a_bar("peek", &take<false>, kPeekDoc);
  stream.def(py::init<const Settings&, double, double>(), "settings"_a, "trades"_a, "tick"_a)
      .def("_inspect", &LiveStream::inspect, "columns"_a)
      .def("_extend", &LiveStream::extend, "columns"_a)
      .def("_recent", &LiveStream::recent)
      .def("_resume", &LiveStream::resume, "row"_a, "columns"_a)
      .def_property_readonly("_rows", &LiveStream::rows);
}

}  // namespace rangevol::bindings
