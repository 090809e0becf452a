#include "rangevol/forecast/day_pattern.hpp"

#include <stdexcept>

namespace rangevol::forecast {
namespace {

constexpr double kRecentKeep = 0.8;  // Which times are usual follows the last few days.
constexpr double kForgotten = 1e-3;  // A time that has not come for about 30 days.
constexpr double kPauseMemory = 7;   // Days, enough for a pause that comes each weekend.
constexpr double kMostInAMinute = 600;

}  // namespace

void DayPattern::start_day(Minute time, const Model& model, std::span<const Horizon> horizons) {
  midnight_ = time - (time % kDay + kDay) % kDay;
  bars_a_day_ += (static_cast<double>(today_) - bars_a_day_) / 4;
  today_ = 1;
  cursor_ = 0;
  // Daily bars have no pattern, though their time may move and a date may come twice.
  if (bars_a_day_ <= 1.5) {
    slots.clear();
    totals_.clear();
    return;
  }
  revise(model);
  lay_out(horizons);
}

void DayPattern::insert(double minute) {
  Slot slot{minute};
  slot.first = cursor_ < slots.size() ? slots[cursor_].first : std::ssize(totals_) / 2;
  slots.insert(slots.begin() + static_cast<Index>(cursor_), slot);
}

void DayPattern::revise(const Model& model) {
  double sizes = model.day_prior, bars = model.day_prior, most_days = 0, least_days = kInfinity;
  for (const Slot& slot : slots) {
    sizes += slot.sizes;
    bars += slot.bars;
    most_days = std::max(most_days, slot.recent_days);
    least_days = std::min(least_days, slot.recent_days);
  }
  if (least_days < kForgotten) {
    std::erase_if(slots, [](const Slot& slot) { return slot.recent_days < kForgotten; });
  }

  const double per_mean = bars / sizes, keep = 1 - model.day_rate;
  for (Slot& slot : slots) {
    slot.size = (slot.sizes * per_mean + model.day_prior) / (slot.bars + model.day_prior);
    if (++slot.days_since_pause > kPauseMemory) slot.squared_gaps = slot.gap_days = 0;
    slot.pause = slot.squared_gaps > 0
                     ? slot.squared_gaps * square(per_mean) / (kUsualRatio * slot.gap_days)
                     : 0;
    slot.usual_bars = 2 * slot.recent_days >= most_days;
    if (slot.recent_bars > 1.5 * slot.recent_days) {
      slot.usual_bars *= std::min(std::round(slot.recent_bars / slot.recent_days), kMostInAMinute);
    }
    slot.sizes *= keep, slot.bars *= keep, slot.squared_gaps *= keep, slot.gap_days *= keep;
    slot.recent_days *= kRecentKeep, slot.recent_bars *= kRecentKeep;
  }
}

void DayPattern::lay_out(std::span<const Horizon> horizons) {
  Index count = 0;
  for (Slot& slot : slots) {
    slot.first = count;
    count += static_cast<Index>(slot.usual_bars);
  }
  totals_.resize(count ? 2 * count + 1 : 0);
  if (count == 0) return;

  double total = 0;
  for (const Slot& slot : slots) {
    for (Index bar = 0; bar < static_cast<Index>(slot.usual_bars); ++bar) {
      totals_[slot.first + bar] = total;
      total += square(slot.size) + (bar == 0 ? slot.pause : 0);
    }
  }
  for (Index bar = 0; bar < count; ++bar) totals_[count + bar] = total + totals_[bar];
  totals_[2 * count] = 2 * total;

  reaches_.clear();
  for (const Horizon& horizon : horizons) {
    reaches_.push_back({static_cast<double>(horizon.bars / count) * total,
                        1 / static_cast<double>(horizon.bars), horizon.bars % count});
  }
}

void DayPattern::restore(std::span<const Horizon> horizons) {
  const auto is_sound = [](const Slot& slot) {
    return slot.usual_bars >= 0 && slot.usual_bars <= kMostInAMinute;
  };
  if (std::ssize(slots) <= kDay && std::ranges::all_of(slots, is_sound)) {
    lay_out(horizons);
    const Index last = totals_.empty() ? -1 : std::ssize(totals_) / 2;
    if (position_ <= last && in_minute_ >= 0) return;
  }
  throw std::invalid_argument("the saved pattern of the day is damaged");
}

}  // namespace rangevol::forecast
