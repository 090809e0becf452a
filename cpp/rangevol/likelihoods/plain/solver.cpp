#include "rangevol/likelihoods/plain/solver.hpp"

#include "rangevol/likelihoods/plain/objective.hpp"
#include "rangevol/likelihoods/plain/survey.hpp"
#include "rangevol/optimisers/nelder_mead.hpp"

namespace rangevol::likelihoods {
namespace {

class Solver {
 public:
  Solver(Sample& sample, const Model& model, const Survey& survey, Precision precision,
         bool is_rolling)
      : sample_(sample),
        model_(model),
        survey_(survey),
        precision_(precision),
        is_rolling_(is_rolling),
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

    const bool is_low = best->at.log_sigma < guess.unrivalled_above.get(0);
    if (is_low) {
      const double high = guess.log_sigma_from_wide.get(0) + 0.3;
      keep_better(best, {high, best->at.drift});
      keep_better(best, {std::min(guess.log_sigma_from_narrow.get(0), high - 2), best->at.drift});
    }
    // The screen knows nothing of cells, which tell far below the tick.
    const bool screens = is_rolling_ && !(is_low && model_.uses_cells);
    if (any(drift_is_doubtful(model_, survey_.rough, Batch(std::exp(2 * best->at.log_sigma)))) &&
        (!screens ||
         may_have_rival(sample_, model_, best->at, -best->evaluation.mm, survey_.observed))) {
      try_other_drifts(best);
    }
    return best;
  }

  // The nearest peak.
  std::optional<Solution> climb(const Point& start) {
    const bool by_simplex = model_.settings.optimizer == Optimizer::kNelderMead;
    return by_simplex && survey_.observed > 0 ? by_nelder_mead(start) : by_newton(start);
  }

  // Whether two peaks were too nearly level for single precision to choose between them.
  bool saw_a_tie() const { return saw_a_tie_; }

  bool has_clear_spread(const Evaluation<double>& at) const {
    return at.has_clear_spread(model_, square(survey_.observed) / survey_.effective);
  }

 private:
  Evaluation<double> evaluate_at(const Point& at) {
    return evaluate(sample_, model_, at, precision_);
  }

  // The slope in the drift is n (G - mu) / v, where G, the mean close that the bars imply, rises
  // with mu. So stepping to G from either extreme closes in on every peak without passing one. If
  // that leaves more than the peak already found, the stretch between is scanned.
  void try_other_drifts(std::optional<Solution>& best) {
    const Point found = best->at;
    const double sigma = std::exp(found.log_sigma), n = survey_.observed / model_.bar_time;
    const Belief& prior = model_.drift_prior;
    const double stiffness = n + (prior ? square(sigma / prior.deviation) : 0);
    const double spacing = 0.4 * sigma / std::sqrt(stiffness);
    const auto slope = [&](double drift) { return evaluate_at({found.log_sigma, drift}).m; };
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
      const double from_prior = prior ? (stiffness - n) * prior.mean : 0;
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
    const bool is_better = model_.kind == Likelihood::kRobust
                               ? rival->at.log_sigma > best->at.log_sigma
                               : rival->log_posterior() > best->log_posterior();
    const double apart = std::abs(rival->log_posterior() - best->log_posterior());
    saw_a_tie_ |= apart < 1e-6 * (std::abs(best->log_posterior()) + 30 * survey_.observed) &&
                  std::abs(rival->at.drift - best->at.drift) > 0.01 * std::exp(best->at.log_sigma);
    if (is_better) best = rival;
  }

