// Several running sums, kept lane by lane until they are read.
#pragma once

#include "rangevol/simd/batch.hpp"

namespace rangevol {

template <int Count>
class Sums {
 public:
  RANGEVOL_INLINE Sums() { lanes_.fill(Batch(0.0)); }

  RANGEVOL_INLINE void add(int which, const Mask& mask, const Batch& x) {
    lanes_[which] += keep(mask, x);
  }
  RANGEVOL_INLINE void operator+=(const Sums& other) {
    for (int which = 0; which < Count; ++which) lanes_[which] += other.lanes_[which];
  }
  RANGEVOL_INLINE double operator[](int which) const { return reduce_add(lanes_[which]); }

 private:
  std::array<Batch, Count> lanes_;
};

}  // namespace rangevol
