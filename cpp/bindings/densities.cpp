#include <pybind11/stl.h>

#include <optional>

#include "bindings/bindings.hpp"
#include "rangevol/densities/log_density.hpp"

namespace rangevol::bindings {
namespace {

py::tuple densities(const Doubles& high, const Doubles& low, const std::optional<Doubles>& close,
                    const Doubles& sigma, const Doubles& drift, const Doubles& time,
                    bool gradient) {
  const auto data = [&](const Doubles& array) {
    if (array.size() != high.size()) throw py::value_error("the arrays must have one size");
    return array.data();
  };
  const DensityArguments arguments{data(high),  data(low),   close ? data(*close) : nullptr,
                                   data(sigma), data(drift), data(time),
                                   high.size()};
  py::array_t<double> first(high.size()), second(gradient ? high.size() : 0);
  double *const firsts = first.mutable_data(), *const seconds = second.mutable_data();
  without_gil([&] {
    gradient ? log_density_gradient(arguments, firsts, seconds) : log_density(arguments, firsts);
  });
  if (gradient) return py::make_tuple(first, second);
  return py::make_tuple(first);
}

}  // namespace

void bind_densities(py::module_& module) {
  using py::literals::operator""_a;
  module.def("densities", &densities, "high"_a, "low"_a, "close"_a, "sigma"_a, "drift"_a, "time"_a,
             "gradient"_a);
}

}  // namespace rangevol::bindings
