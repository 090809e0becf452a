// The pattern of the day: how large bars are at each time, and which times usually come next.
//
// A day's bars are only added up. What they taught takes effect when the date changes, so a bar
// costs the same whatever the horizon and however many times a day has.
#pragma once

#include <span>
#include <vector>

#include "rangevol/forecast/level.hpp"
#include "rangevol/forecast/times.hpp"

namespace rangevol::forecast {

inline constexpr Index kPauseMemory = 7;  // Days, enough for a pause that comes each weekend.

// One minute of the day.
struct Slot {
  Minute minute = 0;

  // In force today: the size of its bars against the day's average, the squared size that a pause
  // before it adds, the bars that it usually has, and where they begin in the usual day.
  double size = 1, pause = 0;
  Index usual_bars = 0, first = 0;

  Index bars_today = 0, days_since_pause = kPauseMemory;

  // Sums that fade from day to day: slowly, and the last two quickly.
  double sizes = 0, bars = 0, squared_gaps = 0, gap_days = 0;
  double recent_days = 0, recent_bars = 0;

  template <class Visit>
  void each_number(Visit visit) {
    visit("minute", minute), visit("size", size), visit("pause", pause);
    visit("usual_bars", usual_bars), visit("bars_today", bars_today);
    visit("days_since_pause", days_since_pause), visit("sizes", sizes), visit("bars", bars);
    visit("squared_gaps", squared_gaps), visit("gap_days", gap_days);
    visit("recent_days", recent_days), visit("recent_bars", recent_bars);
  }
};

// Where a bar falls in the day.
struct Place {
  Slot* slot = nullptr;  // None if it has no time, or the bars are daily.
  bool follows_pause = false;

  // The size expected here, against the day's average.
  double size() const {
    return follows_pause ? std::sqrt(square(slot->size) + slot->pause) : slot->size;
  }

  // The bar's move and size come over the level and over size().
  void learn(const Move& move, double bar_size, const Model& model) const {
    if (follows_pause) [[unlikely]] {
      // A lone pause, such as a halt, will not come again. One before a new time probably will.
      if (slot->days_since_pause <= kPauseMemory) {
        slot->squared_gaps += square(size()) * std::min(square(move.gap), model.square_cap);
      }
      slot->days_since_pause = 0;
      // The gap has been counted apart, and without a range nothing else is known.
      const double range = move.range * size() / slot->size;
      bar_size = range > 0 && range < kMisprint ? range : 1;
    }
    slot->sizes += slot->size * std::min(bar_size, kDayCap);
  }
};

class DayPattern {
 public:
  // Moves on to the next bar.
  Place enter(Minute time, const Model& model, std::span<const Horizon> horizons) {
    position_ = kNowhere;
    if (time == kNoTime) return {};
    const Minute elapsed = time - latest_;
    const bool follows_pause = elapsed > std::max(interval_, kShortBreak);
    latest_ = time;
    interval_ = elapsed;
    if (time < midnight_ || time >= midnight_ + kDay) {
      if (!start_day(time)) return {};
      revise(model, horizons);
    }
    ++today_;

    const Minute minute = time - midnight_;
    if (next_ == slots.size() || slots[next_].minute != minute) [[unlikely]]
      seek(minute);
    Slot& slot = slots[next_++];
    ++slot.bars_today;
    if (!totals_.empty()) position_ = slot.first + std::min(slot.bars_today, slot.usual_bars);
    return {&slot, follows_pause};
  }

  // The mean squared size of the bars that usually come next, for the horizon of this number.
  double ahead(std::size_t horizon) const {
    if (position_ == kNowhere) return 1;
    const auto& [whole_days, per_bar, rest] = reaches_[horizon];
    return (whole_days + (totals_[position_ + rest] - totals_[position_])) * per_bar;
  }

  template <class Visit>
  void each_number(Visit visit) {
    visit("latest", latest_), visit("interval", interval_), visit("midnight", midnight_);
    visit("bars_today", today_), visit("bars_a_day", bars_a_day_), visit("position", position_);
  }

  // After each_number and `slots` were given saved values. Throws if they cannot be right.
  void restore(std::span<const Horizon> horizons);

  std::vector<Slot> slots;  // In order of time.

 private:
  static constexpr Minute kDay = 1440, kShortBreak = 30;
  static constexpr Index kNowhere = -1;

  // A horizon, as whole usual days and a rest.
  struct Reach {
    double whole_days, per_bar;
    Index rest;
  };

  // False for daily bars. They have no pattern, though their time may move or a date come twice.
  bool start_day(Minute time) {
    midnight_ = time - (time % kDay + kDay) % kDay;
    bars_a_day_ += (static_cast<double>(today_) - bars_a_day_) / 4;
    const bool is_intraday = bars_a_day_ > 1.5;
    today_ = is_intraday ? 0 : 1;
    next_ = 0;
    if (is_intraday) return true;
    slots.clear();
    totals_.clear();
    return false;
  }

  void seek(Minute minute);
  void revise(const Model& model, std::span<const Horizon> horizons);
  void lay_out(std::span<const Horizon> horizons);

  Minute latest_ = 0, interval_ = 0, midnight_ = kNoTime;
  Index today_ = 1;
  double bars_a_day_ = 1;

  std::size_t next_ = 0;        // The slot that is likeliest for the next bar.
  Index position_ = kNowhere;   // The usual day's bars up to and with the latest.
  std::vector<double> totals_;  // Running totals of squared sizes over two usual days.
  std::vector<Reach> reaches_;
};

}  // namespace rangevol::forecast
