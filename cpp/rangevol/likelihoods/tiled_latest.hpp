// A likelihood on the latest window of a live series. Bars keep their values on the tiles that were
// used lately, so a new bar costs one evaluation and one sum.
#pragma once

#include <memory>

#include "rangevol/bars/bars.hpp"
#include "rangevol/estimators/settings.hpp"

namespace rangevol::likelihoods {

class TiledLatest {
 public:
  virtual ~TiledLatest() = default;

  // Per period, for the window whose last bar is `row`. Rows must not fall, and a row that comes
  // again may hold a different bar. The bits depend on the window alone.
  virtual Estimate estimate(const Bars& window, Index row, bool is_final) = 0;
};

std::unique_ptr<TiledLatest> make_tiled_latest(const Settings& settings);

}  // namespace rangevol::likelihoods
