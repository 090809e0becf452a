// A closed form on one sample.
#pragma once

#include "rangevol/estimators/settings.hpp"
#include "rangevol/windows/sample.hpp"

namespace rangevol {

// Per bar, with its standard errors if they are wanted. For a likelihood, the gap part alone.
Estimate fit_closed_form(Sample& sample, const Settings& settings);

// Yang and Zhang's f: var(o) / (var(o) + var(c)). NaN for fewer than two bars or no movement.
// `fields`, which include the close and the gap, are those that a bar needs to be usable.
double overnight_share(Sample& sample, FieldSet fields);

}  // namespace rangevol
