// One node of the lattice: a sigma, and the running totals of the terms that bars have there.
//
// Terms are rounded to whole multiples of a small unit, so their totals are exact. A window is then
// a difference of two totals: nothing is left of a bar that has gone, and the bits do not depend on
// where the totals began. Only the stretches of rows that some window needs are filled.
#pragma once

#include <set>
#include <vector>

#include "rangevol/simd/math.hpp"

namespace rangevol::likelihoods::lattice {

// Rows are evaluated in groups of this many, counted from row 0.
inline constexpr Index kGroup = kFloatLanes;

constexpr Index group_start(Index row) { return row / kGroup * kGroup; }

struct Stretch {
  Index begin, end;
};

// Log sigma is `number` spacings, and the drift is centre + unit * sigma * t. A unit of zero asks
// only for the tangent in the drift, with a unit of one.
struct Site {
  int number;
  float centre, unit;

  bool operator==(const Site&) const = default;
};

// Exponential weights cannot be subtracted exactly. So the rows are cut into blocks of a few
// half-lives, terms are scaled up from their block's start, and a window adds up its blocks' parts.
struct Ageing {
  double rate = 0;  // Minus the log of the decay.
  Index block = 0;  // A power of two.
  double block_decay = 1;
};

// How a lattice keeps its terms.
struct Format {
  int terms;
  int singly_weighted;  // The terms after so many take the squares of the weights.
  double fineness;      // Units in one.
  double limit;         // Beyond this a bar's terms would spoil the exactness of the totals.
  Ageing ageing;
};

// The windows that end at a group of consecutive rows.
struct Spans {
  Index end;    // The row after lane 0's window.
  Index start;  // Lane 0's first row, if each lane's is the next,
  bool is_consecutive;
  std::int64_t starts[kGroup];  // and if not, each lane's.

  // With weights: the blocks that begin inside, and for each power of the weights that of the last
  // block's first row.
  Index first_boundary, last_boundary;
  Halves first_rows;
  Halves weight[2];

  Index start_of(Index lane) const { return is_consecutive ? start + lane : starts[lane]; }
};

class Node {
 public:
  explicit Node(const Format& format) : format_(format) {}

  Site site{};

  void clear();
  bool is_wanted() const { return !wanted_.empty(); }
  Index last_covered() const { return covered_.empty() ? -1 : covered_.back().end; }

  // Calls must come in roughly rising order.
  RANGEVOL_INLINE void want(Index begin, Index end) {
    begin = group_start(begin);
    if (wanted_.empty() || begin > wanted_.back().end) return wanted_.push_back({begin, end});
    wanted_.back() = {std::min(wanted_.back().begin, begin), std::max(wanted_.back().end, end)};
  }

  // Has evaluate(stretch) add the wanted groups that are missing. The bars end at end_row, and no
  // window will again hold one before `oldest`.
  template <class Evaluate>
  void fill(Index oldest, Index end_row, Evaluate evaluate) {
    make_room(oldest);
    for (const Stretch& wanted : wanted_) {
      const Index end = round_up(wanted.end, kGroup);
      for (std::size_t k = stretch_from(wanted.begin); covered_[k].end < end;) {
        const bool joins = k + 1 < covered_.size() && covered_[k + 1].begin <= end;
        const Stretch missing{covered_[k].end, joins ? covered_[k + 1].begin : end};
        prepare(missing, joins);
        evaluate(missing);
        if (!joins) {
          // A group that lacks bars will be evaluated again.
          covered_[k].end = std::min(end, group_start(end_row));
          break;
        }
        join(k);
      }
    }
    wanted_.clear();
  }

  // The bar of this row, the last, is taken back.
  void forget(Index row);

