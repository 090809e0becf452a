// A sample's log likelihood and its derivatives, straight from the densities.
#pragma once

#include "rangevol/likelihoods/errors.hpp"
#include "rangevol/optimisers/newton.hpp"
#include "rangevol/windows/sample.hpp"

namespace rangevol::likelihoods {

// Single precision is several times as fast, and leaves about 1e-6 in a bar's score.
enum class Precision { kDouble, kSingle };

// Cells are differences of nearly equal numbers, and the published shifts for rounding have kinks.
inline bool allows_single(const Model& model) {
  return !model.uses_cells && !model.shifts_for_rounding;
}

Evaluation<double> evaluate(Sample& sample, const Model& model, const Point& at,
                            Precision precision);

inline Curvature curvature_of(const Evaluation<double>& at) {
  return {at.x, at.m, at.xx, at.xm, at.mm};
}

struct Solution {
  Point at;
  Evaluation<double> evaluation;  // Taken a negligible distance away.

  bool is_zero() const { return at.log_sigma == -kInfinity; }
  double log_posterior() const { return evaluation.log_likelihood + evaluation.log_prior; }
};

// Plain Newton steps for the high-low likelihood, from a good start.
std::optional<Solution> climb_in_floats(Sample& sample, const Model& model, Point start);

// Whether the equation is steep enough for single precision in its terms to leave six digits.
bool has_six_digits(const Model& model, const RoughSums<Batch>& sums, const Solution& solution);

}  // namespace rangevol::likelihoods
