// Newton's method on the pieces between two nodes, for a group of windows at once.
#pragma once

#include "rangevol/likelihoods/guess.hpp"
#include "rangevol/likelihoods/lattice/kernels.hpp"
#include "rangevol/likelihoods/lattice/pieces.hpp"
#include "rangevol/numerics/jet.hpp"

namespace rangevol::likelihoods::lattice {

// The estimated error in log sigma up to which a window counts as solved.
inline constexpr float kTolerance = 7e-7f;

// How far the pieces hold in u: the score's, and those that must be differentiated.
inline constexpr float kRootReach = 1.4f, kReach = 1.22f;
// Beyond this t, the rounding of the high powers tells.
inline constexpr float kDriftReach = 1.25f;

struct Problem {
  Floats middle;  // Log sigma halfway between the nodes.
  float half_spacing;
  Floats u, drift;      // The start.
  Floats centre, unit;  // As in Site.
  Floats reach;         // How far t may go.
  Floats count, pull;
  Floats gross_pull;  // Before its parts cancel.
  FloatMask lanes;
};

struct Peak {
  Floats offset;  // Log sigma, less the middle.
  Floats drift;
  Floats stiffness;  // Minus the curvature in mu / sigma.
  Floats error;      // In log sigma.
  FloatMask is_found;
  FloatMask is_beyond;  // It lies off the pieces, roughly where this says.
};

// Derivatives in x, the log of sigma, and m, the drift over the sigma of the point.
struct Slopes {
  Floats x, xx, m = 0.0f, xm = 0.0f, mm = 0.0f;
  Floats value = 0.0f;  // Without the power 0.
};

// `score` is the slope in x at t = 0, and powers[n - 1] the coefficient of t^n.
template <int Order, class Piece>
RANGEVOL_INLINE Slopes slopes_at(const Piece& score, const Piece* powers, float half_spacing,
                                 const Floats& u, const Floats& t, const Floats& inverse_unit) {
  const Horner at_zero = evaluate(score, u);
  const float per_x = 1 / half_spacing;
  if constexpr (Order == 0) {
    return {at_zero.value, at_zero.first * per_x};
  } else {
    // The sum, its slope in u and half its curvature in u, each as a function of t.
    const Horner top = evaluate(powers[Order - 1], u);
    Horner value{top.value}, slope{top.first}, bend{top.half_second};
    RANGEVOL_UNROLL
    for (int n = Order - 1; n >= 0; --n) {
      const Horner here = n > 0 ? evaluate(powers[n - 1], u) : Horner{0.0f};
      value.append(t, here.value);
      slope.append(t, here.first);
      bend.append(t, here.half_second);
    }
    // At a fixed drift, t falls as sigma grows.
    const Floats tt = 2.0f * value.half_second, xt = slope.first * per_x;
    const Floats across = xt - t * tt - value.first;
    return {at_zero.value + slope.value * per_x - t * value.first,
            (at_zero.first + bend.value * (2 * per_x)) * per_x - t * (across + xt),
            value.first * inverse_unit,
            across * inverse_unit,
            tt * square(inverse_unit),
            value.value};
  }
}

namespace detail {

inline constexpr int kMostSteps = 8;

// What rounding and the pieces leave in the sum of scores.
template <int Degree>
RANGEVOL_INLINE Floats score_error(const Model& model, const Series<Degree, Floats>& score,
                                   const Problem& problem) {
  Floats error = abs(score.parts[1]) * (3e-7f / problem.half_spacing) + 1e-6f * problem.count;
  // A padded bar's offset cancels part of its score, and leaves that part's rounding, which only
  // a few bars fail to average out.
  if (model.pads_bars) error += 1.2e-5f;
  // Cells are smooth to no known degree, so there the last powers tell.
  if constexpr (Degree == Lagrange::kDegree) {
    error += 0.02f * abs(score.parts[6]) + 0.003f * abs(score.parts[5]);
  }
  return error;
}

// Log sigma less its prior mean, which a float could not hold.
RANGEVOL_INLINE Floats from_prior_mean(const Model& model, const Floats& log_sigma) {
  const double mean = model.log_sigma_prior.mean, rounded = static_cast<float>(mean);
  return (log_sigma - rounded) - (mean - rounded);
}

// The normal terms: closes, pooled gaps and priors.
RANGEVOL_NOINLINE inline void add_normal_terms(const Model& model, const RoughSums<Floats>& sums,
                                               const Floats& middle, const Floats& offset,
                                               const Floats& sigma, const Floats& drift,
                                               Slopes& at) {
  using Both = Jet<2, 2, Floats>;
  const Both x = Both::variable(0, offset, 1.0f), mu = Both::variable(1, drift, sigma);
  const Both inverse_sigma = exp_of<1>(-x, 1.0f / sigma), beta = mu * inverse_sigma;
  const Floats& count = sums[rough::kCount];
  Both sum = constant<Both>(0);
  if (model.has_close()) sum = beta * (inverse_sigma * sums[rough::kLead] - beta * (0.5f * count));
  if (model.pools_gaps) {
    const auto gaps =
        gap_powers(model, count, sums[rough::kGap], sums[rough::kGapSquares], x, inverse_sigma);
    sum = sum + gaps[0] + beta * (gaps[1] + beta * gaps[2]);
  }
  if (const Belief& prior = model.log_sigma_prior) {
    sum = sum - 0.5 * square((x + from_prior_mean(model, middle)) * (1 / prior.deviation));
  }
  if (const Belief& prior = model.drift_prior; prior && model.is_free()) {
    sum = sum - 0.5 * square((mu - prior.mean) * (1 / prior.deviation));
  }
  at = {at.x + sum.first(0), at.xx + sum.second(0, 0), at.m + sum.first(1),
        at.xm + sum.second(0, 1), at.mm + sum.second(1, 1)};
}

// The terms left out of the drift's series, judged from how the last two pairs fall, and the
// rounding of the last one kept. `follows` is how t moves with x.
template <int Order, class Piece>
RANGEVOL_INLINE Floats truncation_error(const Piece* powers, const Problem& problem,
                                        const Floats& u, const Floats& t, const Floats& follows) {
  Floats power = 1.0f, pairs[2] = {0.0f, 0.0f};
  for (int n = 1; n < Order - 3; ++n) power *= abs(t);
  RANGEVOL_UNROLL
  for (int n = Order - 3; n <= Order; ++n, power *= abs(t)) {
    const Horner term = evaluate(powers[n - 1], u);
    pairs[n > Order - 2] += power * (abs(t * term.first) * (1 / problem.half_spacing) +
                                     float(n) * abs(follows * term.value));
  }
  const Floats ratio = 1.5f * pairs[1] / (pairs[0] + 1e-30f);
  return pairs[1] * max(ratio * max(square(ratio), Floats(1.0f)), Floats(0.15f)) +
         3e-6f * sqrt(problem.count) * power;
}

// What the powers' quintics leave in the slope in x: a share of their own last terms, in the shape
// of the derivative of (1 - u^2)^3.
template <int Order, class Piece>
RANGEVOL_INLINE Floats quintic_error(const Piece* powers, const Problem& problem, const Floats& u,
                                     const Floats& t) {
  Floats fourth = 0.0f, fifth = 0.0f;
  RANGEVOL_UNROLL
  for (int n = Order - 1; n >= 0; --n) {
    fourth = (fourth + powers[n].parts[4]) * t;
    fifth = (fifth + powers[n].parts[5]) * t;
  }
  const Floats shape = max(6.0f * abs(u) * square(1.0f - square(u)), Floats(1.0f));
  return shape * (0.08f * abs(fifth) + 0.01f * abs(fourth)) * (1 / problem.half_spacing);
}

}  // namespace detail

// Where the drift is known beforehand, so that it only adds its pull to the score. `falling` is
// 1 / v over its value in the middle.
template <int Degree>
RANGEVOL_INLINE Peak find_root(const Model& model, Series<Degree, Floats> score,
                               const Series<Degree, Floats>& falling, const Problem& problem) {
  const float half_spacing = problem.half_spacing;
  const Floats precision = exp(-2.0f * problem.middle), pull = problem.pull * precision;
  // Near a straight line the pull cancels most of the scores, and leaves their errors.
  const Floats error =
      detail::score_error(model, score, problem) + 6e-7f * problem.gross_pull * precision;
  score = score + falling * pull;
  if (model.pools_gaps) score.parts[0] -= problem.count;
  if (const Belief& prior = model.log_sigma_prior) {
    const double stiffness = 1 / square(prior.deviation);
    score.parts[0] -= detail::from_prior_mean(model, problem.middle) * stiffness;
    score.parts[1] -= half_spacing * stiffness;
  }

  // Halley's step, kept within twice Newton's, and then Newton's. The pieces are nearly straight,
  // so the first leaves about 0.003 times its cube, and the second 0.1 times its square.
  const Horner start = evaluate(score, problem.u);
  const Floats steep = square(start.first);
  const Floats target = problem.u - start.value * start.first /
                                        max(steep - start.value * start.half_second, 0.5f * steep);
  const Floats u = clip(target, Floats(-kRootReach), Floats(kRootReach));
  const Horner here = evaluate(score, u);
  const Floats inverse_slope = -1.0f / here.first, step = here.value * inverse_slope;
  const FloatMask falls = problem.lanes & (start.first < 0.0f) & (here.first < 0.0f);
  const FloatMask is_last = abs(step) < 0.003f;
  return {u * half_spacing + clip(step * half_spacing, Floats(-1.0f), Floats(1.0f)),
          problem.drift,
          0.0f,
          error * half_spacing * inverse_slope,
          falls & is_last,
          falls & ~is_last};
}

// Over sigma and the drift, or along a given drift. pieces[n] is the coefficient of t^n, except
// that the first is the score.
template <class Piece, std::size_t Functions>
RANGEVOL_NOINLINE RANGEVOL_KERNEL Peak find_peak(const Model& model,
                                                 const std::array<Piece, Functions>& pieces,
                                                 const Problem& problem,
                                                 const RoughSums<Floats>& sums) {
  constexpr int kOrder = Functions - 1;
  const float half_spacing = problem.half_spacing;
  const bool has_normal_terms = model.has_close() || model.pools_gaps || model.settings.has_prior();
  const Floats unit = problem.unit, reach = problem.reach;
  const Floats inverse_unit = 1.0f / unit;

  // Steps are kept on the pieces. A lane stops once its step is negligible or leads off an edge.
  FloatMask moving = problem.lanes, is_found(false), is_beyond(false);
  Floats u = problem.u, beyond = 0.0f,
         drift = model.is_free() ? problem.drift : Floats(model.drift);
  Floats t = 0.0f, curvature = 0.0f, follows = 0.0f, mm = 0.0f;
  for (int steps = 0; steps < detail::kMostSteps && any(moving); ++steps) {
    const Floats sigma = exp(problem.middle + u * half_spacing);
    const Floats wished = (drift - problem.centre) * inverse_unit / sigma;
    const FloatMask is_at_edge = FloatMask(model.is_free()) & (abs(wished) > reach);
    t = select(moving, select(is_at_edge, clip(wished, -reach, reach), wished), t);
    drift = select(moving & is_at_edge, problem.centre + t * unit * sigma, drift);
    Slopes at = slopes_at<kOrder>(pieces[0], pieces.data() + 1, half_spacing, u, t, inverse_unit);
    if constexpr (kOrder == 1) {
      // A tangent keeps the curvature that every bar has, whatever its close.
      const Floats pulled = problem.count * t;
      at = {at.x + pulled * t, at.xx - 2.0f * pulled * t, at.m - pulled, at.xm + 2.0f * pulled,
            -problem.count};
    }
    if (has_normal_terms) {
      detail::add_normal_terms(model, sums, problem.middle, u * half_spacing, sigma, drift, at);
    }

    // A free drift takes its own step, and follows the ridge as x moves.
    const Floats inverse = model.is_free() ? -1.0f / at.mm : Floats(0.0f);
    const Floats ridge = at.xm * inverse, free_step = at.m * inverse;
    const Floats profile = at.xx + ridge * at.xm, step = -(at.x + ridge * at.m) / profile;
    curvature = select(moving, profile, curvature);
    follows = select(moving, ridge, follows);
    mm = select(moving, at.mm, mm);

    moving = moving & (inverse >= 0.0f) & (profile < 0.0f);
    const FloatMask leaves = moving & ((is_at_edge & (free_step * t >= 0.0f)) |
                                       ((abs(u) >= kReach) & (step * u > 0.0f)));
    beyond = select(leaves, clip(step, Floats(-1.0f), Floats(1.0f)), beyond);
    drift += keep(leaves, sigma * clip(free_step, Floats(-0.5f), Floats(0.5f)));
    is_beyond = is_beyond | leaves;
    moving = moving & ~leaves;
    const FloatMask is_last = abs(step) + abs(free_step) < 2e-4f;
    const Floats target = u + step * (1 / half_spacing);
    const Floats next = select(is_last, target, clip(target, Floats(-kReach), Floats(kReach)));
    drift = select(moving, drift + sigma * (free_step + ridge * (next - u) * half_spacing), drift);
    u = select(moving, next, u);
    is_found = is_found | (moving & is_last);
    moving = moving & ~is_last;
  }

  const Floats beta = abs(unit * t);
  Floats error = detail::score_error(model, pieces[0], problem) +
                 6e-7f * (problem.count * square(beta) * (1 / model.bar_time) +
                          problem.gross_pull * exp(-2.0f * problem.middle));
  if constexpr (kOrder > 1 && std::same_as<Piece, Hermite::Piece>) {
    error += detail::quintic_error<kOrder>(pieces.data() + 1, problem, u, t);
  }
  if constexpr (kOrder > 1) {
    error += detail::truncation_error<kOrder>(pieces.data() + 1, problem, u, t,
                                              follows * inverse_unit - t);
  }
  return {u * half_spacing + beyond, drift, -mm, error / abs(curvature), is_found, is_beyond};
}

}  // namespace rangevol::likelihoods::lattice
