// A likelihood on one sample, straight from the densities. The lattice falls back on it, and is
// tested against it.
#pragma once

#include <optional>

#include "rangevol/likelihoods/model.hpp"
#include "rangevol/optimisers/newton.hpp"
#include "rangevol/windows/sample.hpp"

namespace rangevol::likelihoods {

// What a caller knows, and will settle for. With `settings.plain`, every step is exact.
struct Request {
  std::optional<Point> start;  // In the bar's own sigma and drift.
  bool is_unrivalled = false;  // The peak nearest the start is the highest.
  bool is_rolling = false;     // Six digits are enough.
};

// Per period, without added gaps.
Estimate solve_plainly(Sample& sample, const Model& model, const Request& request);

}  // namespace rangevol::likelihoods
