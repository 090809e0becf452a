// One bar's log likelihood and its derivatives. The score is the derivative in log sigma.
#pragma once

#include "rangevol/densities/high_low_expansion.hpp"
#include "rangevol/densities/quick_bridge.hpp"
#include "rangevol/likelihoods/model.hpp"

namespace rangevol::likelihoods {

// Without the close: the log density of the high and low.
template <class S, class T>
RANGEVOL_INLINE T high_low_likelihood(const Path<LanesOf<T>>& path, const T& mu,
                                      const S& inverse_sigma, const S& log_sigma) {
  const auto extremes = high_low::in_sigmas(path.high, -path.low, mu, inverse_sigma)
                            .widened(path.shortfall, path.shortfall);
  return high_low::density(extremes).logarithm() - 2.0 * log_sigma;
}

// Or, with a tick, the log probability of their cell. `fine` says where that is small enough to be
// taken at its centre.
template <class S, class T>
T high_low_likelihood(const Model& model, const Bar& bar, const T& mu, const S& inverse_sigma,
                      const S& log_sigma, const Mask& fine) {
  const auto untouched = [&] {
    return high_low_likelihood(model.path(bar), mu, inverse_sigma, log_sigma);
  };
  const Mask has_cell = Mask(model.uses_cells) & (bar.tick > 0.0);
  if (none(has_cell)) return untouched();
  const T cell = model.seen_probability(bar, mu, inverse_sigma, fine).logarithm();
  return all(has_cell) ? cell : select(has_cell, cell, untouched());
}

// With the close: log p0 + c^2 / 2v, as a series in the change of log sigma.
template <int Order, Lanes V>
RANGEVOL_INLINE Series<Order, V> shifted_bridge(const Path<V>& path, const V& sigma) {
  const auto moving = Series<Order, V>::growing(sigma, 1);
  const auto shift = moving * path.shortfall + path.padding;
  const V fixed = path.high - path.low + 2.0 * path.padding;
  const auto width = Series<Order, V>::growing(fixed / sigma, -1) + 2.0 * path.shortfall;
  return high_low_close::log_bridge_density(shift + path.upper_wick(), shift + path.lower_wick(),
                                            path.close, width);
}

// The same where the shortfall is zero.
template <Lanes V>
RANGEVOL_INLINE high_low_close::FixedBridge<V> fixed_bridge(const Path<V>& path) {
  return {path.upper_wick() + path.padding, path.lower_wick() + path.padding, path.close};
}

// The robust score is a smooth floor under the zero-drift score s:
//   (s - 6 + sqrt((s + 6)^2 + 16)) / 2 - 0.864090357,
// whose constant makes the mean zero at zero drift. Nothing cancels when it is taken as
// max(s, -6) plus this lift.
inline constexpr double kRobustFloor = -6;

template <int Order, Lanes V>
RANGEVOL_INLINE Series<Order, V> robust_lift(const Series<Order, V>& score) {
  static_assert(Order <= 2);
  constexpr double kHalfSoftness = 8, kCentring = 0.864090357;
  const V above = value_of(score) - kRobustFloor;
  const V height = min(abs(above), V(kIsSingle<V> ? 1e15 : 1e150));
  const V root = sqrt(square(height) + 2 * kHalfSoftness);
  const V bend = kHalfSoftness / (root * (root + height));
  const V inverse_root = bend * (root + height) * (1 / kHalfSoftness);
  Series<2, V> lift;
  lift.parts[0] = bend * root - kCentring;
  lift.parts[1] = select(above < 0.0, bend, -bend);
  lift.parts[2] = (0.5 * kHalfSoftness) * inverse_root * square(inverse_root);
  return lift.template truncated<Order>().of(score);
}

// What a bar with a close adds to the log likelihood and to the score, beside the close's own
// normal exponent. For the robust estimator the second is not the derivative of the first.
template <int Order, Lanes V>
struct BridgeTerms {
  using Curve = Series<Order, V>;
  Curve value, score;

  RANGEVOL_INLINE BridgeTerms(const Model& model, const Path<V>& path,
                              const Series<Order + 1, V>& bridge, const V& precision)
      : value(bridge.template truncated<Order>()), score(bridge.derivative()) {
    // Where the density vanishes, its ratio to the vanishing wick stands in for it.
    const V least_wick = min(path.upper_wick(), path.lower_wick()) + path.padding + path.shortfall;
    value = value - keep((path.close == 0.0) & (least_wick == 0.0),
                         V(std::log(2 * high_low_close::kShortestWick<V>)));
    if (model.kind == Likelihood::kRobust) {
      const Curve close_part = Curve::growing(square(path.close) * precision, -2);
      const Curve whole = score + close_part;
      score = select(value_of(whole) < kRobustFloor, kRobustFloor - close_part, score) +
              robust_lift(whole);
    }
    if (model.pads_bars) {
      const Curve offset = Curve::growing(path.offset * precision, -2);
      value = value - 0.5 * offset;
      score = score + offset;
    }
  }
};

}  // namespace rangevol::likelihoods
