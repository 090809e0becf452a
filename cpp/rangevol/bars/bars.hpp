// Cleaned bars: log prices measured from the open, with NaN in whatever cannot be used.
#pragma once

#include <array>
#include <bit>

#include "rangevol/bars/fields.hpp"
#include "rangevol/simd/batch.hpp"

namespace rangevol {

// Consecutive bars. Fields that were not asked for are null. Each array may be read up to a whole
// batch past its size.
struct Bars {
  static constexpr Index kNowhere = std::numeric_limits<Index>::max() / 2;

  std::array<const double*, field::kCount> fields{};
  Index size = 0;
  Index complete_from = kNowhere;  // From here on the bars are known to hold no NaN.

  const double* operator[](int name) const { return fields[name]; }

  // Zero for a field that is absent.
  RANGEVOL_INLINE Batch batch(int name, Index i) const {
    return fields[name] ? load(fields[name] + i) : Batch(0.0);
  }

  // The lanes from i on that hold a bar with all of these fields.
  RANGEVOL_INLINE Mask usable(FieldSet needed, Index i) const {
    Mask mask = first_lanes(size - i);
    if (i >= complete_from) return mask;
    for (; needed; needed &= needed - 1) {
      mask = mask & is_number(load(fields[std::countr_zero(needed)] + i));
    }
    return mask;
  }

  Bars slice(Index begin, Index count) const {
    Bars part{{}, count, complete_from - begin};
    for (int name = 0; name < field::kCount; ++name) {
      if (fields[name]) part.fields[name] = fields[name] + begin;
    }
    return part;
  }
};

}  // namespace rangevol
