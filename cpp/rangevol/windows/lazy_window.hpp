// Window sums of costly terms, computed only for the windows that are asked about.
//
// As in SlidingSum, a window is a suffix of one block plus a prefix of the next, with blocks
// counted from row 0: a sum depends on its own window alone, whichever others were asked for.
#pragma once

#include <algorithm>
#include <memory>
#include <utility>

#include "rangevol/types.hpp"

namespace rangevol {

// Terms by row, of which only the latest `capacity` are held. No row may reach origin + capacity.
template <class Term>
struct Ring {
  Term* terms;
  Index origin, capacity;

  RANGEVOL_INLINE Term& operator[](Index row) const {
    const Index offset = row - origin;
    return terms[offset < 0 ? offset + capacity : offset];
  }
};

// Term has += and a static zero().
template <class Term>
class LazyWindow {
 public:
  // No row will reach end_row.
  void restart(Index window, Index end_row) {
    window_ = window;
    const Index capacity = std::min(window, end_row) + kChunk;
    if (capacity > capacity_) terms_.reset();
    capacity_ = capacity;
    origin_ = known_end_ = block_end_ = 0;
  }

  // Where the caller sets terms, for rows below `end`. That must not fall, and must run at most
  // kChunk ahead of sum_each().
  RANGEVOL_NOINLINE Ring<Term> ring(Index end) {
    if (!terms_) terms_.reset(new Term[capacity_]);
    if (end - origin_ > capacity_) origin_ = (end - 1) / capacity_ * capacity_;
    return ring();
  }

  // The first row that the windows ending at [begin, end) need and do not have yet. The caller sets
  // the terms from there to `end`. Rows must rise.
  Index require(Index begin, Index end) {
    return std::max(std::exchange(known_end_, end), begin + 1 - window_);
  }

  // Calls emit(row, sum) for the window that ends at each row in turn. Rows must rise.
  template <class Emit>
  RANGEVOL_INLINE void sum_each(Index begin, Index end, Emit emit) {
    const Ring<Term> terms = ring();
    const Index window = window_;
    for (Index row = begin; row < end;) {
      if (row >= block_end_) open_block(row);
      Term prefix = prefix_;
      for (Index i = prefix_end_; i < row; ++i) prefix += terms[i];
      // The block's last window is the block itself, and the first block has none before it.
      const Index stop = std::min(end, block_end_),
                  with_suffix = block_begin_ > 0 ? block_end_ - 1 : 0;
      for (; row < stop; ++row) {
        Term total = prefix += terms[row];
        if (row < with_suffix) total += terms[row + 1 - window];
        emit(row, total);
      }
      prefix_ = prefix;
      prefix_end_ = stop;
    }
  }

 private:
  Ring<Term> ring() { return {terms_.get(), origin_, capacity_}; }

  // Turns what the window holds of the block before into suffix sums, in place.
  void open_block(Index row) {
    const bool is_next = block_end_ > 0 && row - block_end_ < window_;
    prefix_end_ = block_begin_ = is_next ? block_end_ : row / window_ * window_;
    block_end_ = block_begin_ + window_;
    prefix_ = Term::zero();
    Term suffix = Term::zero();
    const Ring<Term> terms = ring();
    for (Index i = block_begin_ - 1, first = std::max<Index>(row + 1 - window_, 0); i >= first;
         --i) {
      terms[i] = suffix += terms[i];
    }
  }

  Term prefix_;
  std::unique_ptr<Term[]> terms_;
  Index window_ = 0, capacity_ = 0, origin_ = 0;
  Index known_end_ = 0, block_begin_ = 0, block_end_ = 0, prefix_end_ = 0;
};

}  // namespace rangevol
