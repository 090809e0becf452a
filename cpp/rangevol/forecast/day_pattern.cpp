#include "rangevol/forecast/day_pattern.hpp"

#include <stdexcept>

namespace rangevol::forecast {
namespace {

constexpr double kRecentKeep = 0.8;  // Which times are usual follows the last few days.
constexpr double kForgotten = 1e-3;  // A time that has not come for over a month.
constexpr Index kMostInAMinute = 600;

}  // namespace

RANGEVOL_NOINLINE void DayPattern::seek(Minute minute) {
  // Several bars in a minute, and one minute missed, are the common reasons.
  if (next_ > 0 && slots[next_ - 1].minute == minute) return void(--next_);
  if (next_ + 1 < slots.size() && slots[next_ + 1].minute == minute) return void(++next_);

  const auto found = std::ranges::lower_bound(slots, minute, {}, &Slot::minute);
  next_ = found - slots.begin();
  if (found != slots.end() && found->minute == minute) return;
  Slot slot{minute};
  slot.first = found != slots.end() ? found->first : std::ssize(totals_) / 2;
  slots.insert(found, slot);
}

RANGEVOL_NOINLINE void DayPattern::revise(const Model& model, std::span<const Horizon> horizons) {
  const double keep = 1 - model.day_rate;
  double sizes = kDayPrior, bars = kDayPrior, most_days = 0, least_days = kInfinity;
  for (Slot& slot : slots) {
    const auto today = static_cast<double>(slot.bars_today), came = std::min(today, 1.0);
    slot.bars_today = 0;
    slot.recent_days = kRecentKeep * slot.recent_days + came;
    slot.recent_bars = kRecentKeep * slot.recent_bars + today;
    slot.gap_days += came;
    bars += slot.bars += today;
    sizes += slot.sizes;
    most_days = std::max(most_days, slot.recent_days);
    least_days = std::min(least_days, slot.recent_days);
  }
  if (least_days < kForgotten) {
    std::erase_if(slots, [](const Slot& slot) { return slot.recent_days < kForgotten; });
  }

  const double per_mean = bars / sizes;
  for (Slot& slot : slots) {
    slot.size = (slot.sizes * per_mean + kDayPrior) / (slot.bars + kDayPrior);
    slot.sizes *= keep, slot.bars *= keep;
    if (++slot.days_since_pause > kPauseMemory || slot.squared_gaps == 0) {
      slot.pause = slot.squared_gaps = slot.gap_days = 0;
    } else {
      slot.pause = slot.squared_gaps * square(per_mean) / (kUsualRatio * slot.gap_days);
      slot.squared_gaps *= keep, slot.gap_days *= keep;
    }
    slot.usual_bars = 2 * slot.recent_days >= most_days;
    if (slot.recent_bars > 1.5 * slot.recent_days) {
      const auto usual = static_cast<Index>(slot.recent_bars / slot.recent_days + 0.5);
      slot.usual_bars *= std::clamp<Index>(usual, 1, kMostInAMinute);
    }
  }
  lay_out(horizons);
}

void DayPattern::lay_out(std::span<const Horizon> horizons) {
  Index count = 0;
  for (Slot& slot : slots) {
    slot.first = count;
    count += slot.usual_bars;
  }
  totals_.resize(count ? 2 * count + 1 : 0);
  if (count == 0) return;

  double total = 0, *next = totals_.data();
  for (const Slot& slot : slots) {
    if (slot.usual_bars == 0) continue;
    *++next = total += square(slot.size) + slot.pause;
    for (Index bar = 1; bar < slot.usual_bars; ++bar) *++next = total += square(slot.size);
  }
  for (Index bar = 1; bar <= count; ++bar) totals_[count + bar] = total + totals_[bar];

  reaches_.clear();
  for (const Horizon& horizon : horizons) {
    reaches_.push_back({static_cast<double>(horizon.bars / count) * total,
                        1 / static_cast<double>(horizon.bars), horizon.bars % count});
  }
}

void DayPattern::restore(std::span<const Horizon> horizons) {
  const auto is_sound = [](const Slot& slot) {
    return slot.usual_bars >= 0 && slot.usual_bars <= kMostInAMinute && slot.bars_today >= 0;
  };
  if (std::ssize(slots) <= kDay && std::ranges::all_of(slots, is_sound)) {
    lay_out(horizons);
    const Index last = totals_.empty() ? kNowhere : std::ssize(totals_) / 2;
    if (position_ >= kNowhere && position_ <= last) return;
  }
  throw std::invalid_argument("the saved pattern of the day is damaged");
}

}  // namespace rangevol::forecast
