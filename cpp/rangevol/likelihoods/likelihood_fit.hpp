// A likelihood on one sample, with its gaps added.
#pragma once

#include "rangevol/likelihoods/plain_solver.hpp"

namespace rangevol::likelihoods {

// Per period. `hint` is a start in the bar's own sigma and drift.
Estimate fit_likelihood(Sample& sample, const Model& model, const std::optional<Point>& hint);

// A tile's solution as a start for the plain solver, if it is fit to be one.
inline std::optional<Point> as_hint(double log_sigma, double drift) {
  if (!(std::abs(log_sigma) < 280 && std::isfinite(drift))) return std::nullopt;
  return Point{log_sigma, drift};
}

}  // namespace rangevol::likelihoods
