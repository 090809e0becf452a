// The derivatives behind the standard errors of solved windows, from a lattice of their own.
#pragma once

#include "rangevol/likelihoods/errors.hpp"
#include "rangevol/likelihoods/lattice/solver.hpp"

namespace rangevol::likelihoods::lattice {

struct Spreads {
  Evaluation<Floats> at;  // Without the priors, and without the slopes themselves.
  LaneSet known;          // The lanes that have four digits.
};

// `squared_weights` holds the sum of those of each window's observed bars.
void find_spreads(Shared& shared, const Frame& frame, const WindowSums& sums,
                  const double* squared_weights, std::span<const Solutions> groups,
                  Spreads* spreads);

}  // namespace rangevol::likelihoods::lattice
