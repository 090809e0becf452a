#include "rangevol/estimators/intervals.hpp"

#include <cmath>

#include "rangevol/numerics/quantiles.hpp"
#include "rangevol/parallel/interrupt.hpp"

namespace rangevol {

void model_intervals(const IntervalArguments& arguments, double* lower, double* upper) {
  const double tail = 0.5 * (1 - arguments.level), normal = upper_normal_quantile(tail);
  double last_freedom = kNaN, below = kNaN, above = kNaN;
  for (Index i = 0; i < arguments.size; ++i) {
    if (i % kChunk == 0) check_interrupt();
    const double sigma = arguments.sigma[i], error = arguments.error[i];
    if (!(error > 0 && error < kInfinity)) {
      lower[i] = upper[i] = error == 0 ? sigma : kNaN;
      continue;
    }
    const double freedom = 0.5 * square(sigma / error);
    // Many methods have the same degrees of freedom in every full window, up to rounding.
    if (!(std::abs(freedom - last_freedom) < 1e-13 * freedom)) {
      last_freedom = freedom;
      below = std::sqrt(freedom / chi_square_quantile(freedom, tail, normal));
      above = std::sqrt(freedom / chi_square_quantile(freedom, tail, -normal));
    }
    lower[i] = sigma * below;
    upper[i] = sigma * above;
  }
}

void empirical_intervals(const IntervalArguments& arguments, double* lower, double* upper) {
  double last_bars = kNaN, quantile = kNaN;
  for (Index i = 0; i < arguments.size; ++i) {
    if (i % kChunk == 0) check_interrupt();
    if (arguments.bars[i] != last_bars) {
      last_bars = arguments.bars[i];
      quantile =
          last_bars > 1 ? upper_student_quantile(last_bars - 1, 0.5 * (1 - arguments.level)) : kNaN;
    }
    const double sigma = arguments.sigma[i], error = arguments.error[i];
    const double factor = error == 0 ? 1 : std::exp(quantile * error / sigma);
    lower[i] = sigma / factor;
    upper[i] = sigma * factor;
  }
}

}  // namespace rangevol
