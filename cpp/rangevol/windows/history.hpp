// The latest rows of a series, kept contiguous so that any recent window is a plain array.
#pragma once

#include <algorithm>

#include "rangevol/bars/bars.hpp"
#include "rangevol/simd/batch.hpp"

namespace rangevol {

class History {
 public:
  void restart(Index first_row) {
    first_row_ = first_row;
    size_ = 0;
  }

  // May forget the rows before `row`.
  RANGEVOL_INLINE void forget_before(Index row) {
    const Index spent = (row - first_row_) / kLanes * kLanes, kept = size_ - spent;
    if (spent < kept + kChunk) return;
    std::copy_n(rows() + spent, kept, rows());
    first_row_ += spent;
    size_ = kept;
  }

  // Room for the next rows. A batch may be read or written before the start, and two past the end.
  RANGEVOL_INLINE double* extend(Index count) {
    const auto needed = static_cast<std::size_t>(size_ + count + 3 * kLanes);
    if (values_.size() < needed) values_.resize(std::max<std::size_t>(needed, kChunk + 3 * kLanes));
    size_ += count;
    return rows() + size_ - count;
  }

  void drop_last() { --size_; }

  Index first_row() const { return first_row_; }
  Index end_row() const { return first_row_ + size_; }
  const double* at(Index row) const { return values_.data() + kLanes + (row - first_row_); }

 private:
  double* rows() { return values_.data() + kLanes; }

  Buffer values_;
  Index first_row_ = 0, size_ = 0;
};

class BarHistory {
 public:
  void restart(FieldSet fields, Index first_row) {
    fields_ = fields;
    end_row_ = first_row;
    for (History& history : histories_) history.restart(first_row);
  }

  // No row before `oldest` will be asked for again.
  void append(const Bars& bars, Index oldest) {
    for (int name = 0; name < field::kCount; ++name) {
      if (contains(fields_, name)) {
        histories_[name].forget_before(oldest);
        std::copy_n(bars[name], bars.size, histories_[name].extend(bars.size));
      }
    }
    end_row_ += bars.size;
  }

  void drop_last() {
    for (int name = 0; name < field::kCount; ++name) {
      if (contains(fields_, name)) histories_[name].drop_last();
    }
    --end_row_;
  }

  Index end_row() const { return end_row_; }

  Bars rows(Index begin, Index end) const {
    Bars bars{{}, end - begin};
    for (int name = 0; name < field::kCount; ++name) {
      if (contains(fields_, name)) bars.fields[name] = histories_[name].at(begin);
    }
    return bars;
  }

 private:
  FieldSet fields_ = 0;
  Index end_row_ = 0;
  History histories_[field::kCount];
};

}  // namespace rangevol