  std::optional<Solution> by_newton(const Point& start) {
    Evaluation<double> last;
    Point last_point;
    const auto curvature = [&](const Point& at) {
      return curvature_of(last = evaluate_at(last_point = at));
    };
    const double least = model_.settings.log_sigma_prior ? -300 : survey_.least_log_sigma;
    const auto peak = maximise_by_newton(curvature, start, moves_drift_, least);
    if (!peak) return std::nullopt;
    const double last_step =
        std::abs(peak->log_sigma - last_point.log_sigma) +
        std::abs(peak->drift - last_point.drift) * std::exp(-last_point.log_sigma);
    const double negligible = is_rolling_ && has_clear_spread(last) ? 2e-6 : 1e-7;
    if (model_.settings.diagnose && last_step > negligible && last_step < kInfinity)
      curvature(*peak);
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
        const Evaluation<double> here = evaluate_at(point(at));
        if (model_.kind != Likelihood::kRobust) return -(here.log_likelihood + here.log_prior);
        return (square(here.x) + (moves_drift_ ? square(here.m) : 0)) / survey_.observed;
      };
      const auto found = minimise_by_nelder_mead(cost, {1, 0}, 1 + moves_drift_, 0.05, kTolerance);
      if (!found) break;
      start = point(*found);
      const Evaluation<double> here = evaluate_at(start);
      const auto step = newton_step(curvature_of(here), moves_drift_);
      if (step && std::abs(step->log_sigma) + std::abs(step->drift) < 5 * kTolerance) {
        return Solution{start, here};
      }
    }
    return std::nullopt;
  }

  Sample& sample_;
  const Model& model_;
  const Survey& survey_;
  const Precision precision_;
  const bool is_rolling_, moves_drift_;
  bool saw_a_tie_ = false;
};

Point choose_start(const Model& model, const Survey& survey, const std::optional<Point>& hint) {
  const Settings& settings = model.settings;
  Point start = survey.start;
  if (survey.observed == 0 && model.is_free()) {
    start.drift = model.drift_prior ? model.drift_prior.mean : 0;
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

std::optional<Solution> find_solution(Sample& sample, const Model& model, const Survey& survey,
                                      const Request& request) {
  const Point start = choose_start(model, survey, request.start);
  if (survey.is_degenerate && !model.log_sigma_prior)
    return Solution{{-kInfinity, start.drift}, {}};
  Solver exact(sample, model, survey, Precision::kDouble, request.is_rolling);
  const auto search = [&](Solver& solver) {
    const auto near = request.is_unrivalled ? solver.climb(start) : std::nullopt;
    return near ? near : solver.solve(start);
  };
  // Single precision does the searching, unless the bars lie so near a line that it would be lost.
  const bool needs_double = model.settings.diagnose && survey.effective < kFewForErrors;
  if (!model.settings.plain && model.settings.optimizer == Optimizer::kNewton &&
      allows_single(model) && !survey.is_degenerate && !survey.is_straight &&
      !(needs_double && request.is_unrivalled)) {
    Solver quick(sample, model, survey, Precision::kSingle, request.is_rolling);
    const auto rough = search(quick);
    if (rough && !rough->is_zero() && !quick.saw_a_tie()) {
      const bool has_errors =
          !model.settings.diagnose || (!needs_double && quick.has_clear_spread(rough->evaluation));
      if (request.is_rolling && has_errors && has_six_digits(model, survey.rough, *rough))
        return rough;
      const auto polished = exact.climb(rough->at);
      if (polished && std::abs(polished->at.log_sigma - rough->at.log_sigma) < 1e-4)
        return polished;
    }
  }
  return search(exact);
}

}  // namespace

Estimate solve_plainly(Sample& sample, const Model& model, const Request& request) {
  const Survey survey(sample, model);
  const std::optional<Solution> solution = find_solution(sample, model, survey, request);
  Estimate estimate;
  estimate[output::kBars] = survey.count;
  estimate[output::kEffectiveBars] = survey.effective;
  estimate.is_mostly_flat = any(is_mostly_flat(survey.rough));
  estimate.unsolved = !solution;
  if (!solution) return estimate;

  const double sigma = std::exp(solution->at.log_sigma);
  estimate[output::kSigma] = sigma / std::sqrt(model.bar_time);
  estimate[output::kDrift] =
      model.is_free() ? solution->at.drift / model.bar_time : model.settings.drift;
  estimate.is_dragged = any(is_dragged(
      model, survey.rough, Guess(model, survey.rough).wide_variance, Batch(square(sigma))));
  Results results;
  results.fill(0.0);
  if (!solution->is_zero()) {
    if (!model.settings.diagnose) return estimate;
    const Evaluation<double>& at = solution->evaluation;
    estimate[output::kLogLikelihood] = at.log_likelihood;
    add_errors(
        model,
        {0.0, 0.0, at.x, at.m, at.xx, at.xm, at.mm, at.spread_xx, at.spread_xm, at.spread_mm},
        survey.rough, survey.effective, sigma, results);
  }
  for (int name = output::kSigmaError; name <= output::kEmpiricalDriftError; ++name) {
    estimate[name] = results[name].get(0);
  }
  return estimate;
}

}  // namespace rangevol::likelihoods
