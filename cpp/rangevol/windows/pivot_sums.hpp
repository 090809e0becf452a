// Sums over windows of any lengths whose ends never fall, without subtracting.
//
// A window is split at its pivot: its row with the most factors of two. The sums from each earlier
// row up to the pivot are made once, and the sum from the pivot on runs. So a row costs a constant
// on average, and the bits of a sum depend only on the window's own terms and row numbers.
#pragma once

#include <bit>
#include <vector>

#include "rangevol/windows/chunk.hpp"
#include "rangevol/windows/history.hpp"

namespace rangevol {

RANGEVOL_INLINE Index pivot_of(Index start, Index row) {
  if (start == 0) return 0;
  return row & -static_cast<Index>(std::bit_floor(static_cast<std::size_t>((start - 1) ^ row)));
}

// One window at a time, for only those that are asked about. Term{} is zero, and
// a.plus(b, weight) is a + weight * b.
template <class Term>
class PivotSum {
 public:
  void restart(double decay) {
    decay_ = decay;
    pivot_ = -1;
  }

  // term(i) gives any row of the window. The last may be asked about again with another term.
  template <class Source>
  RANGEVOL_INLINE Term sum(Index start, Index row, Source term) {
    if (const Index pivot = pivot_of(start, row); pivot != pivot_) open(start, pivot, term);
    for (; prefix_end_ < row; ++prefix_end_) {
      prefix_ = term(prefix_end_).plus(prefix_, decay_);
      age_ = aged(age_, decay_);
    }
    return term(row).plus(prefix_, decay_).plus(suffixes_[pivot_ - start], age_);
  }

 private:
  template <class Source>
  RANGEVOL_NOINLINE void open(Index start, Index pivot, Source term) {
    if (std::ssize(suffixes_) <= pivot - start) suffixes_.resize(pivot - start + 1);
    Term suffix = prefix_ = Term{};
    double weight = 1;
    for (Index count = 1; count <= pivot - start; ++count, weight = aged(weight, decay_)) {
      suffixes_[count] = suffix = suffix.plus(term(pivot - count), weight);
    }
    pivot_ = prefix_end_ = pivot;
    age_ = decay_;
  }

  std::vector<Term> suffixes_;  // By their number of rows.
  Term prefix_{};
  Index pivot_ = -1, prefix_end_ = 0;
  double decay_ = 1, age_ = 1;  // The weight at prefix_end_ of the row before the pivot.
};

// The same on whole batches, for Count series with equal weights.
template <int Count>
class PivotSums {
 public:
  void restart() { pivot_ = -1; }

  // `terms` reach to the chunk's end. Writes the wanted rows alone.
  RANGEVOL_NOINLINE RANGEVOL_KERNEL void slide(const Chunk& chunk, const History* terms,
                                               const std::array<double*, Count> sums) {
    const Index* const starts = chunk.starts;
    const Index first_row = chunk.first_row;
    chunk.each_wanted([&](Index begin, Index end) {
      for (Index stop; begin < end; begin = stop) {
        const Index start = starts[begin], pivot = pivot_of(start, first_row + begin);
        if (pivot != pivot_) open(terms, start, pivot);
        // It serves until a rounder row comes, or the windows leave it behind.
        const Index limit = pivot ? std::min(end, pivot + (pivot & -pivot) - first_row) : end;
        stop = limit;
        if (starts[limit - 1] > pivot) {
          // Starts mostly rise by one a row.
          for (stop = std::min(limit - 1, begin + 1 + pivot - start); starts[stop] <= pivot;)
            ++stop;
          while (starts[stop - 1] > pivot) --stop;
        }

        alignas(64) double prefixes[Count][kChunk + 2 * kLanes];
        const Index origin = run(terms, first_row + begin, first_row + stop, prefixes) - first_row;
        const double* suffixes[Count];
        for (int n = 0; n < Count; ++n) suffixes[n] = suffixes_[n].data();
        const Index base = suffix_begin_;
        Index i = begin;
        for (; i + kLanes <= stop; i += kLanes) {
          RANGEVOL_UNROLL
          for (int n = 0; n < Count; ++n) {
            store(sums[n] + i,
                  load(&prefixes[n][i - origin]) + gather_from(suffixes[n], starts + i, base));
          }
        }
        for (; i < stop; ++i) {
          const Index place = starts[i] - base;
          for (int n = 0; n < Count; ++n) sums[n][i] = prefixes[n][i - origin] + suffixes[n][place];
        }
      }
    });
  }

