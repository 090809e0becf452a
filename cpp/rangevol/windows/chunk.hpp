// A few consecutive rows of a symbol, with their windows. Times and periods have become rows.
#pragma once

#include "rangevol/bars/bars.hpp"
#include "rangevol/windows/window.hpp"

namespace rangevol {

struct Chunk {
  Bars bars;
  Index first_row = 0;  // The symbol's number for the first bar: a multiple of kChunk.

  // The first row of each row's window, padded to a whole batch; null if the length is fixed. They
  // never fall, and never lie before the row at which the work was restarted.
  const Index* starts = nullptr;

  // The rising offsets of the rows that need a result; null for all of them.
  const Index* wanted = nullptr;
  Index wanted_count = 0;

  Index size() const { return bars.size; }
  Index end_row() const { return first_row + bars.size; }

  Index start(const Window& window, Index offset) const {
    return starts ? starts[offset] : window.start(first_row + offset);
  }

  // No window from here on holds an earlier row, so those may be forgotten.
  Index oldest(const Window& window) const { return start(window, 0); }

  Chunk with_none_wanted() const { return {bars, first_row, starts, &kNoOffset, 0}; }

  // Calls visit(begin, end) with the offsets of each stretch of wanted rows.
  template <class Visit>
  RANGEVOL_INLINE void each_wanted(Visit visit) const {
    for (Index k = 0; k < (wanted ? wanted_count : 1); ++k) {
      visit(wanted ? wanted[k] : 0, wanted ? wanted[k] + 1 : size());
    }
  }

  // Calls visit(offset, lanes) for each batch that has wanted rows. If all are, that includes the
  // lanes past the end.
  template <class Visit>
  RANGEVOL_INLINE void each_wanted_batch(Visit visit) const {
    const Index* const list = wanted;
    const Index end = list ? wanted_count : size();
    for (Index k = 0; k < end;) {
      const Index first = list ? list[k] / kLanes * kLanes : k;
      Mask lanes(true);
      if (list) {
        std::uint64_t bits = 0;
        for (; k < end && list[k] < first + kLanes; ++k) bits |= 1u << (list[k] - first);
        lanes = Mask::from_mask(bits);
      } else {
        k += kLanes;
      }
      visit(first, lanes);
    }
  }

 private:
  static constexpr Index kNoOffset = 0;
};

}  // namespace rangevol
