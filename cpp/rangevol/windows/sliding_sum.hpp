// Sums over a sliding window that never subtract, so a huge term leaves no trace once it has gone.
//
// The rows are cut into blocks, and each window is a suffix of one block plus a prefix of the next.
// To run that on whole batches, a window of q * kLanes + r rows is taken as its r latest rows plus
// q sums of kLanes rows, which lie kLanes apart and so in the same lane. Blocks are counted from
// row 0, so the bits of a sum do not depend on where a thread began.
#pragma once

#include <algorithm>

#include "rangevol/simd/batch.hpp"

namespace rangevol {

class SlidingSum {
 public:
  // Rows before first_row, a multiple of kLanes, count as zero. No row will reach end_row.
  void restart(Index window, Index first_row, Index end_row) {
    remainder_ = window % kLanes;
    block_ = window / kLanes;
    position_ = block_ ? first_row / kLanes % block_ : 0;
    // A window longer than the series never completes a block, and so stores nothing.
    const bool completes = block_ <= end_row / kLanes + 1;
    suffixes_.assign(completes ? (block_ + 1) * kLanes : 0, 0.0);
    state_ = State{};
  }

  // Replaces each term by the sum of the window that ends there.
  void slide(double* terms, Index count) {
    State state = state_;
    const Index remainder = remainder_, block = block_;
    Index position = position_;
    double* const suffixes = suffixes_.empty() ? nullptr : suffixes_.data();
    for (Index i = 0; i < count; i += kLanes) {
      // runs[k] sums 2^k rows.
      Batch runs[kLevels + 1] = {load(terms + i)};
      for_each_level([&]<int K>() {
        runs[K + 1] = runs[K] + delay<1 << K>(std::exchange(state.runs[K], runs[K]), runs[K]);
      });
      Batch sum = 0.0;
      if (block) {
        sum = state.prefix += runs[kLevels];
        if (suffixes) {
          // A suffix is read just before the current block overwrites its place.
          sum += load(suffixes + (position + 1) * kLanes);
          store(suffixes + position * kLanes, runs[kLevels]);
        }
        if (++position == block) {
          Batch suffix = 0.0;
          while (--position > 0) {
            suffix += load(suffixes + position * kLanes);
            store(suffixes + position * kLanes, suffix);
          }
          state.prefix = 0.0;
        }
      }
      for_each_level([&]<int K>() {
        if (remainder >> K & 1)
          sum = runs[K] + delay<1 << K>(std::exchange(state.sums[K], sum), sum);
      });
      store(terms + i, sum);
    }
    state_ = state;
    position_ = position;
  }

 private:
  static constexpr int kLevels = kLanes == 8 ? 3 : kLanes == 4 ? 2 : 1;

  template <class Visit>
  RANGEVOL_INLINE static void for_each_level(Visit visit) {
    visit.template operator()<0>();
    if constexpr (kLevels > 1) visit.template operator()<1>();
    if constexpr (kLevels > 2) visit.template operator()<2>();
  }

  struct State {
    Batch runs[3] = {0.0, 0.0, 0.0}, sums[3] = {0.0, 0.0, 0.0};  // Of the batch before.
    Batch prefix = 0.0;
  };

  State state_;
  Buffer suffixes_;
  Index remainder_ = 0, block_ = 0, position_ = 0;
};

// A sliding count of flagged rows that does no work while every row is flagged.
class SlidingCount {
 public:
  void restart(Index window, Index first_row, Index end_row) {
    sum_.restart(window, first_row, end_row);
    window_ = window;
    flagged_run_ = 0;
  }

  // Replaces flags by counts, unless every window is full: then it returns false. The flags need
  // not be set if all_flagged is.
  bool slide(double* flags, Index count, bool all_flagged) {
    // Once the sum has seen nothing but ones, more of them would not change its state.
    if (all_flagged && flagged_run_ >= window_ + 2 * kLanes) return false;
    flagged_run_ = all_flagged ? flagged_run_ + count : 0;
    if (all_flagged) std::fill_n(flags, round_up(count, kLanes), 1.0);
    sum_.slide(flags, count);
    return true;
  }

 private:
  SlidingSum sum_;
  Index window_ = 0, flagged_run_ = 0;
};

}  // namespace rangevol