  // The terms of the group at `row`, whose totals so far are in place. V is Floats or Halves.
  template <class V, std::size_t Terms>
  RANGEVOL_INLINE void add(Index row, const std::array<V, Terms>& terms, LaneSet observed) {
    Floats size = 0.0f;
    RANGEVOL_UNROLL
    for (const V& term : terms) size += abs(as_floats(term));
    const LaneSet sound = observed & lanes_of(size < Floats(format_.limit));
    if (sound != observed) [[unlikely]] {
      mark_broken(row, observed & ~sound);
    }
    const FloatMask mask = float_mask(sound);
    const Floats weight = format_.ageing.rate > 0 ? growth(row) : Floats(1.0f);
    Floats scale = weight * format_.fineness;
    double* total = totals(0) + row;
    const Index stride = stride_;
    const std::size_t singly_weighted = format_.singly_weighted;
    for (std::size_t term = 0; term < Terms; ++term, total += stride) {
      if (term == singly_weighted) scale *= weight;
      accumulate(total, in_units(terms[term], scale, mask));
    }
  }

  // A term's sums over the windows, in units. Lanes that were not wanted hold anything.
  RANGEVOL_NOINLINE Halves sum(int term, const Spans& spans) const;

  // The same for consecutive windows of equal weights, with the addresses worked out once.
  struct PlainSums {
    const double *ends, *starts;
    Index stride;

    RANGEVOL_INLINE Halves operator()(int term) const {
      const double *after = ends + term * stride, *before = starts + term * stride;
      return {load(after) - load(before), load(after + kLanes) - load(before + kLanes)};
    }
  };
  RANGEVOL_INLINE PlainSums plain_sums(const Spans& spans) const {
    return {totals(0) + spans.end, totals(0) + spans.start, stride_};
  }

  // The windows that hold a bar whose terms were too large, or no numbers.
  RANGEVOL_INLINE LaneSet broken_lanes(const Spans& spans) const {
    return broken_.empty() ? 0 : find_broken(spans);
  }

 private:
  // The totals after a group's rows are aligned.
  static Index offset_of(int term, Index stride, Index origin) {
    return term * stride + 2 * kGroup - 1 - origin;
  }

  // Indexed by row: the total before that row.
  double* totals(int term) { return values_.data() + (offset_of(term, stride_, origin_)); }
  const double* totals(int term) const { return const_cast<Node*>(this)->totals(term); }

  RANGEVOL_INLINE static Floats as_floats(const Floats& x) { return x; }
  RANGEVOL_INLINE static Floats as_floats(const Halves& x) { return narrow(x); }

  RANGEVOL_INLINE static Halves in_units(const Floats& x, const Floats& scale,
                                         const FloatMask& mask) {
    return widen(keep(mask, nearbyint(x * scale)));
  }
  RANGEVOL_INLINE static Halves in_units(const Halves& x, const Floats& scale,
                                         const FloatMask& mask) {
    const Halves scales = widen(keep(mask, scale));
    return {keep(scales[0] > 0.0, nearbyint(x[0] * scales[0])),
            keep(scales[1] > 0.0, nearbyint(x[1] * scales[1]))};
  }

  RANGEVOL_INLINE static void accumulate(double* total, const Halves& units) {
    const Batch first = running_total(units[0]) + *total;
    store(total + 1, first);
    store(total + 1 + kLanes, running_total(units[1]) + last_lane(first));
  }

  RANGEVOL_INLINE Floats growth(Index row) const {
    const Ageing& ageing = format_.ageing;
    return exp((lane_numbers() + static_cast<double>(row & (ageing.block - 1))) * ageing.rate);
  }

  RANGEVOL_NOINLINE void make_room(Index oldest);
  std::size_t stretch_from(Index row);
  void prepare(const Stretch& missing, bool joins);
  void join(std::size_t k);
  RANGEVOL_NOINLINE void mark_broken(Index row, LaneSet lanes);
  RANGEVOL_NOINLINE LaneSet find_broken(const Spans& spans) const;

  const Format& format_;
  Buffer values_;
  Index origin_ = 0, stride_ = 0;
  // Each covered stretch's totals start from a base of its own.
  std::vector<Stretch> covered_, wanted_;
  std::vector<double> next_bases_;
  std::set<Index> broken_;
};

}  // namespace rangevol::likelihoods::lattice
