// The latest rows of a series, kept contiguous so that any recent window is a plain array.
#pragma once

#include <algorithm>

#include "rangevol/bars/bars.hpp"
#include "rangevol/simd/batch.hpp"

namespace rangevol {

class History {
 public:
  void restart(Index kept, Index first_row) {
    kept_ = round_up(kept, kLanes);
    first_row_ = first_row;
    size_ = 0;
  }

  // May forget all but the last `kept` rows.
  void trim() {
    if (size_ < 2 * kept_ + kChunk) return;
    std::copy_n(values_.data() + size_ - kept_, kept_, values_.data());
    first_row_ += size_ - kept_;
    size_ = kept_;
  }

  // Room for the next rows, and a batch more.
  double* extend(Index count) {
    const auto needed = static_cast<std::size_t>(size_ + count + kLanes);
    if (values_.size() < needed) values_.resize(std::max<std::size_t>(needed, kChunk + kLanes));
    size_ += count;
    return values_.data() + size_ - count;
  }

  void drop_last() { --size_; }

  const double* at(Index row) const { return values_.data() + (row - first_row_); }

 private:
  Buffer values_;
  Index kept_ = 0, first_row_ = 0, size_ = 0;
};

class BarHistory {
 public:
  void restart(FieldSet fields, Index kept, Index first_row) {
    fields_ = fields;
    for (History& history : histories_) history.restart(kept, first_row);
  }

  void append(const Bars& bars) {
    for (int name = 0; name < field::kCount; ++name) {
      if (contains(fields_, name)) {
        histories_[name].trim();
        std::copy_n(bars[name], bars.size, histories_[name].extend(bars.size));
      }
    }
  }

  void drop_last() {
    for (int name = 0; name < field::kCount; ++name) {
      if (contains(fields_, name)) histories_[name].drop_last();
    }
  }

  Bars rows(Index begin, Index end) const {
    Bars bars{{}, end - begin};
    for (int name = 0; name < field::kCount; ++name) {
      if (contains(fields_, name)) bars.fields[name] = histories_[name].at(begin);
    }
    return bars;
  }

  // The window that ends at `row`.
  Bars window(Index row, Index length) const {
    return rows(std::max<Index>(row + 1 - length, 0), row + 1);
  }

 private:
  FieldSet fields_ = 0;
  History histories_[field::kCount];
};

}  // namespace rangevol
