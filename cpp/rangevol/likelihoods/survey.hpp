// What the plain solver learns about a sample before it evaluates a density.
#pragma once

#include <optional>

#include "rangevol/likelihoods/guess.hpp"
#include "rangevol/optimisers/newton.hpp"
#include "rangevol/windows/sample.hpp"

namespace rangevol::likelihoods {

// The same in every lane.
RoughSums sum_roughly(Sample& sample, const Model& model);

struct Survey {
  RoughSums rough;
  double observed;          // The total weight of the bars that enter the likelihood.
  double count, effective;  // Their number, and sum(w)^2 / sum(w^2).
  double mean_high, mean_low, mean_step, mean_tick;
  Point start;
  double close_sigma;  // The close estimator, or without closes the same for h + l.
  double least_log_sigma;
  // The bars fit a straight line, so the likelihood only grows as sigma falls.
  bool is_degenerate;

  Survey(Sample& sample, const Model& model);
};

}  // namespace rangevol::likelihoods
