#include "bindings/bindings.hpp"

namespace rangevol::bindings {

std::optional<Dtype> element_type(const py::array& array) {
  const py::dtype type = array.dtype();
  const bool is_native = type.byteorder() == '=';
  auto offsets = reinterpret_cast<std::uintptr_t>(array.data());
  for (py::ssize_t axis = 0; axis < array.ndim(); ++axis) {
    if (array.shape(axis) > 1) offsets |= static_cast<std::uintptr_t>(array.strides(axis));
  }
  const bool is_aligned = array.size() == 0 || (offsets & (type.itemsize() - 1)) == 0;
  if (is_native && is_aligned && (type.itemsize() == 8 || type.itemsize() == 4)) {
    const bool is_long = type.itemsize() == 8;
    if (type.kind() == 'f') return is_long ? Dtype::kFloat64 : Dtype::kFloat32;
    if (type.kind() == 'i') return is_long ? Dtype::kInt64 : Dtype::kInt32;
  }
  return std::nullopt;
}

py::handle column_key(int name) {
  // Never freed, since they may be needed until the interpreter has gone.
  static const auto keys = [] {
    std::array<PyObject*, column::kCount> made;
    for (int i = 0; i < column::kCount; ++i) {
      made[i] = PyUnicode_InternFromString(column::kNames[i]);
    }
    return made;
  }();
  return keys[name];
}

ColumnViews::ColumnViews(const py::dict& arrays) {
  bool is_first = true;
  for (int name = 0; name < column::kCount; ++name) {
    const py::handle item = PyDict_GetItem(arrays.ptr(), column_key(name).ptr());
    if (!item) continue;
    if (!py::isinstance<py::array>(item)) throw py::type_error("columns must be NumPy arrays");
    const auto array = py::reinterpret_borrow<py::array>(item);
    if (array.ndim() != 1 && array.ndim() != 2) throw py::value_error("columns must be 1-D or 2-D");
    if (std::exchange(is_first, false)) {
      is_wide = array.ndim() == 2;
      rows = array.shape(0);
      symbols = is_wide ? array.shape(1) : 1;
    }
    if (array.ndim() != 1 + is_wide || array.shape(0) != rows ||
        (is_wide && array.shape(1) != symbols)) {
      throw py::value_error("columns must have one shape");
    }
    const std::optional<Dtype> type = element_type(array);
    if (!type) throw py::type_error("columns must be aligned, native floats or signed integers");
    columns[name] = {static_cast<const char*>(array.data()), *type, array.strides(0),
                     is_wide ? array.strides(1) : 0};
  }
}

py::dict describe(const Faults& faults) {
  py::dict kinds;
  for (int kind = 0; kind < fault::kCount; ++kind) {
    const Tally& tally = faults.tallies[kind];
    if (tally.count) {
      kinds[fault::kNames[kind]] = py::make_tuple(tally.count, tally.row, tally.symbol);
    }
  }
  return kinds;
}

}  // namespace rangevol::bindings
