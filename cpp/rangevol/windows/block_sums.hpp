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
    for (int k = 0; k < kLevels; ++k) decays_[k + 1] = aged(decays_[k], decays_[k]);
    age_ = 1;
    position_ = block_ ? first_row / kLanes % block_ : 0;
    // A window longer than the series never completes a block, and so stores nothing.
    const bool completes = block_ > 0 && block_ <= end_row / kLanes + 1;
    suffixes_.assign(completes ? block_ + 1 : 0, zeros());
    state_.fill(State{});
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
    Index position = position_;
    double age = age_;  // The weight of the block before's last batch.
    Terms* const suffixes = suffixes_.empty() ? nullptr : suffixes_.data();

    const auto plus = [](const Batch& later, const Batch& earlier, double weight) {
      return Weighted ? fma(earlier, Batch(weight), later) : later + earlier;
    };
    // `latest` sums 2^k rows. Adds the sum that `earlier` had just before them.
    const auto joined = [&](auto k, const Batch& latest, const Batch& earlier, Batch& previous) {
      return plus(latest, delay<1 << k>(std::exchange(previous, earlier), earlier), decays[k]);
    };
    for (Index i = 0; i < count; i += kLanes) {
      // runs[k] sums 2^k rows.
      Terms runs[kLevels + 1] = {terms(i)}, sum = zeros();
      each<kLevels>([&](auto k) {
        each<Count>(
            [&](auto n) { runs[k + 1][n] = joined(k, runs[k][n], runs[k][n], state[n].runs[k]); });
      });
      const auto prefix = [&](auto n) {
        return state[n].prefix = plus(runs[kLevels][n], state[n].prefix, decays[kLevels]);
      };
      if (suffixes) {
        if (Weighted) age = aged(age, decays[kLevels]);
        // A suffix is read just before the current block overwrites its place.
        each<Count>([&](auto n) {
          sum[n] = plus(prefix(n), suffixes[position + 1][n], age);
          suffixes[position][n] = runs[kLevels][n];
        });
        if (++position == block) {
          Terms suffix = runs[kLevels];
          age = 1;
          for (position = block - 2; position > 0; --position) {
            if (Weighted) age = aged(age, decays[kLevels]);
            each<Count>([&](auto n) {
              suffixes[position][n] = suffix[n] = plus(suffix[n], suffixes[position][n], age);
            });
          }
          position = 0;
          age = 1;
          each<Count>([&](auto n) { state[n].prefix = 0.0; });
        }
      } else if (block) {
        each<Count>([&](auto n) { sum[n] = prefix(n); });
      }
      each<kLevels>([&](auto k) {
        if (!(remainder >> k & 1)) return;
        each<Count>([&](auto n) { sum[n] = joined(k, runs[k][n], sum[n], state[n].sums[k]); });
      });
      each<Count>([&](auto n) { store(sums[n] + i, sum[n]); });
    }
    state_ = state;
    position_ = position;
    age_ = age;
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

  struct State {
    Batch runs[3] = {0.0, 0.0, 0.0}, sums[3] = {0.0, 0.0, 0.0};  // Of the batch before.
    Batch prefix = 0.0;
  };

  std::array<State, Count> state_;
  std::vector<Terms> suffixes_;
  Index remainder_ = 0, block_ = 0, position_ = 0;
  std::array<double, kLevels + 1> decays_;  // Over 2^k rows.
  double age_ = 1;
};

}  // namespace rangevol
