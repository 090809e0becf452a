// Quantiles of the distributions behind the intervals. `tail` is below one half.
#pragma once

namespace rangevol {

double upper_normal_quantile(double tail);

// `normal` is the normal quantile of the same tail: positive for the upper, negative for the lower.
double chi_square_quantile(double freedom, double tail, double normal);

// `normal` is the upper normal quantile of the same tail.
double upper_student_quantile(double freedom, double tail, double normal);

}  // namespace rangevol
