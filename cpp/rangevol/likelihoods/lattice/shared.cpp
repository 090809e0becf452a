#include "rangevol/likelihoods/lattice/shared.hpp"

namespace rangevol::likelihoods::lattice {

Shared::Shared(const Settings& settings) : model(settings) {
  const bool expands = expands_drift(model);
  const auto of_points = [&](int order) {
    return std::make_unique<Lattice>(Lagrange(), make_point_kernel(model, order), order + 1,
                                     order + 1, kPointSpacing, settings.window);
  };
  if (expands || model.uses_cells) points = of_points(expands ? kPointOrder : 0);
  if (expands) tangents = of_points(1);
  if (model.uses_cells) return;

  const auto of_curves = [&](std::unique_ptr<Kernel> kernel, int functions, int singly_weighted) {
    return std::make_unique<Lattice>(Hermite(), std::move(kernel), functions, singly_weighted,
                                     hermite_spacing(model), settings.window);
  };
  if (model.has_close()) {
    scores = of_curves(make_close_kernel(model, false), 1, 1);
    if (!settings.diagnose) return;
    spreads = of_curves(make_close_kernel(model, true), with_close::kCount, with_close::kZ);
    return;
  }
  const auto of_order = [&](int order) {
    return of_curves(make_high_low_kernel(model, order), order + 1, order + 1);
  };
  scores = of_order(expands ? kShortOrder : 0);
  if (expands) long_scores = of_order(kLongOrder);
  if (!settings.diagnose) return;
  const auto of_spreads = [&]<class Names>(Names) {
    return of_curves(make_high_low_spread_kernel(model), Names::kCount, Names::kXx);
  };
  spreads = expands ? of_spreads(WithoutClose<kSpreadOrder>()) : of_spreads(WithoutClose<0>());
}

int Shared::join() {
  oldest_by_user_.push_back(0);
  return static_cast<int>(oldest_by_user_.size()) - 1;
}

void Shared::restart(Index first_row) {
  for (Lattice* lattice : lattices()) {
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
  for (Lattice* lattice : lattices()) {
    if (lattice) lattice->forget(bars_.end_row());
  }
}

}  // namespace rangevol::likelihoods::lattice
