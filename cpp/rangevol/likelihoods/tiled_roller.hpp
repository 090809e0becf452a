// A likelihood over a sliding window, at a cost a bar that does not depend on the window.
//
// Rough sums place each window on a tile. The bars of the windows on a tile are evaluated there
// once, summed, and solved a batch at a time. A window whose root proves to lie on another tile
// goes round again; one whose estimated error is too large goes to the plain solver.
#pragma once

#include <memory>

#include "rangevol/estimators/roller.hpp"

namespace rangevol::likelihoods {

std::unique_ptr<Roller> make_tiled_roller(const Settings& settings);

// The guess is nudged by the chunk before, except at multiples of this many rows. Work that is
// split there gives the same bits.
Index memory_span(Index window);

}  // namespace rangevol::likelihoods
