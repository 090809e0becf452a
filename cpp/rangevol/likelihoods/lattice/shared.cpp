#include "rangevol/likelihoods/lattice/shared.hpp"

namespace rangevol::likelihoods::lattice {

Shared::Shared(const Settings& settings) : model(settings) {
  const bool expands = expands_drift(model);
  const int functions = expands ? kDriftOrder + 1 : 1;
  const double spacing = hermite_spacing(model);
  const Window& window = settings.window;
  if (expands || model.uses_cells) {
    const int powers = expands ? kPointOrder + 1 : 1;
    points = std::make_unique<Lattice>(Lagrange(), make_point_kernel(model), powers, powers,
                                       kPointSpacing, window);
  }
  if (model.uses_cells) return;
  scores = std::make_unique<Lattice>(Hermite(), make_score_kernel(model), functions, functions,
                                     spacing, window);
  if (!settings.diagnose) return;
  const auto [all, singly_weighted] =
      model.has_close() ? std::array<int, 2>{with_close::kCount, with_close::kZ}
      : expands ? std::array{WithoutClose<kDriftOrder>::kCount, WithoutClose<kDriftOrder>::kXx}
                : std::array{WithoutClose<0>::kCount, WithoutClose<0>::kXx};
  spreads = std::make_unique<Lattice>(Hermite(), make_spread_kernel(model), all, singly_weighted,
                                      spacing, window);
}

int Shared::join() {
  oldest_by_user_.push_back(0);
  return static_cast<int>(oldest_by_user_.size()) - 1;
}

void Shared::restart(Index first_row) {
  for (Lattice* lattice : {scores.get(), points.get(), spreads.get()}) {
    if (lattice) lattice->restart();
  }
  oldest_ = group_start(first_row);
  std::ranges::fill(oldest_by_user_, oldest_);
  // Missing bars lead up to a start within a group.
  std::array<double, kGroup> missing;
  missing.fill(kNaN);
  Bars lead{{}, first_row - oldest_};
  lead.fields.fill(missing.data());
  bars_.restart(model.fields, oldest_);
  bars_.append(lead, oldest_);
}

void Shared::append(const Bars& bars, Index first_row, int user, Index oldest) {
  oldest_by_user_[user] = std::max(oldest_by_user_[user], group_start(oldest));
  oldest_ = std::ranges::min(oldest_by_user_);
  if (first_row == bars_.end_row()) bars_.append(bars, oldest_);
}

void Shared::drop_last() {
  bars_.drop_last();
  for (Lattice* lattice : {scores.get(), points.get(), spreads.get()}) {
    if (lattice) lattice->forget(bars_.end_row());
  }
}

}  // namespace rangevol::likelihoods::lattice
