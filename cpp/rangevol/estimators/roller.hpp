// An estimator that slides over a series, a chunk at a time.
#pragma once

#include "rangevol/bars/faults.hpp"
#include "rangevol/estimators/settings.hpp"

namespace rangevol {

struct Bars;

// Where a chunk's results go, each with room up to a whole batch past the end. Only sigma is there
// unless the settings diagnose.
using Outputs = std::array<double*, output::kCount>;

class Roller {
 public:
  virtual ~Roller() = default;

  // The next chunk starts at first_row, a multiple of kChunk. No row will reach end_row.
  virtual void restart(Index first_row, Index end_row) = 0;

  // Bars that only fill the window.
  virtual void warm(const Bars& bars) = 0;

  virtual void push(const Bars& bars, const Outputs& outputs, Faults& faults) = 0;
};

// Stores one row's estimate.
inline void deliver(const Estimate& estimate, const Outputs& outputs, Index offset, Index row,
                    Faults& faults) {
  for (int name = 0; name < output::kCount; ++name) {
    if (outputs[name]) outputs[name][offset] = estimate[name];
  }
  if (estimate.unsolved) faults.record(fault::kUnsolved, row);
}

}  // namespace rangevol
