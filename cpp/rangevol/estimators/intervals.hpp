// Confidence intervals for sigma, from its standard error.
#pragma once

#include "rangevol/types.hpp"

namespace rangevol {

struct IntervalArguments {
  const double *sigma, *error, *bars;  // The bars are the effective number.
  Index size;
  double level;
};

// Takes the variance as a scaled chi-square with the degrees of freedom that match the error
// (Satterthwaite). That is exact for the close estimators.
void model_intervals(const IntervalArguments& arguments, double* lower, double* upper);

// Takes log sigma as Student's t, because the error is itself estimated from the bars.
void empirical_intervals(const IntervalArguments& arguments, double* lower, double* upper);

}  // namespace rangevol
