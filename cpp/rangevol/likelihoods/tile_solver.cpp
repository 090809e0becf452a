#include "rangevol/likelihoods/tile_solver.hpp"

#include "rangevol/likelihoods/interpolation.hpp"

namespace rangevol::likelihoods {
namespace {

template <int Order>
RANGEVOL_INLINE Polynomial gather_nodes(const NodeValues<Order>* windows, int n) {
  Polynomial at_nodes;
  RANGEVOL_UNROLL
  for (int part = 0; part < kBatchesOfNodes; ++part) {
    Batch* const block = at_nodes.data() + part * kLanes;
    RANGEVOL_UNROLL
    for (Index i = 0; i < kLanes; ++i) block[i] = windows[i].at[n][part];
    transpose(block);
  }
  return at_nodes;
}

// The estimated error in log sigma up to which a window counts as solved.
constexpr double kTolerance = 3e-7;

// Newton's method within the tile. A lane stops moving once its step is negligible or leads off the
// tile from an edge.
struct Search {
  Batch t, beyond = 0.0;
  Mask converged{false}, left{false}, stopped{false};

  RANGEVOL_INLINE Search(const Tile& tile, const Batch& log_sigma)
      : t(clip((log_sigma - tile.centre) * (1 / tile.half_width), Batch(-1.0), Batch(1.0))) {}

  // `is_last` says that the step leaves a negligible error; `is_peak`, that it leads to a top.
  RANGEVOL_INLINE void advance(const Batch& step, const Mask& is_last, const Mask& is_peak) {
    const Mask moving = ~stopped & is_peak;
    const Batch target = t + step;
    const Mask leaves = moving & (abs(t) == 1.0) & (step * t > 0.0);
    beyond = select(leaves, step, beyond);
    left = left | leaves;
    converged = converged | (moving & ~leaves & is_last);
    t = select(moving & ~leaves, select(is_last, target, clip(target, Batch(-1.0), Batch(1.0))), t);
    stopped = ~moving | left | converged;
  }

