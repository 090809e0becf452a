// Where calendar periods, or runs of a label, end.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "rangevol/types.hpp"

namespace rangevol {

inline constexpr std::int64_t kMissingTime = std::numeric_limits<std::int64_t>::min();

enum class Period { kHour, kDay, kWeek, kMonth, kQuarter, kYear, kLabel };

// Times since 1970, which never fall within a symbol. For kLabel both are the labels: any order,
// and negative where missing.
struct Stamps {
  std::span<const std::int64_t> instants, wall;  // In UTC, and on their own clock.
  // A zone's clock is instead `wall` plus the shift that follows the changes up to that time.
  std::span<const std::int64_t> changes, shifts;
  std::int64_t tick = 1;  // In nanoseconds; it divides a day.
};

// The last stamped row of each period of each symbol, in order. `codes` is empty for one series.
std::vector<Index> period_ends(Period period, const Stamps& stamps,
                               std::span<const std::int32_t> codes, Index symbols);

}  // namespace rangevol
