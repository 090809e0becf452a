// Sliding-window estimates for a panel.
#pragma once

#include "rangevol/estimators/roller.hpp"
#include "rangevol/jobs/timeline.hpp"

namespace rangevol {

// One pass over the prices serves all the settings. outputs[k], for settings[k], has one value for
// each of the panel's cells, or with period ends for each of those. threads is an upper limit, or 0
// for every core.
Faults roll(const Panel& panel, std::span<const Settings> settings,
            std::span<const Outputs> outputs, int threads, const Schedule& schedule = {});

}  // namespace rangevol
