#include "rangevol/likelihoods/plain/fit.hpp"

#include "rangevol/estimators/closed_form_fit.hpp"
#include "rangevol/likelihoods/errors.hpp"

namespace rangevol::likelihoods {

Estimate fit_likelihood(Sample& sample, const Model& model, const Request& request) {
  // This is NaN if the bars are too few, whether or not gaps are added.
  const Estimate gaps = fit_closed_form(sample, model.settings);
  if (std::isnan(gaps[output::kSigma])) return gaps;
  Estimate estimate = solve_plainly(sample, model, request);
  if (gaps[output::kSigma] > 0) add_gaps(estimate, [&](int name) { return gaps[name]; });
  return estimate;
}

}  // namespace rangevol::likelihoods
