// Which code serves which settings.
#pragma once

#include <memory>

#include "rangevol/estimators/roller.hpp"
#include "rangevol/windows/sample.hpp"

namespace rangevol {

// Any method on one sample, annualised.
Estimate fit_sample(Sample& sample, const Settings& settings);

// The settings must outlive it.
std::unique_ptr<Roller> make_roller(const Settings& settings);

bool uses_tiles(const Settings& settings);

// Roughly, to decide how many threads are worth starting.
double nanoseconds_a_row(const Settings& settings);

}  // namespace rangevol
