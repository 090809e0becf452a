// A closed form over a sliding window, at a cost a bar that does not depend on the window.
#pragma once

#include "rangevol/estimators/blend.hpp"
#include "rangevol/estimators/roller.hpp"
#include "rangevol/windows/sliding_spread.hpp"

namespace rangevol {

class ClosedFormRoller final : public Roller {
 public:
  explicit ClosedFormRoller(const Settings& settings) : settings_(settings), blend_(settings) {}

  void restart(Index first_row, Index end_row) override;
  void warm(const Bars& bars) override;
  void push(const Bars& bars, const Outputs& outputs, Faults&) override;

  // The variance per bar, not its scaled root.
  void push_variances(const Bars& bars, double* variances);

 private:
  template <class Finish>
  void blend(Index count, double* target, Finish finish);

  const Settings& settings_;
  const Blend blend_;
  SlidingCount usable_;
  SlidingSum moved_, term_sum_, gap_squares_sum_;
  SlidingSpread varied_, gap_;
  ChunkArray counts_, moved_counts_, terms_, gap_squares_, masked_;
  bool counts_vary_ = true;
};

}  // namespace rangevol
