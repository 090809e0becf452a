#include "rangevol/likelihoods/plain_solver.hpp"

#include "rangevol/likelihoods/objective.hpp"
#include "rangevol/likelihoods/survey.hpp"
#include "rangevol/optimisers/nelder_mead.hpp"

namespace rangevol::likelihoods {
namespace {

struct Solution {
  Point at;
  Evaluation evaluation;  // Taken a negligible distance away.

  bool is_zero() const { return at.log_sigma == -kInfinity; }
};

class Solver {
 public:
  Solver(Sample& sample, const Model& model, const Survey& survey)
      : sample_(sample),
        model_(model),
        survey_(survey),
        // With the close, a free drift is the mean return whatever sigma is.
        moves_drift_(model.is_free() && survey.observed > 0 &&
                     (!model.has_close() || model.settings.drift_prior)) {}

  // The best solution from the given start, and from others wherever it may have a rival.
  std::optional<Solution> solve(const Point& start) {
    const Guess guess(model_, survey_.rough);
    std::optional<Solution> best = climb(start);
    // A start can be so unlikely that its probability is lost in rounding, or lie below a peak
    // that it then misses. A large sigma does neither.
    if (!best || best->is_zero()) {
      const auto again = climb({guess.log_sigma_from_wide.get(0) + 0.3, survey_.start.drift});
      if (again) best = again;
    }
    if (!best || best->is_zero() || survey_.observed == 0) return best;

    if (best->at.log_sigma < guess.unrivalled_above.get(0)) {
      const double high = guess.log_sigma_from_wide.get(0) + 0.3;
      keep_better(best, {high, best->at.drift});
      keep_better(best, {std::min(guess.log_sigma_from_narrow.get(0), high - 2), best->at.drift});
    }
    if (any(drift_is_doubtful(model_, survey_.rough, std::exp(2 * best->at.log_sigma)))) {
      try_other_drifts(best);
    }
    return best;
  }

 private:
  // The slope in the drift is n (G - mu) / v, where G, the mean close that the bars imply, rises
  // with mu. So stepping to G from either extreme closes in on every peak without passing one. If
  // that leaves more than the peak already found, the stretch between is scanned.
  void try_other_drifts(std::optional<Solution>& best) {
    const Point found = best->at;
    const double sigma = std::exp(found.log_sigma), n = survey_.observed / model_.bar_time;
    const Belief& prior = model_.settings.drift_prior;
    const double stiffness = n + (prior ? square(sigma / (prior.deviation * model_.bar_time)) : 0);
    const double spacing = 0.4 * sigma / std::sqrt(stiffness);
    const auto slope = [&](double drift) {
      return evaluate(sample_, model_, {found.log_sigma, drift}).m;
    };
    const auto close_in = [&](double drift) {
      for (int i = 0; i < 6 && std::abs(drift - found.drift) > spacing; ++i) {
        const double step = slope(drift) * sigma / stiffness;
        if (!std::isfinite(step)) break;
        drift += step;
      }
      return drift;
    };
    // G for a given mean close: pooled gaps and a prior have their say too.
    const auto implied = [&](double close) {
      const double from_prior = prior ? (stiffness - n) * prior.mean * model_.bar_time : 0;
      return (survey_.observed * close + survey_.rough[rough::kGap].get(0) + from_prior) /
             stiffness;
    };
    const double margin = survey_.mean_tick + survey_.mean_step * sigma;
    const double low = close_in(std::min(implied(survey_.mean_low - margin), found.drift));
    const double high = close_in(std::max(implied(survey_.mean_high + margin), found.drift));
    if (high - low <= 2 * spacing) return;

    const int points = static_cast<int>(std::min((high - low) / spacing + 2, 100.0));
    const double step = (high - low) / (points - 1);
    double before = slope(low - step);
    for (int i = 0; i <= points; ++i) {
      const double drift = low + i * step, here = slope(drift);
      const bool holds_found = drift - step <= found.drift && found.drift <= drift;
      if (before > 0 && here <= 0 && !holds_found) {
        keep_better(best, {found.log_sigma, drift + step * here / (before - here)});
      }
      before = here;
    }
  }

  void keep_better(std::optional<Solution>& best, const Point& start) {
    const std::optional<Solution> rival = climb(start);
    if (!rival || rival->is_zero()) return;
    // The robust equation has no objective; its largest root is the estimate.
    const bool is_better =
        model_.kind == Likelihood::kRobust
            ? rival->at.log_sigma > best->at.log_sigma
            : rival->evaluation.log_posterior() > best->evaluation.log_posterior();
    if (is_better) best = rival;
  }

  std::optional<Solution> climb(const Point& start) {
    const bool by_simplex = model_.settings.optimizer == Optimizer::kNelderMead;
    return by_simplex && survey_.observed > 0 ? by_nelder_mead(start) : by_newton(start);
  }

  std::optional<Solution> by_newton(const Point& start) {
    Evaluation last;
    Point last_point;
    const auto curvature = [&](const Point& at) -> Curvature {
      return last = evaluate(sample_, model_, last_point = at);
    };
    const double least = model_.settings.log_sigma_prior ? -300 : survey_.least_log_sigma;
    const auto peak = maximise_by_newton(curvature, start, moves_drift_, least);
    if (!peak) return std::nullopt;
    const double last_step =
        std::abs(peak->log_sigma - last_point.log_sigma) +
        std::abs(peak->drift - last_point.drift) * std::exp(-last_point.log_sigma);
    if (model_.settings.diagnose && last_step > 1e-7 && last_step < kInfinity) curvature(*peak);
    return Solution{*peak, last};
  }

