// An estimator that slides over a series: by chunks after restart(), or by bars after resume().
#pragma once

#include "rangevol/bars/faults.hpp"
#include "rangevol/estimators/settings.hpp"

namespace rangevol {

struct Bars;
struct Chunk;

// Where a chunk's results go, by offset, each with room up to a whole batch past the end. Null for
// those that are not wanted: all but sigma, unless the settings diagnose.
using Outputs = std::array<double*, output::kCount>;

class Roller {
 public:
  virtual ~Roller() = default;

  // The next chunk starts at first_row, a multiple of kChunk. No row will reach end_row.
  virtual void restart(Index first_row, Index end_row) = 0;

  // Bars that only fill the window.
  virtual void warm(const Chunk& chunk) = 0;

  // Annualised. What it writes for rows that are not wanted means nothing.
  virtual void push(const Chunk& chunk, const Outputs& outputs, Faults& faults) = 0;

  // The next bar is this row, which may be any. The window's length must be fixed.
  virtual void resume(Index row) = 0;

  // One bar that only fills the window.
  virtual void fill(const Bars& bar) = 0;

  // The annualised sigma of the window that ends with this one bar, which is kept only if `commit`
  // is set. The bits depend on the window's own bars and row numbers alone.
  virtual double step(const Bars& bar, bool commit, Faults& faults) = 0;
};

inline void record_faults(const Estimate& estimate, Index row, Faults& faults) {
  if (estimate.unsolved) faults.record(fault::kUnsolved, row);
  if (estimate.is_dragged) faults.record(fault::kDragged, row);
  if (estimate.is_mostly_flat) faults.record(fault::kMostlyFlat, row);
}

// Stores one row's estimate.
inline void deliver(const Estimate& estimate, const Outputs& outputs, Index offset, Index row,
                    Faults& faults) {
  for (int name = 0; name < output::kCount; ++name) {
    if (outputs[name]) outputs[name][offset] = estimate[name];
  }
  record_faults(estimate, row, faults);
}

}  // namespace rangevol