 private:
  template <int Number>
  struct Only {
    static constexpr int lane(int) { return Number; }
  };

  RANGEVOL_INLINE static Batch gather_from(const double* values, const Index* rows, Index base) {
    return [&]<std::size_t... I>(std::index_sequence<I...>) {
      return Batch(values[rows[I] - base]...);
    }(std::make_index_sequence<kLanes>());
  }

  // Each lane plus all those before it, or all those after it.
  template <bool Backwards, int Rows = 1>
  RANGEVOL_INLINE static Batch scan(const Batch& x) {
    if constexpr (Rows == kLanes) {
      return x;
    } else {
      const Batch zero = 0.0;
      return scan<Backwards, 2 * Rows>(
          x + (Backwards ? delay<kLanes - Rows>(x, zero) : delay<Rows>(zero, x)));
    }
  }

  void open(const History* terms, Index start, Index pivot) {
    const Index size = round_up(pivot - start, kLanes);
    pivot_ = prefix_end_ = pivot;
    suffix_begin_ = pivot - size;
    double* suffixes[Count];
    const double* sources[Count];
    Batch later[Count];
    for (int n = 0; n < Count; ++n) {
      if (std::ssize(suffixes_[n]) <= size) suffixes_[n].resize(size + 1);
      suffixes[n] = suffixes_[n].data();
      sources[n] = terms[n].at(suffix_begin_);
      suffixes[n][size] = 0;
      later[n] = prefix_[n] = 0.0;
    }
    for (Index i = size - kLanes; i >= 0; i -= kLanes) {
      RANGEVOL_UNROLL
      for (int n = 0; n < Count; ++n) {
        const Batch own = scan<true>(load(sources[n] + i));
        store(suffixes[n] + i, own + later[n]);
        later[n] += pick_lanes<Only<0>>(own, own);
      }
    }
  }

  // The sums from the pivot to each of the rows [begin, end). Returns the row of the first stored.
  Index run(const History* terms, Index begin, Index end, double (*prefixes)[kChunk + 2 * kLanes]) {
    const Index origin = prefix_end_ + (begin - prefix_end_) / kLanes * kLanes;
    const Index skipped = origin - prefix_end_, whole = (end - origin) / kLanes * kLanes;
    const double* sources[Count];
    Batch earlier[Count];
    for (int n = 0; n < Count; ++n) {
      sources[n] = terms[n].at(origin);
      earlier[n] = prefix_[n];
    }
    for (Index i = -skipped; i < whole; i += kLanes) {
      RANGEVOL_UNROLL
      for (int n = 0; n < Count; ++n) {
        const Batch own = scan<false>(load(sources[n] + i));
        store(prefixes[n] + std::max<Index>(i, 0), own + earlier[n]);
        earlier[n] += pick_lanes<Only<kLanes - 1>>(own, own);
      }
    }
    for (int n = 0; n < Count; ++n) {
      store(prefixes[n] + whole, scan<false>(load(sources[n] + whole)) + earlier[n]);
      prefix_[n] = earlier[n];
    }
    prefix_end_ = origin + whole;
    return origin;
  }

  Batch prefix_[Count];  // Of the whole batches from the pivot to prefix_end_, in every lane.
  Buffer suffixes_[Count];
  Index pivot_ = -1, prefix_end_ = 0, suffix_begin_ = 0;
};

}  // namespace rangevol