  // `error` is that of the equation in t, and `slope` its slope.
  RANGEVOL_INLINE TileSolution solution(const Tile& tile, const Batch& drift, const Batch& error,
                                        const Batch& slope) const {
    // The next guess is at least far enough out to fall on another tile.
    const Batch further = clip(tile.half_width * beyond, Batch(-1.0), Batch(1.0));
    return {fma(t, Batch(tile.half_width), Batch(tile.centre)) + further, drift,
            converged & (tile.half_width * error < kTolerance * abs(slope)), left};
  }
};

constexpr int kMostSteps = 8;

RANGEVOL_KERNEL TileSolution solve_scores(const Model& model, const Tile& tile,
                                          const NodeValues<0>* windows,
                                          const TileProblem& problem) {
  Polynomial at_nodes = gather_nodes(windows, 0);
  for (int j = 0; j < kSlopes; ++j) {
    const Batch pulled = problem.pull * square(tile.inverse_sigma[j]);
    at_nodes[j] += pulled;
    at_nodes[kSlopes + j] = (at_nodes[kSlopes + j] - 2.0 * pulled) * tile.half_width;
  }
  Polynomial score = interpolate_with_slopes(at_nodes);
  if (model.pools_gaps) score[0] -= problem.count;

  Search search(tile, problem.log_sigma);
  Batch slope = 0.0;
  for (int steps = 0; steps < kMostSteps && !all(search.stopped); ++steps) {
    const Horner here = evaluate(score, search.t);
    // Halley's step, kept within twice Newton's. Its error is of the order of its cube.
    const Batch steep = square(here.first);
    const Batch step =
        -here.value * here.first / max(steep - here.value * here.half_second, 0.5 * steep);
    slope = select(search.stopped, slope, here.first);
    search.advance(step, abs(step) < 3e-3, here.first < 0.0);
  }
  // Near a straight line the pull cancels most of the scores, and leaves their errors.
  const Batch cancelled = 1e-12 * abs(problem.pull) * square(tile.inverse_sigma[kNodes - 1]);
  const Batch error = kErrorWithSlopes * interpolation_error(score[6], score[7]);
  return search.solution(tile, problem.drift, error + cancelled, slope);
}

// A normal term for each gap, in the powers of beta = mu / sigma.
template <int Order>
RANGEVOL_INLINE void add_gaps(const Model& model, const Tile& tile, const TileProblem& problem,
                              int n, Polynomial& at_nodes) {
  for (int j = 0; j < kNodes; ++j) {
    const double inverse = tile.inverse_sigma[j];
    if (n == 0) {
      at_nodes[j] -= problem.gap_squares * (0.5 * inverse * inverse / model.gap_ratio) +
                     problem.count * (tile.half_width * kSingleNodes[j]);
    }
    if (n == 1) at_nodes[j] += problem.gap_sum * inverse;
    if (n == 2) at_nodes[j] -= problem.count * (0.5 * model.gap_ratio);
  }
}

template <int Order>
TileSolution solve_expansions(const Model& model, const Tile& tile,
                              const NodeValues<Order>* windows, const TileProblem& problem) {
  Polynomial powers[Order + 1];
  for (int n = 0; n <= Order; ++n) {
    Polynomial at_nodes = gather_nodes(windows, n);
    if (model.pools_gaps) add_gaps<Order>(model, tile, problem, n, at_nodes);
    powers[n] = interpolate(at_nodes);
  }

  const double half_width = tile.half_width;
  const auto inverse_sigma = [&](const Batch& t) { return exp(-half_width * t - tile.centre); };
  Search search(tile, problem.log_sigma);
  Batch beta = problem.drift * inverse_sigma(search.t);
  Batch curvature = 0.0, coupling = 0.0;
  for (int steps = 0; steps < kMostSteps && !all(search.stopped); ++steps) {
    // The log likelihood, its slope in t and half its curvature in t, each as a function of beta.
    const Horner top = evaluate(powers[Order], search.t);
    Horner value{top.value}, slope{top.first}, bend{top.half_second};
    for (int n = Order - 1; n >= 0; --n) {
      const Horner here = evaluate(powers[n], search.t);
      value.append(beta, here.value);
      slope.append(beta, here.first);
      bend.append(beta, here.half_second);
    }
    // As t moves, beta follows: at the ridge if the drift is free, at fixed mu if it is given.
    const Batch beta_beta = 2.0 * value.half_second;
    Batch follows = -half_width * beta, free_step = 0.0;
    Batch profile = 2.0 * bend.value +
                    follows * (2.0 * slope.first + follows * beta_beta - half_width * value.first);
    Mask is_peak(true);
    if (model.is_free()) {
      const Batch inverse = -1.0 / beta_beta;
      follows = slope.first * inverse;
      free_step = value.first * inverse;
      profile = 2.0 * bend.value + follows * slope.first;
      is_peak = beta_beta < 0.0;
    }
    const Batch step = -(slope.value + follows * value.first) / profile;
    const Mask was_stopped = search.stopped;
    const Batch from = search.t;
    curvature = select(was_stopped, curvature, profile);
    coupling = select(was_stopped, coupling, follows);
    search.advance(step, abs(step) + abs(free_step) < 3e-4, is_peak & (profile < 0.0));
    const Batch moved = model.is_free() ? beta + free_step + follows * (search.t - from)
                                        : problem.drift * inverse_sigma(search.t);
    beta = select(was_stopped, beta, moved);
  }

  Horner sixth{powers[Order][6]}, seventh{powers[Order][7]};
  for (int n = Order - 1; n >= 0; --n) {
    sixth.append(beta, powers[n][6]);
    seventh.append(beta, powers[n][7]);
  }
  // Differentiating magnifies the error, most of all at the tile's ends.
  const Batch steepness = 4.5 / sqrt(1.02 - square(search.t));
  Batch slope_error = steepness * interpolation_error(sixth.value, seventh.value);
  if constexpr (Order > 0) {
    // The terms left out of the drift's series, judged from how the last two pairs fall.
    Batch power = 1.0, pairs[2] = {0.0, 0.0};
    for (int n = 1; n < Order - 3; ++n) power *= abs(beta);
    for (int n = Order - 3; n <= Order; ++n, power *= abs(beta)) {
      const Horner term = evaluate(powers[n], search.t);
      pairs[n > Order - 2] +=
          power * (abs(beta * term.first) + double(n) * abs(coupling * term.value));
    }
    const Batch ratio = 1.5 * pairs[1] / (pairs[0] + 1e-300);
    slope_error += pairs[1] * max(ratio * max(square(ratio), Batch(1.0)), Batch(0.15));
  }
  return search.solution(tile, beta / inverse_sigma(search.t), slope_error, curvature);
}

}  // namespace

template <int Order>
TileSolution solve_on_tile(const Model& model, const Tile& tile, const NodeValues<Order>* windows,
                           const TileProblem& problem) {
  if constexpr (Order == 0) {
    if (model.has_close()) return solve_scores(model, tile, windows, problem);
  }
  return solve_expansions(model, tile, windows, problem);
}

template TileSolution solve_on_tile(const Model&, const Tile&, const NodeValues<0>*,
                                    const TileProblem&);
template TileSolution solve_on_tile(const Model&, const Tile&, const NodeValues<kDriftOrder>*,
                                    const TileProblem&);

}  // namespace rangevol::likelihoods
