// Adds a group of bars' terms to a node's totals, one function after another.
#pragma once

#include "rangevol/likelihoods/lattice/pieces.hpp"

namespace rangevol::likelihoods::lattice {

class Writer {
 public:
  RANGEVOL_INLINE Writer(Node& node, Index row, const FloatMask& observed)
      : node_(node),
        row_(row),
        total_(node.totals(0) + row),
        stride_(node.stride()),
        observed_(observed) {
    const Format& format = node.format();
    for (int j = 0; j < Hermite::kTerms; ++j) scales_[j] = format.units[j];
    if (format.ageing.rate == 0) return;
    const Floats block = format.ageing.block,
                 age = lane_numbers() + (row & (format.ageing.block - 1));
    weight_ = exp((age - keep(age >= block, block)) * format.ageing.rate);
    square_weights();
  }

  // The functions from here on take the weights once more.
  RANGEVOL_INLINE void square_weights() {
    for (Floats& scale : scales_) scale *= weight_;
  }

  RANGEVOL_INLINE void add(const Curve& curve) {
    Curve units;
    Floats size = 0.0f;
    RANGEVOL_UNROLL
    for (int j = 0; j < Hermite::kTerms; ++j) {
      units.parts[j] = keep(observed_, curve.parts[j] * scales_[j]);
      size = j ? size + abs(units.parts[j]) : abs(units.parts[j]);
    }
    // Whole numbers of 32 bits add up faster, and to the same totals.
    if (all(size < 0x1p30f / kGroup * 1.99f)) [[likely]] {
      RANGEVOL_UNROLL
      for (const Floats& term : units.parts) store_totals(rounded_running_totals(term));
      return;
    }
    const FloatMask sound = sift(size);
    for (const Floats& term : units.parts) accumulate(widen(keep(sound, nearbyint(term))));
  }

  // A term in double precision.
  RANGEVOL_INLINE void add(const Halves& term) {
    const FloatMask sound = sift(keep(observed_, abs(narrow(term) * scales_[0])));
    const Halves scales = widen(keep(observed_ & sound, scales_[0]));
    accumulate({keep(scales[0] > 0.0, nearbyint(term[0] * scales[0])),
                keep(scales[1] > 0.0, nearbyint(term[1] * scales[1]))});
  }

 private:
  // A double is exact up to 2^53 units, which leaves room for 32 bars at this limit.
  RANGEVOL_INLINE FloatMask sift(const Floats& size) {
    const FloatMask sound = size < 0x1p48f;
    if (!all(sound)) [[unlikely]] {
      node_.mark_broken(row_, lanes_of(~sound));
    }
    return sound;
  }

  RANGEVOL_INLINE void accumulate(const Halves& units) {
    const Batch first = running_total(units[0]);
    store_totals({first, running_total(units[1]) + last_lane(first)});
  }

  RANGEVOL_INLINE void store_totals(const Halves& running) {
    const Batch before = *total_;
    store(total_ + 1, before + running[0]);
    store(total_ + 1 + kLanes, before + running[1]);
    total_ += stride_;
  }

  Node& node_;
  const Index row_;
  double* total_;
  const Index stride_;
  const FloatMask observed_;
  Floats scales_[Hermite::kTerms], weight_ = 1.0f;
};

}  // namespace rangevol::likelihoods::lattice
