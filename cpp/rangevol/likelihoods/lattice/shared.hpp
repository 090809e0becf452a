// The bars and the lattices of one likelihood, which the windows of a list share.
#pragma once

#include "rangevol/likelihoods/lattice/lattice.hpp"
#include "rangevol/windows/sample.hpp"

namespace rangevol::likelihoods::lattice {

class Shared {
 public:
  explicit Shared(const Settings& settings);

  const Model model;

  // Each is null where the model has no use for it.
  std::unique_ptr<Lattice> scores, long_scores;  // Hermite's pieces, about zero drift.
  std::unique_ptr<Lattice> points, tangents;     // Lagrange's, about any.
  std::unique_ptr<Lattice> spreads;

  // Returns the number of a new user.
  int join();

  void restart(Index first_row);
  // Each user gives the same bars, and says which row is the oldest that it still needs.
  void append(const Bars& bars, Index first_row, int user, Index oldest);
  void drop_last();

  const BarHistory& bars() const { return bars_; }
  Sample window(const Frame& frame, Index offset) const {
    return {bars_.rows(frame.start(offset), frame.first_row + offset + 1), frame.window};
  }
  Index oldest() const { return oldest_; }

 private:
  std::array<Lattice*, 5> lattices() const {
    return {scores.get(), long_scores.get(), points.get(), tangents.get(), spreads.get()};
  }

  BarHistory bars_;
  std::vector<Index> oldest_by_user_;
  Index oldest_ = 0;
};

}  // namespace rangevol::likelihoods::lattice
