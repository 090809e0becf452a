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

// Slides Count series together.
template <int Count>
class SlidingSums {
 public:
  using Terms = std::array<Batch, Count>;

  // Rows before first_row, a multiple of kLanes, count as zero. No row will reach end_row.
  void restart(Index window, Index first_row, Index end_row) {
    remainder_ = window % kLanes;
    block_ = window / kLanes;
    position_ = block_ ? first_row / kLanes % block_ : 0;
    // A window longer than the series never completes a block, and so stores nothing.
    const bool completes = block_ > 0 && block_ <= end_row / kLanes + 1;
    suffixes_.assign(completes ? block_ + 1 : 0, zeros());
    state_.fill(State{});
  }

  // terms(i) gives the batch at offset i of the next rows. sums[n] gets the sums of series n over
  // the windows that end there.
  template <class Source>
  RANGEVOL_KERNEL void slide(Index count, Source terms, const std::array<double*, Count> sums) {
    std::array<State, Count> state = state_;
    const Index remainder = remainder_, block = block_;
    Index position = position_;
    Terms* const suffixes = suffixes_.empty() ? nullptr : suffixes_.data();
    for (Index i = 0; i < count; i += kLanes) {
      // runs[k] sums 2^k rows.
      Terms runs[kLevels + 1] = {terms(i)}, sum = zeros();
      each<kLevels>([&](auto k) {
        each<Count>(
            [&](auto n) { runs[k + 1][n] = joined<k>(runs[k][n], runs[k][n], state[n].runs[k]); });
      });
      if (suffixes) {
        // A suffix is read just before the current block overwrites its place.
        each<Count>([&](auto n) {
          sum[n] = (state[n].prefix += runs[kLevels][n]) + suffixes[position + 1][n];
          suffixes[position][n] = runs[kLevels][n];
        });
        if (++position == block) {
          Terms suffix = runs[kLevels];
          for (position = block - 2; position > 0; --position) {
            each<Count>(
                [&](auto n) { suffixes[position][n] = suffix[n] += suffixes[position][n]; });
          }
          position = 0;
          each<Count>([&](auto n) { state[n].prefix = 0.0; });
        }
      } else if (block) {
        each<Count>([&](auto n) { sum[n] = state[n].prefix += runs[kLevels][n]; });
      }
      each<kLevels>([&](auto k) {
        if (!(remainder >> k & 1)) return;
        each<Count>([&](auto n) { sum[n] = joined<k>(runs[k][n], sum[n], state[n].sums[k]); });
      });
      each<Count>([&](auto n) { store(sums[n] + i, sum[n]); });
    }
    state_ = state;
    position_ = position;
  }

  // Replaces each term by the sum of the window that ends there.
  RANGEVOL_NOINLINE void slide(double* terms, Index count)
    requires(Count == 1)
  {
    slide(count, [terms](Index i) { return Terms{load(terms + i)}; }, {terms});
  }

 private:
  static constexpr int kLevels = kLanes == 8 ? 3 : kLanes == 4 ? 2 : 1;

  // A loop whose index is a constant expression.
  template <int Size, class Visit>
  RANGEVOL_INLINE static void each(Visit visit) {
    [&]<int... I>(std::integer_sequence<int, I...>) {
      (visit(std::integral_constant<int, I>()), ...);
    }(std::make_integer_sequence<int, Size>());
  }

  RANGEVOL_INLINE static Terms zeros() {
    Terms terms;
    terms.fill(Batch(0.0));
    return terms;
  }

  // `latest` sums 2^Level rows. Adds the sum that `earlier` had just before them.
  template <int Level>
  RANGEVOL_INLINE static Batch joined(const Batch& latest, const Batch& earlier, Batch& previous) {
    return latest + delay<1 << Level>(std::exchange(previous, earlier), earlier);
  }

  struct State {
    Batch runs[3] = {0.0, 0.0, 0.0}, sums[3] = {0.0, 0.0, 0.0};  // Of the batch before.
    Batch prefix = 0.0;
  };

  std::array<State, Count> state_;
  std::vector<Terms> suffixes_;
  Index remainder_ = 0, block_ = 0, position_ = 0;
};

using SlidingSum = SlidingSums<1>;

// A sliding count of flagged rows that does no work while every row is flagged.
class SlidingCount {
 public:
  void restart(Index window, Index first_row, Index end_row) {
    sum_.restart(window, first_row, end_row);
    window_ = window;
    flagged_run_ = 0;
    next_row_ = first_row;
    end_row_ = end_row;
  }

  // Only the first `given` flags, whole batches, are set; the rest count as flagged. Replaces them
  // all by counts, unless every window is full: then it returns false.
  bool slide(double* flags, Index given, Index count) {
    const bool is_last = (next_row_ += count) == end_row_;
    // Once the sum has seen nothing but ones, more of them would not change its state.
    if (given == 0 && flagged_run_ >= window_ + 2 * kLanes) return false;
    flagged_run_ = given == 0 ? flagged_run_ + count : std::max<Index>(count - given, 0);
    // Nothing follows the last chunk, so there the sum can stop as soon as the windows are full.
    const Index summed = is_last ? std::min(count, given + round_up(window_, kLanes)) : count;
    const auto fill = [&](Index begin, Index end, double value) {
      for (Index i = begin; i < end; i += kLanes) store(flags + i, value);
    };
    fill(given, summed, 1);
    sum_.slide(flags, summed);
    fill(round_up(summed, kLanes), count, static_cast<double>(window_));
    return true;
  }

 private:
  SlidingSum sum_;
  Index window_ = 0, flagged_run_ = 0, next_row_ = 0, end_row_ = 0;
};

}  // namespace rangevol
