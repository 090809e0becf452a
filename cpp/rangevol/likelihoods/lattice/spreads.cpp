#include "rangevol/likelihoods/lattice/spreads.hpp"

#include "rangevol/likelihoods/lattice/peak.hpp"

namespace rangevol::likelihoods::lattice {
namespace {

// A spread that is a smaller share of its own parts has lost its digits.
constexpr float kLeastShare = 0.03f;

// A bar's slopes are x = z - 2 beta l + time beta^2 and m = l - time beta, where its close and gap
// together last `time`.
RANGEVOL_INLINE FloatMask spread_with_close(
    const Model& model, const std::array<Hermite::Piece, with_close::kCount>& pieces,
    const RoughSums<Floats>& sums, const Floats& squared_weight, float half_spacing,
    const Floats& u, const Floats& inverse_sigma, const Floats& beta, Evaluation<Floats>& at) {
  using namespace with_close;
  const auto sum = [&](Name name) { return evaluate(pieces[name], u).value; };
  const Floats time = 1 / model.bar_time, timed = time * beta, shift = timed * beta;
  const Floats count = sums[rough::kCount];
  const Floats lead = (sums[rough::kLead] + sums[rough::kGap]) * inverse_sigma;
  at.log_likelihood = sum(kValue) + beta * lead - 0.5f * count * shift;
  at.xx = evaluate(pieces[kScore], u).first * (1 / half_spacing) + 4.0f * beta * lead -
          2.0f * count * shift;
  at.xm = 2.0f * (count * timed - lead);
  at.mm = -count * time;

  const Floats z = sum(kZ), l = sum(kL), zz = sum(kZz), zl = sum(kZl), ll = sum(kLl);
  const Floats x = z - 2.0f * beta * l + shift * squared_weight;
  const Floats xz = zz - 2.0f * beta * zl + shift * z, xl = zl - 2.0f * beta * ll + shift * l;
  at.spread_xx = xz - 2.0f * beta * xl + shift * x;
  at.spread_xm = xl - timed * x;
  at.spread_mm = ll - timed * (2.0f * l - timed * squared_weight);
  return (at.spread_xx > kLeastShare * (zz + 4.0f * square(beta) * ll)) &
         (FloatMask(!model.is_free()) | (at.spread_mm > kLeastShare * ll));
}

template <int Order>
RANGEVOL_INLINE FloatMask spread_without_close(
    const std::array<Hermite::Piece, WithoutClose<Order>::kCount>& pieces, float half_spacing,
    const Floats& u, const Floats& t, const Floats& unit, Evaluation<Floats>& at) {
  using Names = WithoutClose<Order>;
  constexpr int kPowers = Names::kSpreadPowers;
  const Slopes slopes =
      slopes_at<Order>(pieces[0], &pieces[Names::kValue + 1], half_spacing, u, t, 1.0f / unit);
  at.log_likelihood = evaluate(pieces[Names::kValue], u).value + slopes.value;
  at.xx = slopes.xx;
  at.xm = slopes.xm;
  at.mm = slopes.mm;

  Floats sums[3] = {0.0f, 0.0f, 1.0f}, tails[3] = {0.0f, 0.0f, 0.0f}, parts[3] = {0.0f, 0.0f, 0.0f};
  for (int pair = 0; pair < (Order > 0 ? 3 : 1); ++pair) {
    Floats power = 1.0f;
    sums[pair] = 0.0f;
    for (int n = 0; n < kPowers; ++n, power *= t) {
      const Floats term = power * evaluate(pieces[Names::kXx + pair * kPowers + n], u).value;
      sums[pair] += term;
      parts[pair] += abs(term);
      if (Order > 0 && n >= kPowers - 2) tails[pair] += abs(term);
    }
  }
  // The last two powers' parts in the curvatures stand for those left out.
  Floats last = 0.0f;
  if constexpr (Order > 0) {
    const auto size = [&](int n) { return abs(evaluate(pieces[Names::kValue + n], u).value); };
    last = (size(Order) * abs(t) + 0.25f * size(Order - 1)) * abs(t) * square(square(t));
  }
  const FloatMask has_converged =
      (last * square(t) < -3e-6f * at.xx) & (56.0f * last <= -7e-5f * square(unit) * at.mm);
  static_assert(Order == 0 || Order == 8);
  at.spread_xx = sums[0];
  at.spread_xm = sums[1];
  at.spread_mm = sums[2];
  return (sums[0] > kLeastShare * parts[0]) & (sums[2] > kLeastShare * parts[2]) &
         (tails[0] < 2e-4f * sums[0]) & (tails[2] < 2e-4f * sums[2]) & has_converged &
         (abs(t) <= kDriftReach);
}

}  // namespace

RANGEVOL_KERNEL void find_spreads(Shared& shared, const Frame& frame, const WindowSums& sums,
                                  const double* squared_weights, std::span<const Solutions> groups,
                                  Spreads* spreads) {
  const Model& model = shared.model;
  Placing placings[kChunk / kGroup];
  for (std::size_t g = 0; g < groups.size(); ++g) {
    const Solutions& group = groups[g];
    spreads[g].known = 0;
    placings[g].lanes = shared.spreads ? group.solved & ~group.off_centre : 0;
    if (placings[g].lanes && expands_drift(model))
      placings[g].lanes &= lanes_of(group.count >= kFewForErrors);
    if (!placings[g].lanes) continue;
    placings[g].number = floor(group.log_sigma() * (1 / shared.spreads->spacing));
    placings[g].centre = 0.0f;
    placings[g].unit = unit_at_zero(model, group.count);
  }
  if (!shared.spreads) return;

  const float spacing = shared.spreads->spacing;
  const auto visit = [&]<int Functions, int Order>() {
    const auto one_group = [&](Index g, const auto& pieces, LaneSet broken) {
      const Solutions& group = groups[g];
      const Placing& placing = placings[g];
      const Floats middle = (placing.number + 0.5f) * spacing;
      const Floats u = ((group.base - middle) + group.offset) * (2 / spacing);
      const Floats inverse_sigma = exp(-group.log_sigma()), beta = group.drift * inverse_sigma;
      const Floats squared_weight = load_floats(squared_weights + g * kGroup);
      Evaluation<Floats>& at = spreads[g].at;
      FloatMask known;
      if constexpr (Order < 0) {
        known = spread_with_close(model, pieces, sums.at<Floats>(g * kGroup), squared_weight,
                                  0.5f * spacing, u, inverse_sigma, beta, at);
      } else {
        known = spread_without_close<Order>(pieces, 0.5f * spacing, u, beta / placing.unit,
                                            placing.unit, at);
      }
      spreads[g].known =
          placing.lanes & ~broken & lanes_of(known & at.has_clear_spread(model, squared_weight));
    };
    shared.spreads->visit<Hermite, Functions>(frame, {placings, groups.size()}, shared.bars(),
                                              shared.oldest(), one_group);
  };
  if (model.has_close()) return visit.operator()<with_close::kCount, -1>();
  if (!expands_drift(model)) return visit.operator()<WithoutClose<0>::kCount, 0>();
  visit.operator()<WithoutClose<kSpreadOrder>::kCount, kSpreadOrder>();
}

}  // namespace rangevol::likelihoods::lattice
