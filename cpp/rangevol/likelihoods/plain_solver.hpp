// A likelihood on one sample, straight from the densities. The fast paths fall back on it, and are
// tested against it.
#pragma once

#include <optional>

#include "rangevol/likelihoods/model.hpp"
#include "rangevol/optimisers/newton.hpp"
#include "rangevol/windows/sample.hpp"

namespace rangevol::likelihoods {

// Per period, without added gaps. `hint` is a start in the bar's own sigma and drift.
Estimate solve_plainly(Sample& sample, const Model& model, const std::optional<Point>& hint);

}  // namespace rangevol::likelihoods
