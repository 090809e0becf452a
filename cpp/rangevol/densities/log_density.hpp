// The densities on arrays.
#pragma once

#include "rangevol/types.hpp"

namespace rangevol {

// Arrays of one length. Prices are measured from the open; close is null for the high-low density.
struct DensityArguments {
  const double *high, *low, *close, *sigma, *drift, *time;
  Index size;
};

// Minus infinity outside the support.
void log_density(const DensityArguments& arguments, double* values);

// NaN outside the support. Where open = close = high (or low), the limit.
void log_density_gradient(const DensityArguments& arguments, double* d_drift, double* d_sigma);

}  // namespace rangevol
