// The sum of squared deviations from the mean, over a sliding window.
#pragma once

#include <bit>
#include <cmath>

#include "rangevol/windows/history.hpp"
#include "rangevol/windows/lazy_window.hpp"
#include "rangevol/windows/sliding_sum.hpp"

namespace rangevol {

// A sum of squares less a squared sum is trusted while it loses under eight bits.
template <class T>
RANGEVOL_INLINE auto has_cancelled(const T& spread, const T& squares) {
  return 256.0 * spread < squares;
}

// Count, mean and spread, merged without cancellation. The mean is held as an offset from one of
// the values, so that a steady trend is subtracted exactly.
struct Moments {
  double count, anchor, offset, spread;

  static Moments zero() { return {0, 0, 0, 0}; }
  static Moments of(double x) { return std::isnan(x) ? zero() : Moments{1, x, 0, 0}; }

  Moments& operator+=(const Moments& other) {
    if (other.count == 0) return *this;
    if (count == 0) return *this = other;
    const double apart = (other.anchor - anchor) + (other.offset - offset);
    const double share = other.count / (count + other.count);
    offset += apart * share;
    spread += other.spread + apart * apart * count * share;
    count += other.count;
    return *this;
  }
};

class SlidingSpread {
 public:
  void restart(Index window, Index first_row, Index end_row) {
    sliding_.restart(window, first_row, end_row);
    history_.restart(std::min(window, end_row), first_row);
    careful_.restart(window, end_row);
    next_row_ = first_row;
  }

  // Rows [begin, end) of a chunk, with NaN for those to leave out. A new chunk starts at 0.
  RANGEVOL_NOINLINE void slide(const double* chunk, Index begin, Index end) {
    if (begin == 0) {
      first_row_ = next_row_;
      history_.trim();
    }
    next_row_ = first_row_ + end;
    double* const remembered = history_.extend(end - begin);
    const auto terms = [values = chunk + begin, remembered](Index i) {
      const Batch x = load(values + i), kept = keep(is_number(x), x);
      store(remembered + i, x);
      return std::array{kept, kept * kept};
    };
    sliding_.slide(end - begin, terms, {&sums_[begin], &sums_of_squares_[begin]});
  }

  // For the batch at offset i of the latest rows, whose windows must have been seen whole.
  // An inverse count of NaN marks a window that is not wanted.
  RANGEVOL_INLINE Batch spread(Index i, const Batch& inverse_count) {
    const Batch squares = load(&sums_of_squares_[i]);
    const Batch spread = fnma(square(load(&sums_[i])), inverse_count, squares);
    const Mask cancelled = has_cancelled(spread, squares);
    return any(cancelled) ? recompute(first_row_ + i, cancelled, spread) : spread;
  }

 private:
  RANGEVOL_NOINLINE Batch recompute(Index first_row, Mask cancelled, Batch spread) {
    alignas(64) double lanes[kLanes];
    store(lanes, spread);
    for (auto bits = (cancelled & first_lanes(next_row_ - first_row)).mask(); bits;
         bits &= bits - 1) {
      const Index row = first_row + std::countr_zero(bits);
      const Ring<Moments> terms = careful_.ring(row + 1);
      for (Index i = careful_.require(row, row + 1); i <= row; ++i) {
        terms[i] = Moments::of(*history_.at(i));
      }
      careful_.sum_each(row, row + 1,
                        [&](Index, const Moments& sum) { lanes[row - first_row] = sum.spread; });
    }
    return load(lanes);
  }

  SlidingSums<2> sliding_;
  History history_;
  LazyWindow<Moments> careful_;
  ChunkArray sums_, sums_of_squares_;
  Index first_row_ = 0, next_row_ = 0;
};

}  // namespace rangevol
