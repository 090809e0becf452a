// Which rows enter an estimate, and with what weights.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "rangevol/types.hpp"

namespace rangevol {

struct Window {
  // How far back from its last row a window reaches.
  enum class Reach { kWholeSample, kRows, kDuration, kPeriod };

  // No series is longer, and arithmetic on it cannot overflow.
  static constexpr Index kEndless = Index{1} << 60;
  // Weights fall no further, since subnormal numbers are slow.
  static constexpr double kLeastWeight = 1e-100;

  Reach reach = Reach::kWholeSample;
  Index rows = kEndless;        // The most that it holds.
  std::int64_t duration = 0;    // In nanoseconds: it holds the times in (t - duration, t].
  double decay = 1;             // A row's weight over the next one's. The last row has weight 1.
  bool at_period_ends = false;  // Only each period's last row has a result.

  static Window of_rows(Index rows) { return {.reach = Reach::kRows, .rows = rows}; }

  bool slides() const { return reach != Reach::kWholeSample; }
  bool is_fixed() const { return reach == Reach::kRows; }
  bool is_weighted() const { return decay != 1; }

  // The first row of the fixed window that ends at `row`.
  Index start(Index row) const { return std::max<Index>(row + 1 - rows, 0); }

  // The same rows, with each weight raised to a power.
  Window to_power(int power) const {
    Window raised = *this;
    raised.decay = 1;
    while (power-- > 0) raised.decay *= decay;
    return raised;
  }

  // Of all the rows of a fixed window.
  double total_weight() const {
    const double count = static_cast<double>(rows);
    if (!is_weighted()) return count;
    return std::expm1(count * std::log(decay)) / (decay - 1);
  }
};

RANGEVOL_INLINE double aged(double weight, double decay) {
  return std::max(weight * decay, Window::kLeastWeight);
}

}  // namespace rangevol
