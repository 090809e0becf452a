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

// One minute of the day.
struct Slot {
  double minute = 0;

  // In force today: the size of its bars against the day's average, the squared size that a pause
  // before it adds, and the bars that it usually has.
  double size = 1, pause = 0, usual_bars = 0;

  // Sums that fade from day to day.
  double sizes = 0, bars = 0;
  double squared_gaps = 0, gap_days = 0, days_since_pause = 0;
  double recent_days = 0, recent_bars = 0;

  Index first = 0;  // Where its bars begin in the usual day.

  template <class Visit>
  void each_number(Visit visit) {
    visit("minute", minute), visit("size", size), visit("pause", pause);
    visit("usual_bars", usual_bars), visit("sizes", sizes), visit("bars", bars);
    visit("squared_gaps", squared_gaps), visit("gap_days", gap_days);
    visit("days_since_pause", days_since_pause);
    visit("recent_days", recent_days), visit("recent_bars", recent_bars);
  }
};

class DayPattern {
 public:
  static constexpr Minute kDay = 1440;

  // Moves on to a bar, and returns its slot: none if it has no time, or is its day's only bar.
  Slot* enter(Minute time, const Model& model, std::span<const Horizon> horizons) {
    position_ = -1;
    if (time == kNoTime) return nullptr;
    const Minute elapsed = time - latest_;
    follows_pause_ = elapsed > std::max(interval_, kShortBreak);
    in_minute_ = elapsed == 0 ? in_minute_ + 1 : 1;
    latest_ = time;
    interval_ = elapsed;
    if (time < midnight_ || time >= midnight_ + kDay) {
      start_day(time, model, horizons);
      if (slots.empty()) return nullptr;
    } else {
      ++today_;
      if (elapsed < 0) cursor_ = 0;  // The clocks went back.
    }

    const auto minute = static_cast<double>(time - midnight_);
    while (cursor_ < slots.size() && slots[cursor_].minute < minute) ++cursor_;
    if (cursor_ == slots.size() || slots[cursor_].minute > minute) insert(minute);
    locate();
    return &slots[cursor_];
  }

  // The size expected of the latest bar, against the day's average.
  double size_at(const Slot& slot) const {
    return follows_pause_ ? std::sqrt(square(slot.size) + slot.pause) : slot.size;
  }

  // `move` and `size` are over the level, and over size_at(slot).
  void learn(Slot& slot, const Move& move, double size, const Model& model) const {
    if (follows_pause_) {
      const double expected = size_at(slot);
      slot.squared_gaps += square(expected) * std::min(square(move.gap), model.square_cap);
      slot.days_since_pause = 0;
      // The gap has been counted apart, and without a range nothing else is known.
      const double range = move.range * expected / slot.size;
      size = range > 0 && range < kMisprint ? range : 1;
    }
    slot.sizes += slot.size * std::min(size, model.day_cap);
    slot.bars += 1;
    slot.recent_bars += 1;
    slot.recent_days += in_minute_ == 1;
    slot.gap_days += in_minute_ == 1;
  }

  // The mean squared size of the bars that usually come next, for the horizon of this number.
  double ahead(std::size_t horizon) const {
    if (position_ < 0) return 1;
    const Reach& reach = reaches_[horizon];
    return (reach.whole_days + (totals_[position_ + reach.rest] - totals_[position_])) *
           reach.per_bar;
  }

  template <class Visit>
  void each_number(Visit visit) {
    visit("latest", latest_), visit("interval", interval_), visit("midnight", midnight_);
    visit("in_minute", in_minute_), visit("bars_today", today_), visit("bars_a_day", bars_a_day_);
    visit("position", position_);
  }

  // After each_number and `slots` were given saved values. Throws if they cannot be right.
  void restore(std::span<const Horizon> horizons);

  std::vector<Slot> slots;  // In order of time.

 private:
  static constexpr Minute kShortBreak = 30;

  // A horizon, as whole usual days and a rest.
  struct Reach {
    double whole_days, per_bar;
    Index rest;
  };

  void locate() {
    if (totals_.empty()) return;
    const Slot& slot = slots[cursor_];
    position_ = slot.first + std::min(in_minute_, static_cast<Index>(slot.usual_bars));
  }

  void start_day(Minute time, const Model& model, std::span<const Horizon> horizons);
  void insert(double minute);
  void revise(const Model& model);
  void lay_out(std::span<const Horizon> horizons);

  Minute latest_ = 0, interval_ = 0, midnight_ = -kDay * kDay * kDay * kDay;
  Index in_minute_ = 0, today_ = 1;
  double bars_a_day_ = 1;

  bool follows_pause_ = false;
  std::size_t cursor_ = 0;
  Index position_ = -1;         // The usual day's bars up to and with the latest; -1 if unknown.
  std::vector<double> totals_;  // Running totals of squared sizes over two usual days.
  std::vector<Reach> reaches_;
};

}  // namespace rangevol::forecast
