// How many usable bars a sliding window holds, and what they weigh.
#pragma once

#include <memory>

#include "rangevol/windows/size.hpp"
#include "rangevol/windows/sliding_sum.hpp"

namespace rangevol {

// Does next to no work while every row is usable.
class SlidingSize {
 public:
  void restart(const Window& window, Index first_row, Index end_row) {
    prepare(window, [&](SlidingSum& sum, const Window& raised) {
      sum.restart(raised, first_row, end_row);
    });
    end_row_ = end_row;
    usable_from_ = first_row;
    skipped_ = 0;
  }

  // Only the first `given` flags, whole batches, are set; the other rows are usable.
  void slide(const Chunk& chunk, const double* flags, Index given) {
    const Index count = chunk.size();
    if (given > 0) usable_from_ = chunk.first_row + given;
    // Once the sums have seen nothing but ones, more of them only take the state round a cycle.
    is_steady_ = !chunk.starts && chunk.first_row - usable_from_ >= window_.rows + 2 * kLanes;
    if (is_steady_) {
      skipped_ += count;
      return;
    }
    if (weights_ && skipped_ > 0) catch_up();

    Chunk summed = chunk;
    const bool is_clean = chunk.starts && !weights_ && chunk.starts[0] >= usable_from_;
    if (is_clean) summed = chunk.with_none_wanted();
    // Nothing follows the last chunk, so there the sums can stop as soon as the windows are full.
    if (!chunk.starts && chunk.end_row() == end_row_) {
      summed.bars.size = std::min(count, given + round_up(window_.rows, kLanes));
    }
    const auto terms = [=](Index i) {
      return std::array{i < given ? load(flags + i) : Batch(1.0)};
    };
    for (int power = 0; power < powers(); ++power) {
      Part& part = power ? weights_[power - 1] : counts_;
      part.sum.slide(summed, terms, {part.sums.data()});
    }
    double* const counts = counts_.sums.data();
    for (Index i = round_up(summed.size(), kLanes); i < count; i += kLanes) {
      store(counts + i, counts_.full);
    }
    if (!is_clean) return;
    chunk.each_wanted([&, starts = chunk.starts, next = chunk.first_row + 1](Index i, Index end) {
      for (; i < end; ++i) counts[i] = small_to_double(next + i - starts[i]);
    });
  }

  // Whether every window of the latest chunk is full.
  bool is_steady() const { return is_steady_; }

  RANGEVOL_INLINE Batch count(Index i) const {
    return is_steady_ ? Batch(counts_.full) : load(&counts_.sums[i]);
  }

  // For the batch at offset i of the latest chunk.
  RANGEVOL_INLINE Size at(Index i) const {
    const Batch n = count(i);
    if (!weights_) return Size::of(n);
    // A full window has the same bits whether or not its chunk was summed.
    const auto total = [&](const Part& part) {
      return select(n == counts_.full, Batch(part.full), load(&part.sums[i]));
    };
    return Size::of(n, total(weights_[0]), total(weights_[1]));
  }

  void resume(const Window& window, Index row) {
    prepare(window, [&](SlidingSum& sum, const Window& raised) { sum.resume(raised, row); });
  }

  RANGEVOL_INLINE Size step(bool is_usable, bool commit) {
    const double count = counts_.sum.step(is_usable, commit);
    if (!weights_) return Size::of(count);
    return Size::of(count, weights_[0].sum.step(is_usable, commit),
                    weights_[1].sum.step(is_usable, commit));
  }

 private:
  // The sums of one power of the weights.
  struct Part {
    SlidingSum sum;
    ChunkArray sums;
    double full;
  };

  // Unlike a cast, this vectorises without AVX-512.
  RANGEVOL_INLINE static double small_to_double(Index count) {
    return std::bit_cast<double>(count | std::bit_cast<std::int64_t>(0x1p52)) - 0x1p52;
  }

  int powers() const { return weights_ ? 3 : 1; }

  template <class Start>
  void prepare(const Window& window, Start start) {
    window_ = window;
    if (window.is_weighted() && !weights_) weights_ = std::make_unique<Part[]>(2);
    for (int power = 0; power < powers(); ++power) {
      Part& part = power ? weights_[power - 1] : counts_;
      part.full = window.to_power(power).total_weight();
      start(part.sum, window.to_power(power));
    }
  }

  // Weighted sums round differently at each place in their cycle, so they must regain theirs.
  RANGEVOL_NOINLINE void catch_up() {
    for (Index left = skipped_ % counts_.sum.cycle(); left > 0; left -= kChunk) {
      const Chunk ones{{{}, std::min(left, kChunk)}};
      for (Part* part : {&weights_[0], &weights_[1]}) {
        part->sums.fill(1);
        part->sum.slide(ones, part->sums.data());
      }
    }
    skipped_ = 0;
  }

  Window window_;
  Part counts_;
  std::unique_ptr<Part[]> weights_;  // And their squares.
  Index end_row_ = 0, usable_from_ = 0, skipped_ = 0;
  bool is_steady_ = false;
};

}  // namespace rangevol
