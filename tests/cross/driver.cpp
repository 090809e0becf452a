// Runs the core without Python, for a processor that can only be emulated. compare.py feeds it.
//
// In: a count and that many bars, then any number of "high low close sigma drift" (close may be
// nan). Out: a line of rolling values for each method, then a line for each density.
#include <cstdio>
#include <vector>

#include "rangevol/densities/log_density.hpp"
#include "rangevol/estimators/methods.hpp"
#include "rangevol/jobs/rolling.hpp"

using namespace rangevol;

int main() {
  long rows;
  if (std::scanf("%ld", &rows) != 1) return 1;
  std::vector<double> prices(4 * rows), sigmas(rows);
  for (double& price : prices) {
    if (std::scanf("%lf", &price) != 1) return 1;
  }
  Columns columns;
  for (int name = column::kOpen; name <= column::kClose; ++name) {
    columns[name] = {reinterpret_cast<const char*>(&prices[name]), Dtype::kFloat64,
                     4 * sizeof(double), 0};
  }
  for (const Method& method : methods()) {
    Settings settings;
    settings.method = &method;
    settings.window = Window::of_rows(settings.min_periods = 10);
    settings.gaps = Gaps::kAdd;
    const Outputs outputs{sigmas.data()};
    roll(Panel(columns, rows, 1), {&settings, 1}, {&outputs, 1}, 2);
    for (const double sigma : sigmas) std::printf("%.17g ", sigma);
    std::printf("\n");
  }

  const double time = 1;
  for (double high, low, close, sigma, drift;
       std::scanf("%lf %lf %lf %lf %lf", &high, &low, &close, &sigma, &drift) == 5;) {
    const DensityArguments at{&high, &low, std::isnan(close) ? nullptr : &close, &sigma, &drift,
                              &time, 1};
    double value, d_drift, d_sigma;
    log_density(at, &value);
    log_density_gradient(at, &d_drift, &d_sigma);
    std::printf("%.17g %.17g %.17g\n", value, d_drift, d_sigma);
  }
}