  // Over (u, mu) with sigma = u^2, to 1e-4 (MA section 4), in units of the starting sigma so that
  // the tolerance means the same for any prices. A simplex can collapse short of the peak, so the
  // result must pass as one, or the search begins again from there.
  std::optional<Solution> by_nelder_mead(Point start) {
    constexpr double kTolerance = 1e-4;
    for (int attempt = 0; attempt < 6; ++attempt) {
      const auto point = [&](const Vertex& at) {
        return Point{start.log_sigma + std::log(square(at[0])),
                     start.drift + at[1] * std::exp(start.log_sigma)};
      };
      const auto cost = [&](const Vertex& at) {
        const Evaluation here = evaluate(sample_, model_, point(at));
        if (model_.kind != Likelihood::kRobust) return -here.log_posterior();
        return (square(here.x) + (moves_drift_ ? square(here.m) : 0)) / survey_.observed;
      };
      const auto found = minimise_by_nelder_mead(cost, {1, 0}, 1 + moves_drift_, 0.05, kTolerance);
      if (!found) break;
      start = point(*found);
      const Evaluation here = evaluate(sample_, model_, start);
      const auto step = newton_step(here, moves_drift_);
      if (step && std::abs(step->log_sigma) + std::abs(step->drift) < 5 * kTolerance) {
        return Solution{start, here};
      }
    }
    return std::nullopt;
  }

  Sample& sample_;
  const Model& model_;
  const Survey& survey_;
  const bool moves_drift_;
};

Point choose_start(const Model& model, const Survey& survey, const std::optional<Point>& hint) {
  const Settings& settings = model.settings;
  Point start = survey.start;
  if (survey.observed == 0 && model.is_free()) {
    start.drift = settings.drift_prior ? settings.drift_prior.mean * model.bar_time : 0;
  }
  if (survey.is_degenerate) {
    start.log_sigma = settings.log_sigma_prior.mean;
  } else if (hint) {
    start.log_sigma = hint->log_sigma;
    if (model.is_free() && !model.has_close()) start.drift = hint->drift;
  } else if (settings.optimizer == Optimizer::kNelderMead) {
    // The close estimator, unless chance has left it far off.
    const double close = std::log(survey.close_sigma);
    if (std::abs(close - start.log_sigma) < 1) start.log_sigma = close;
  }
  return start;
}

// From the observed information, and from its sandwich with the spread of the bars' own slopes.
void add_errors(const Model& model, const Survey& survey, const Solution& solution,
                Estimate& estimate) {
  const Evaluation& at = solution.evaluation;
  const double n = survey.effective, bar_sigma = std::exp(solution.at.log_sigma);
  const bool is_free = model.is_free() && at.mm < 0;
  const double coupling = is_free ? at.xm / at.mm : 0;
  const double xx = -1 / (at.xx - coupling * at.xm), xm = -coupling * xx;
  const double mm = is_free ? -1 / at.mm - coupling * xm : 0;
  const auto sandwich = [&](double x, double m) {
    const double spread = x * x * at.spread_xx + 2 * x * m * at.spread_xm + m * m * at.spread_mm;
    return n > 1 ? std::sqrt(spread * n / (n - 1)) : kNaN;
  };
  // Weights below 1 understate what the bars tell: as n equal bars would, not their total weight.
  const double dilution = n > 0 ? survey.observed / n : 1;
  const double noise =
      n > 0
          ? corrections::noise(model.settings, survey.mean_step, survey.mean_tick, bar_sigma).get(0)
          : 1;
  // The factors are the bars' own, so they do not touch what a prior contributes.
  const auto error = [](double variance, double factor, const Belief& prior, double unit) {
    const double from_prior = prior ? square(unit / prior.deviation) : 0;
    return 1 / std::sqrt((1 / variance - from_prior) / factor + from_prior);
  };
  const double sigma = estimate[output::kSigma], drift_unit = bar_sigma / model.bar_time;
  estimate[output::kSigmaError] =
      sigma * error(xx, noise * dilution, model.settings.log_sigma_prior, 1);
  estimate[output::kDriftError] =
      drift_unit * error(mm, dilution, model.settings.drift_prior, drift_unit);
  estimate[output::kEmpiricalSigmaError] = sigma * sandwich(xx, xm);
  estimate[output::kEmpiricalDriftError] = is_free ? drift_unit * sandwich(xm, mm) : 0;
}

}  // namespace

Estimate solve_plainly(Sample& sample, const Model& model, const std::optional<Point>& hint) {
  const Survey survey(sample, model);
  const Point start = choose_start(model, survey, hint);
  std::optional<Solution> solution = Solution{{-kInfinity, start.drift}, {}};
  if (!survey.is_degenerate || model.settings.log_sigma_prior) {
    solution = Solver(sample, model, survey).solve(start);
  }

  Estimate estimate;
  estimate[output::kBars] = survey.count;
  estimate[output::kEffectiveBars] = survey.effective;
  estimate.unsolved = !solution;
  if (!solution) return estimate;
  estimate[output::kSigma] = std::exp(solution->at.log_sigma) / std::sqrt(model.bar_time);
  estimate[output::kDrift] =
      model.is_free() ? solution->at.drift / model.bar_time : model.settings.drift;
  if (solution->is_zero()) {
    for (int name = output::kSigmaError; name <= output::kEmpiricalDriftError; ++name) {
      estimate[name] = 0;
    }
  } else if (model.settings.diagnose) {
    estimate[output::kLogLikelihood] = solution->evaluation.log_likelihood;
    add_errors(model, survey, *solution, estimate);
  }
  return estimate;
}

}  // namespace rangevol::likelihoods
