// A likelihood on one sample, with its gaps added.
#pragma once

#include "rangevol/likelihoods/plain/solver.hpp"

namespace rangevol::likelihoods {

// Per period.
Estimate fit_likelihood(Sample& sample, const Model& model, const Request& request = {});

}  // namespace rangevol::likelihoods
