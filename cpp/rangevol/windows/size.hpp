// How many bars a window holds, and what they weigh.
#pragma once

#include "rangevol/simd/batch.hpp"

namespace rangevol {

// With equal weights the three are the same.
struct Size {
  Batch count, weight;
  Batch effective;  // sum(w)^2 / sum(w^2): as many equal bars would give as steady a mean.

  RANGEVOL_INLINE static Size of(const Batch& count) { return {count, count, count}; }
  RANGEVOL_INLINE static Size of(const Batch& count, const Batch& weight, const Batch& squares) {
    return {count, weight, keep(count > 0.0, weight * (weight / squares))};
  }
};

}  // namespace rangevol
