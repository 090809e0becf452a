// A sample's log likelihood and its derivatives, straight from the densities.
#pragma once

#include "rangevol/likelihoods/model.hpp"
#include "rangevol/optimisers/newton.hpp"
#include "rangevol/windows/sample.hpp"

namespace rangevol::likelihoods {

// Derivatives are in log sigma and in the drift over the current sigma. For the robust estimator,
// which has no objective, the slope in log sigma is its equation.
struct Evaluation : Curvature {
  double log_likelihood, log_prior;
  // Sums over bars of products of their weighted slopes, with the prior's own information.
  double spread_xx, spread_xm, spread_mm;

  double log_posterior() const { return log_likelihood + log_prior; }
};

Evaluation evaluate(Sample& sample, const Model& model, const Point& at);

}  // namespace rangevol::likelihoods
