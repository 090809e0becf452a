// The weighted sum of squared deviations from the mean, over a sliding window.
#pragma once

#include <bit>
#include <cmath>

#include "rangevol/windows/sliding_sum.hpp"

namespace rangevol {

// A sum of squares less a squared sum is trusted while it loses under eight bits.
template <class T>
RANGEVOL_INLINE auto has_cancelled(const T& spread, const T& squares) {
  return 256.0 * spread < squares;
}

// Weight, mean and spread, merged without cancellation. The mean is held as an offset from one of
// the values, so that a steady trend is subtracted exactly.
struct Moments {
  double weight = 0, anchor = 0, offset = 0, spread = 0;

  static Moments of(double x) { return std::isnan(x) ? Moments{} : Moments{1, x, 0, 0}; }

  Moments plus(Moments other, double scale) const {
    other.weight *= scale;
    other.spread *= scale;
    if (other.weight == 0) return *this;
    if (weight == 0) return other;
    const double apart = (other.anchor - anchor) + (other.offset - offset);
    const double share = other.weight / (weight + other.weight);
    return {weight + other.weight, anchor, offset + apart * share,
            spread + other.spread + apart * apart * weight * share};
  }
};

class SlidingSpread {
 public:
  void restart(const Window& window, Index first_row, Index end_row) {
    sliding_.restart(window, first_row, end_row);
    restart_careful(window, first_row);
  }

  // The first `given` values, whole batches, are read from `masked`: NaN for those to leave out.
  RANGEVOL_NOINLINE void slide(const Chunk& chunk, const double* values, const double* masked,
                               Index given) {
    history_.forget_before(chunk.oldest(window_));
    double* const remembered = history_.extend(chunk.size());
    const auto terms = [=](Index i) {
      const Batch x = load((i < given ? masked : values) + i);
      const Batch kept = i < given ? keep(is_number(x), x) : x;
      store(remembered + i, x);
      return std::array{kept, kept * kept};
    };
    sliding_.slide(chunk, terms, {sums_.data(), sums_of_squares_.data()});
  }

  RANGEVOL_INLINE Batch sum(Index i) const { return load(&sums_[i]); }

  // For the batch at offset i of the latest chunk, whose windows must have been seen whole.
  // An inverse weight of NaN marks a window that is not wanted.
  RANGEVOL_INLINE Batch spread(const Chunk& chunk, Index i, const Batch& inverse_weight) {
    const Batch squares = load(&sums_of_squares_[i]);
    const Batch spread = fnma(square(sum(i)), inverse_weight, squares);
    const Mask cancelled = has_cancelled(spread, squares);
    return any(cancelled) ? recompute(chunk, i, cancelled, spread) : spread;
  }

  void resume(const Window& window, Index row) {
    sliding_.resume(window, row);
    restart_careful(window, row);
  }

  double step(double x, double inverse_weight, bool commit) {
    const Index row = history_.end_row();
    const Index start = std::max(window_.start(row), history_.first_row());
    if (row % kChunk == 0) history_.forget_before(start);
    *history_.extend(1) = x;
    const double kept = std::isnan(x) ? 0 : x;
    const auto sums = sliding_.step({{kept, kept * kept}}, commit);
    double spread = sums[1] - square(sums[0]) * inverse_weight;
    if (has_cancelled(spread, sums[1])) spread = carefully(start, row);
    if (!commit) history_.drop_last();
    return spread;
  }

 private:
  void restart_careful(const Window& window, Index first_row) {
    window_ = window;
    history_.restart(first_row);
    careful_.restart(window.decay);
  }

  RANGEVOL_NOINLINE double carefully(Index start, Index row) {
    return careful_.sum(start, row, [this](Index i) { return Moments::of(*history_.at(i)); })
        .spread;
  }

  RANGEVOL_NOINLINE Batch recompute(const Chunk& chunk, Index i, Mask cancelled, Batch spread) {
    alignas(64) double lanes[kLanes];
    store(lanes, spread);
    for (auto bits = (cancelled & first_lanes(chunk.size() - i)).mask(); bits; bits &= bits - 1) {
      const Index offset = i + std::countr_zero(bits);
      lanes[offset - i] = carefully(chunk.start(window_, offset), chunk.first_row + offset);
    }
    return load(lanes);
  }

  Window window_;
  SlidingSums<2> sliding_;
  History history_;
  PivotSum<Moments> careful_;
  ChunkArray sums_, sums_of_squares_;
};

}  // namespace rangevol
