// Weighted sums over any sliding window, at a constant cost a row. They never subtract, so a huge
// term leaves no trace once it has gone, and their bits do not depend on where the work began.
#pragma once

#include "rangevol/windows/block_sums.hpp"
#include "rangevol/windows/pivot_sums.hpp"

namespace rangevol {

// Slides Count series together: by chunks after restart(), or row by row after resume().
template <int Count>
class SlidingSums {
 public:
  using Terms = std::array<Batch, Count>;

  struct Row : std::array<double, Count> {
    RANGEVOL_INLINE Row plus(const Row& other, double weight) const {
      Row sum;
      for (int n = 0; n < Count; ++n) sum[n] = (*this)[n] + weight * other[n];
      return sum;
    }
  };

  // Rows before first_row, a multiple of kLanes, count as zero. No row will reach end_row.
  void restart(const Window& window, Index first_row, Index end_row) {
    if (!window.is_fixed()) return resume(window, first_row);
    window_ = window;
    blocks_.restart(window, first_row, end_row);
  }

  // terms(i) gives the batch at offset i of the chunk. sums[n] gets the sums of series n over the
  // windows that end at the wanted rows; what it holds for the others means nothing.
  template <class Source>
  RANGEVOL_INLINE void slide(const Chunk& chunk, Source terms,
                             const std::array<double*, Count> sums) {
    if (chunk.starts) return slide_from_starts(chunk, terms, sums);
    if (window_.is_weighted()) return blocks_.template slide<true>(chunk.size(), terms, sums);
    blocks_.template slide<false>(chunk.size(), terms, sums);
  }

  // Replaces each term by the sum of the window that ends there.
  RANGEVOL_NOINLINE void slide(const Chunk& chunk, double* terms)
    requires(Count == 1)
  {
    slide(chunk, [terms](Index i) { return Terms{load(terms + i)}; }, {terms});
  }

  Index cycle() const { return blocks_.cycle(); }

  // The next step is any row. Those before it count as zero.
  void resume(const Window& window, Index row) {
    window_ = window;
    for (History& history : histories_) history.restart(row);
    one_by_one_.restart(window.decay);
    pivots_.restart();
  }

  // The sums of the fixed window that ends with these terms, which are kept only if `commit` is
  // set. The bits depend on the window's own terms and row numbers alone.
  RANGEVOL_INLINE Row step(const Row& terms, bool commit) {
    const Index row = histories_[0].end_row();
    const Index start = std::max(window_.start(row), histories_[0].first_row());
    for (int n = 0; n < Count; ++n) {
      if (row % kChunk == 0) histories_[n].forget_before(start);
      *histories_[n].extend(1) = terms[n];
    }
    const Row sums = sum_one(start, row);
    for (int n = 0; n < Count && !commit; ++n) histories_[n].drop_last();
    return sums;
  }

  RANGEVOL_NOINLINE double step(double term, bool commit)
    requires(Count == 1)
  {
    return step(Row{{term}}, commit)[0];
  }

 private:
  RANGEVOL_INLINE Row sum_one(Index start, Index row) {
    return one_by_one_.sum(start, row, [this](Index i) {
      Row terms;
      for (int n = 0; n < Count; ++n) terms[n] = *histories_[n].at(i);
      return terms;
    });
  }

  template <class Source>
  RANGEVOL_NOINLINE RANGEVOL_KERNEL void slide_from_starts(const Chunk& chunk, Source terms,
                                                           const std::array<double*, Count> sums) {
    const Index count = chunk.size();
    double* kept[Count];
    for (int n = 0; n < Count; ++n) {
      histories_[n].forget_before(chunk.starts[0]);
      kept[n] = histories_[n].extend(count);
    }
    for (Index i = 0; i < count; i += kLanes) {
      const Terms batches = terms(i);
      for (int n = 0; n < Count; ++n) store(kept[n] + i, batches[n]);
    }
    if (!window_.is_weighted()) return pivots_.slide(chunk, histories_, sums);
    chunk.each_wanted([&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        const Row row = sum_one(chunk.starts[i], chunk.first_row + i);
        for (int n = 0; n < Count; ++n) sums[n][i] = row[n];
      }
    });
  }

  Window window_;
  BlockSums<Count> blocks_;
  History histories_[Count];
  PivotSums<Count> pivots_;
  PivotSum<Row> one_by_one_;
};

using SlidingSum = SlidingSums<1>;

}  // namespace rangevol
