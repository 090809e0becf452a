// What the plain solver learns about a sample before it evaluates a density.
#pragma once

#include "rangevol/likelihoods/guess.hpp"
#include "rangevol/optimisers/newton.hpp"
#include "rangevol/windows/sample.hpp"

namespace rangevol::likelihoods {

struct Survey {
  RoughSums<Batch> rough;   // The same in every lane.
  double observed;          // The total weight of the bars that enter the likelihood.
  double count, effective;  // Their number, and sum(w)^2 / sum(w^2).
  double mean_high, mean_low, mean_step, mean_tick;
  Point start;
  double close_sigma;  // The close estimator, or without closes the same for h + l.
  double least_log_sigma;
  // The bars fit a straight line, so the likelihood only grows as sigma falls.
  bool is_degenerate;
  bool is_straight;  // They come near that.

  Survey(Sample& sample, const Model& model);
};

// Where the drift is doubtful: whether bars that change ends could really raise a second peak.
// `stiffness` is minus the curvature in mu / sigma at the first.
bool may_have_rival(Sample& sample, const Model& model, const Point& peak, double stiffness,
                    double observed);

}  // namespace rangevol::likelihoods
