// Which code serves which settings.
#pragma once

#include <memory>
#include <span>

#include "rangevol/estimators/roller.hpp"
#include "rangevol/windows/sample.hpp"

namespace rangevol {

// Any method on one sample, annualised.
Estimate fit_sample(Sample& sample, const Settings& settings);

// One for each of the settings, which must outlive them. They may share work, so the caller
// restarts them all together, and gives each chunk to all of them in order.
std::vector<std::unique_ptr<Roller>> make_rollers(std::span<const Settings> all);

// Roughly, to decide how many threads are worth starting.
double nanoseconds_a_row(const Settings& settings);

}  // namespace rangevol
