// Sums over a sliding window of a fixed length, without subtracting.
//
// The rows are cut into blocks, and each window is a suffix of one block plus a prefix of the next.
// To run that on whole batches, a window of q * kLanes + r rows is taken as its r latest rows plus
// q sums of kLanes rows, which lie kLanes apart and so in the same lane. Blocks are counted from
// row 0, so the bits of a sum do not depend on where a thread began.
#pragma once

#include <algorithm>

#include "rangevol/simd/batch.hpp"
#include "rangevol/windows/window.hpp"

namespace rangevol {

// Slides Count series together.
template <int Count>
class BlockSums {
 public:
  using Terms = std::array<Batch, Count>;

  // Rows before first_row, a multiple of kLanes, count as zero. No row will reach end_row.
  void restart(const Window& window, Index first_row, Index end_row) {
    remainder_ = window.rows % kLanes;
    block_ = window.rows / kLanes;
    decays_[0] = window.decay;
    for (int k = 0; k < kLevels && window.is_weighted(); ++k)
      decays_[k + 1] = aged(decays_[k], decays_[k]);
    age_ = 1;
    // A window that never completes a block stays in one place, before a suffix of zeros.
    completes_ = block_ > 0 && block_ <= end_row / kLanes + 1;
    position_ = completes_ && first_row > 0 ? first_row / kLanes % block_ : 0;
    suffixes_.assign(completes_ ? block_ + 1 : 2, zeros());
    for (State& state : state_) {
      state.prefix = 0.0;
      for (int k = 0; k < kLevels; ++k) state.runs[k] = state.sums[k] = 0.0;
    }
  }

  // The rows after which a series of equal terms leaves the same state again.
  Index cycle() const { return std::max<Index>(block_, 1) * kLanes; }

  // terms(i) gives the batch at offset i of the next rows. sums[n] gets the sums of series n over
  // the windows that end there.
  template <bool Weighted, class Source>
  RANGEVOL_NOINLINE RANGEVOL_KERNEL void slide(Index count, Source terms,
                                               const std::array<double*, Count> sums) {
    std::array<State, Count> state = state_;
    const Index remainder = remainder_, block = block_;
    const auto decays = decays_;
    double age = age_;  // The weight of the block before's last batch.
    Terms *const first = suffixes_.data(), *const last = first + suffixes_.size() - 1;
    Terms* place = first + position_;
    const Index step = completes_;

    for (Index i = 0; i < count; i += kLanes) {
      const Terms latest = terms(i);
      if (Weighted) age = aged(age, decays[kLevels]);
      RANGEVOL_UNROLL
      for (int n = 0; n < Count; ++n) {
        Batch runs[kLevels + 1] = {latest[n]};  // runs[k] sums 2^k rows.
        RANGEVOL_UNROLL
        for (int k = 0; k < kLevels; ++k) {
          runs[k + 1] = plus<Weighted>(runs[k], earlier(k, runs[k], state[n].runs[k]), decays[k]);
        }
        state[n].prefix = plus<Weighted>(runs[kLevels], state[n].prefix, decays[kLevels]);
        // A suffix is read just before the current block overwrites its place.
        Batch sum = plus<Weighted>(state[n].prefix, place[1][n], age);
        place[0][n] = runs[kLevels];
        if (remainder) {
          if (!block) sum = 0.0;
          RANGEVOL_UNROLL
          for (int k = 0; k < kLevels; ++k) {
            if (!(remainder >> k & 1)) continue;
            sum = plus<Weighted>(runs[k], earlier(k, sum, state[n].sums[k]), decays[k]);
          }
        }
        store(sums[n] + i, sum);
      }
      if ((place += step) != last) continue;

      Terms suffix = *--place;
      for (age = 1; place - first > 1;) {
        --place;
        if (Weighted) age = aged(age, decays[kLevels]);
        RANGEVOL_UNROLL
        for (int n = 0; n < Count; ++n) {
          (*place)[n] = suffix[n] = plus<Weighted>(suffix[n], (*place)[n], age);
        }
      }
      place = first;
      age = 1;
      RANGEVOL_UNROLL
      for (int n = 0; n < Count; ++n) state[n].prefix = 0.0;
    }
    state_ = state;
    position_ = place - first;
    age_ = age;
  }

 private:
  static constexpr int kLevels = kLanes == 8 ? 3 : kLanes == 4 ? 2 : 1;

  template <bool Weighted>
  RANGEVOL_INLINE static Batch plus(const Batch& later, const Batch& earlier, double weight) {
    return Weighted ? fma(earlier, Batch(weight), later) : later + earlier;
  }

  // The values that a series had 2^level rows earlier. `previous` follows its batches.
  RANGEVOL_INLINE static Batch earlier(int level, const Batch& current, Batch& previous) {
    const Batch before = std::exchange(previous, current);
    return level == 0   ? delay<1>(before, current)
           : level == 1 ? delay<2>(before, current)
                        : delay<kLanes / 2>(before, current);
  }

  RANGEVOL_INLINE static Terms zeros() {
    Terms terms;
    terms.fill(Batch(0.0));
    return terms;
  }

  struct State {
    Batch runs[kLevels], sums[kLevels];  // Of the batch before.
    Batch prefix;
  };

  std::array<State, Count> state_;
  std::vector<Terms> suffixes_;
  Index remainder_ = 0, block_ = 0, position_ = 0;
  std::array<double, kLevels + 1> decays_{};  // Over 2^k rows.
  double age_ = 1;
  bool completes_ = false;
};

}  // namespace rangevol
