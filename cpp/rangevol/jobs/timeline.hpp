// Turns a panel's times and periods into rows: where each window starts, and which are wanted.
#pragma once

#include <optional>

#include "rangevol/jobs/panel.hpp"
#include "rangevol/windows/window.hpp"

namespace rangevol {

// What windows may need to know of the caller's rows.
struct Schedule {
  std::span<const std::int64_t> times;  // For durations. They never fall within a symbol.
  std::int64_t tick = 1;                // Their unit, in nanoseconds.
  std::optional<std::span<const Index>> period_ends;  // Rising. Only these rows have results.
};

// One symbol's part of it, by the symbol's own rows.
struct Timeline {
  const std::int64_t* times = nullptr;  // A missing one is that of the row before.
  std::int64_t tick = 1;
  std::span<const Index> ends;
  const Index* places = nullptr;  // Of each end's result, from first_place.
  Index first_place = 0;

  // The first row of the window that ends at `row`.
  Index start(const Window& window, Index row) const;

  // The same for `count` rows from `begin`, padded to a whole chunk's last batch. `earliest` is no
  // later than the first of them.
  void write_starts(const Window& window, Index earliest, Index begin, Index count,
                    Index* starts) const;
};

class Timelines {
 public:
  Timelines(const Panel& panel, const Schedule& schedule);

  Timeline of(Index symbol) const;

 private:
  void gather_times();
  void sort_ends();

  const Panel& panel_;
  const Schedule& schedule_;
  std::vector<std::int64_t> times_;  // In the panel's order, unless the caller's will serve.
  std::vector<Index> ends_, places_;
  std::vector<Index> first_ends_;  // Of each symbol of a long table, and one more.
};

}  // namespace rangevol
