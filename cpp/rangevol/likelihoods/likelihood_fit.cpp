#include "rangevol/likelihoods/likelihood_fit.hpp"

#include "rangevol/estimators/closed_form_fit.hpp"

namespace rangevol::likelihoods {

Estimate fit_likelihood(Sample& sample, const Model& model, const std::optional<Point>& hint) {
  // This is NaN if the bars are too few, whether or not gaps are added.
  const Estimate gaps = fit_closed_form(sample, model.settings);
  if (std::isnan(gaps[output::kSigma])) return gaps;
  Estimate estimate = solve_plainly(sample, model, hint);
  if (gaps[output::kSigma] == 0) return estimate;

  const double day = estimate[output::kSigma], total = std::hypot(day, gaps[output::kSigma]);
  for (const auto error : {output::kSigmaError, output::kEmpiricalSigmaError}) {
    estimate[error] = std::hypot(day * estimate[error], gaps[output::kSigma] * gaps[error]) / total;
  }
  estimate[output::kSigma] = total;
  return estimate;
}

}  // namespace rangevol::likelihoods
