// Solves consecutive windows of one likelihood on its lattices. Whatever it is not sure of, it
// leaves to the plain solver.
#pragma once

#include "rangevol/likelihoods/lattice/shared.hpp"
#include "rangevol/likelihoods/lattice/window_sums.hpp"
#include "rangevol/optimisers/newton.hpp"

namespace rangevol::likelihoods::lattice {

// The state of a group of windows. Log sigma is base + offset, which one float could not hold.
struct Solutions {
  Floats base, offset, drift, stiffness;
  Floats count, pull, gross_pull, wide_variance, log_sigma_from_wide, unrivalled_above;
  LaneSet open;        // To be solved.
  LaneSet solved;      // To the tolerance, and with no rival in sight.
  LaneSet near;        // Solved, or near enough for the plain solver to start from.
  LaneSet off_centre;  // Not solved by the expansion about zero.
  LaneSet flat, mostly_flat;

  RANGEVOL_INLINE Floats log_sigma() const { return base + offset; }
  Point point(int lane) const {
    return {double{lane_of(base, lane)} + lane_of(offset, lane), lane_of(drift, lane)};
  }
};

// Takes the lanes that are open.
void solve(Shared& shared, const Frame& frame, const WindowSums& sums, std::span<Solutions> groups);

// The unit of an expansion about zero. A long window's keeps its wide bars' high powers small.
RANGEVOL_INLINE Floats unit_at_zero(const Model& model, const Floats& count) {
  return select(FloatMask(expands_drift(model)) & (count >= kLongWindow), Floats(0.375f),
                Floats(1.0f));
}

}  // namespace rangevol::likelihoods::lattice
