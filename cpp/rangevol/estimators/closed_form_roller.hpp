// A closed form over a sliding window, at a cost a bar that does not depend on the window.
//
// Given a likelihood's settings it yields the gaps' part: their variance if they are added, else
// zero; and NaN either way where the bars are too few.
#pragma once

#include "rangevol/estimators/roller.hpp"
#include "rangevol/estimators/sliding_errors.hpp"
#include "rangevol/windows/sliding_size.hpp"
#include "rangevol/windows/sliding_spread.hpp"

namespace rangevol {

class ClosedFormRoller final : public Roller {
 public:
  explicit ClosedFormRoller(const Settings& settings);

  void restart(Index first_row, Index end_row) override;
  void warm(const Chunk& chunk) override;
  void push(const Chunk& chunk, const Outputs& outputs, Faults&) override;

  void resume(Index row) override;
  void fill(const Bars& bar) override { step_variance(bar, true); }
  double step(const Bars& bar, bool commit, Faults&) override {
    return settings_.scale * std::sqrt(step_variance(bar, commit));
  }

  // push() and step() for the variance per bar, not its scaled root.
  void push_variances(const Chunk& chunk, double* variances);
  double step_variance(const Bars& bar, bool commit);

  // push() with any scale: 1 for results per bar. The settings must diagnose.
  void push_diagnosed(const Chunk& chunk, const Outputs& outputs, double scale);

 private:
  // Calls start(sum) for each sliding sum that the blend uses.
  template <class Start>
  void each_sum(Start start);

  // Calls finish(offset, size, weights, variance, gap_variance) for each batch with wanted rows.
  template <bool Diagnoses, class Finish>
  void blend(const Chunk& chunk, Finish finish);

  const Settings& settings_;
  const Blend blend_;
  SlidingSize size_;
  SlidingSum moved_, term_sum_, gap_squares_sum_;
  SlidingSpread varied_, gap_;
  std::unique_ptr<SlidingErrors> errors_;
  ChunkArray usable_, moved_counts_, terms_, gap_squares_, masked_;
  Size latest_size_ = Size::of(kNaN);  // Of the last step, with its weights.
  Blend::Weights latest_weights_;
};

}  // namespace rangevol
