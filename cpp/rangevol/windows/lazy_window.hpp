// Window sums of costly terms, computed only for the windows that are asked about.
//
// As in SlidingSum, a window is a suffix of one block plus a prefix of the next, with blocks
// counted from row 0: a sum depends on its own window alone, whichever others were asked for.
#pragma once

#include <algorithm>
#include <memory>

#include "rangevol/types.hpp"

namespace rangevol {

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

  // The first row that the window ending at `row` needs and does not have yet. The caller sets the
  // terms from there to `row`. Rows must rise, and run less than kChunk ahead of sum().
  Index require(Index row) {
    if (!terms_) terms_.reset(new Term[capacity_]);
    if (row - origin_ >= capacity_) origin_ = row / capacity_ * capacity_;
    const Index first = std::max(known_end_, row + 1 - window_);
    known_end_ = row + 1;
    return first;
  }

  RANGEVOL_INLINE Term& term(Index row) {
    const Index offset = row - origin_;
    return terms_[offset < 0 ? offset + capacity_ : offset];
  }

  // How many terms from this row's on lie side by side.
  Index adjacent(Index row) { return capacity_ - (&term(row) - terms_.get()); }

  // Rows must rise.
  RANGEVOL_INLINE Term sum(Index row) {
    const Index first = row + 1 - window_;
    if (row >= block_end_) open_block(row);
    for (; prefix_end_ <= row; ++prefix_end_) prefix_ += term(prefix_end_);
    Term total = prefix_;
    if (block_begin_ > std::max<Index>(first, 0)) total += term(first);
    return total;
  }

 private:
  // Turns what the window holds of the block before into suffix sums, in place.
  void open_block(Index row) {
    const bool is_next = block_end_ > 0 && row - block_end_ < window_;
    prefix_end_ = block_begin_ = is_next ? block_end_ : row / window_ * window_;
    block_end_ = block_begin_ + window_;
    prefix_ = Term::zero();
    Term suffix = Term::zero();
    for (Index i = block_begin_ - 1, first = std::max<Index>(row + 1 - window_, 0); i >= first;
         --i) {
      suffix += term(i);
      term(i) = suffix;
    }
  }

  Term prefix_;
  std::unique_ptr<Term[]> terms_;  // A ring.
  Index window_ = 0, capacity_ = 0, origin_ = 0;
  Index known_end_ = 0, block_begin_ = 0, block_end_ = 0, prefix_end_ = 0;
};

}  // namespace rangevol
