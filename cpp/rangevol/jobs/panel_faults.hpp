// Gathers the faults that threads find in pieces of symbols into one account of the call.
#pragma once

#include <map>
#include <mutex>

#include "rangevol/bars/faults.hpp"
#include "rangevol/jobs/panel.hpp"

namespace rangevol {

class PanelFaults {
 public:
  explicit PanelFaults(const Panel& panel) : panel_(panel) {}

  void add(Index symbol, const Faults& faults) {
    if (faults.is_empty()) return;
    const std::lock_guard lock(mutex_);
    by_symbol_[symbol].merge(faults);
  }

  // With the caller's row numbers.
  Faults total() {
    Faults total;
    for (auto& [symbol, faults] : by_symbol_) {
      faults.check_labels(panel_.size(symbol));
      for (Tally& tally : faults.tallies) {
        if (tally.count) tally = {tally.count, panel_.input_row(symbol, tally.row), symbol};
      }
      total.merge(faults);
    }
    return total;
  }

 private:
  const Panel& panel_;
  std::mutex mutex_;
  std::map<Index, Faults> by_symbol_;
};

}  // namespace rangevol
