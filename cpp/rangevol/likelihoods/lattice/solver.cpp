#include "rangevol/likelihoods/lattice/solver.hpp"

#include "rangevol/likelihoods/lattice/peak.hpp"
#include "rangevol/likelihoods/plain/objective.hpp"
#include "rangevol/likelihoods/plain/survey.hpp"

namespace rangevol::likelihoods::lattice {
namespace {

// Beyond this log sigma, squares leave the range of floats.
constexpr float kLargestLogSigma = 20;

// From this many bars on, a new expansion costs less than solving each window afresh.
constexpr float kLongWindow = 64;

RANGEVOL_INLINE Floats power_of_two_below(const Floats& x) {
  return x & Floats(std::numeric_limits<float>::infinity());
}

class Solver {
 public:
  Solver(Shared& shared, const Frame& frame, const WindowSums& sums, std::span<Solutions> groups)
      : shared_(shared), model_(shared.model), frame_(frame), sums_(sums), groups_(groups) {}

  RANGEVOL_KERNEL void guess() {
    for (Index g = 0; g < size(); ++g) {
      Solutions& group = groups_[g];
      group.solved = group.near = group.off_centre = group.flat = trying_[g] = 0;
      if (!group.open) continue;
      const RoughSums<Floats> sums = sums_.at<Floats>(g * kGroup);
      const Guess guess(model_, sums);
      const Floats count = sums[rough::kCount];
      Floats log_sigma = guess.log_sigma, drift = guess.drift;
      // A bar tells about as much of log sigma as 15 over its square.
      if (const Belief& prior = model_.log_sigma_prior) {
        log_sigma += (prior.mean - log_sigma) / (1.0f + count * (15 * square(prior.deviation)));
      }
      if (const Belief& prior = model_.drift_prior; prior && model_.is_free()) {
        const Floats variance = exp(2.0f * log_sigma);
        drift += (prior.mean - drift) * variance / (variance + count * square(prior.deviation));
      }
      group.base = log_sigma;
      group.offset = group.stiffness = 0.0f;
      group.drift = drift;
      group.count = count;
      group.pull = guess.pull;
      group.gross_pull = keep(FloatMask(model_.has_close()), abs(guess.pull));
      if (model_.pools_gaps) group.gross_pull += sums[rough::kGapSquares] * (1 / model_.gap_ratio);
      group.wide_variance = guess.wide_variance;
      group.unrivalled_above = guess.unrivalled_above;
      group.log_sigma_from_wide = guess.log_sigma_from_wide;
      group.flat = group.open & lanes_of(is_flat(model_, sums));
      group.mostly_flat = lanes_of(is_mostly_flat(sums));
      trying_[g] = group.open & ~group.flat & ~lanes_of(is_one_sided(model_, sums));
      // Near a straight line, the bars and a prior can each have a peak of their own.
      if (model_.log_sigma_prior) trying_[g] &= lanes_of(guess.pull > -0.5f * sums[rough::kWide]);
    }
  }

  // With the drift known, or expanded about zero.
  template <class Rule, int Order>
  void about_zero(Lattice& lattice) {
    constexpr int kRounds = 4;
    LaneSet eligible[kGroups];
    for (Index g = 0; g < size(); ++g) {
      eligible[g] = trying_[g];
      if (Order > 0 && trying_[g]) trying_[g] &= ~lanes_of(is_collapsed(g));
    }
    const auto place = [&](Index g, Placing& placing) {
      placing.centre = 0.0f;
      placing.unit = Order > 0 ? unit_at_zero(model_, groups_[g].count) : Floats(1.0f);
    };
    const auto judge = [&](Index g, const Problem& problem, const Peak& peak) {
      FloatMask is_solved = peak.is_found & (peak.error < kTolerance);
      if (Order > 0) is_solved = is_solved & ~outruns(g, problem, peak);
      const FloatMask is_off_in_sigma =
          FloatMask(Order == 0) | (abs(peak.offset) > kReach * problem.half_spacing);
      return Verdict{is_solved, peak.is_beyond & is_off_in_sigma & (peak.error < kRoughly)};
    };
    for (int round = 0; round < kRounds && attempt<Rule, Order>(lattice, place, judge); ++round) {
    }
    for (Index g = 0; g < size(); ++g) {
      groups_[g].off_centre = trying_[g] = eligible[g] & ~groups_[g].solved;
    }
  }

  // A wide bar that opened near its middle puts a kink in the likelihood, which stops a series
  // within about 3 / width of its centre. Long windows then expand about their own drift, rounded
  // so that neighbours share nodes.
  void about_own_drift(Lattice& lattice) {
    constexpr int kRounds = 16;
    Floats steps[kGroups], closeness[kGroups];
    FloatMask is_loose[kGroups];
    for (Index g = 0; g < size(); ++g) {
      if (trying_[g]) trying_[g] &= lanes_of(groups_[g].count >= kLongWindow);
      closeness[g] = 1.0f;
    }
    const auto place = [&](Index g, Placing& placing) {
      const Solutions& group = groups_[g];
      if (!model_.is_free()) {
        placing.centre = model_.drift;
        placing.unit = 0.0f;
        return;
      }
      const RoughSums<Floats> sums = sums_.at<Floats>(g * kGroup);
      const Floats sigma = exp(group.log_sigma());
      const Floats widest = 2.0f * sqrt(sqrt(sums[rough::kBalanceSquares])) / sigma;
      const Floats fine = closeness[g] * min(3.0f / widest, Floats(0.5f));
      is_loose[g] = is_collapsed(g);
      steps[g] = power_of_two_below(
          select(is_loose[g], 0.025f * sqrt(sums[rough::kWide] / group.count), fine * sigma));
      // Bars that opened at their very middle pile their kinks at zero, which no centre may be.
      placing.centre = (floor(group.drift / steps[g]) + 0.5f) * steps[g];
      placing.unit = keep(~is_loose[g], power_of_two_below(1.5f * steps[g] / sigma));
    };
    const auto judge = [&](Index g, const Problem& problem, const Peak& peak) {
      const FloatMask is_precise = peak.is_found & (peak.error < kTolerance);
      if (!model_.is_free()) return Verdict{is_precise, peak.is_beyond};
      const FloatMask is_central = abs(peak.drift - problem.centre) <= 0.7f * steps[g];
      const FloatMask is_solved = (is_loose[g] & peak.is_found & is_central & is_collapsed(g)) |
                                  (~is_loose[g] & is_precise & ~outruns(g, problem, peak));
      const FloatMask has_moved = (peak.is_beyond | (peak.is_found & (is_loose[g] | ~is_central))) &
                                  (peak.error < kRoughly);
      closeness[g] = select(problem.lanes & ~has_moved, 0.5f * closeness[g], closeness[g]);
      return Verdict{is_solved, has_moved | (~is_loose[g] & (closeness[g] > 0.2f))};
    };
    for (int round = 0; round < kRounds && attempt<Lagrange, kPointOrder>(lattice, place, judge);
         ++round) {
    }
  }

  // The rest take Newton's steps on their own bars. From a series that has nearly converged, one is
  // enough.
  void polish() {
    for (Index g = 0; g < size(); ++g) {
      Solutions& group = groups_[g];
      for (LaneSet lanes = group.off_centre & ~group.solved; lanes; lanes &= lanes - 1) {
        const int lane = std::countr_zero(lanes);
        Sample window = window_of(g, lane);
        const auto peak = climb_in_floats(window, model_, group.point(lane));
        if (!peak) continue;
        const Index offset = g * kGroup + lane;
        const float base = static_cast<float>(peak->at.log_sigma);
        set_lane(group.base, lane, base);
        set_lane(group.offset, lane, static_cast<float>(peak->at.log_sigma - base));
        set_lane(group.drift, lane, static_cast<float>(peak->at.drift));
        set_lane(group.stiffness, lane, static_cast<float>(-peak->evaluation.mm));
        group.near |= LaneSet{1} << lane;
        group.solved |= LaneSet{has_six_digits(model_, sums_.of_row(offset), *peak)} << lane;
      }
    }
  }

  // Takes back the solutions that may be only local ones.
  void doubt() {
    const bool has_rival_drifts = !model_.has_close() && model_.is_free();
    for (Index g = 0; g < size(); ++g) {
      Solutions& group = groups_[g];
      if (!group.solved) continue;
      group.solved &= lanes_of(group.log_sigma() >= group.unrivalled_above);
      if (!has_rival_drifts) continue;
      const Floats variance = exp(2.0f * group.log_sigma());
      const FloatMask doubtful = drift_is_doubtful(model_, sums_.at<Floats>(g * kGroup), variance);
      if (none(doubtful)) continue;
      for (LaneSet lanes = group.solved & lanes_of(doubtful & ~is_collapsed(g)); lanes;
           lanes &= lanes - 1) {
        const int lane = std::countr_zero(lanes);
        Sample window = window_of(g, lane);
        if (may_have_rival(window, model_, group.point(lane), lane_of(group.stiffness, lane),
                           lane_of(group.count, lane))) {
          group.solved &= ~(LaneSet{1} << lane);
        }
      }
    }
  }

 private:
  static constexpr Index kGroups = kChunk / kGroup;
  // An estimate with this error is still a better start than the one before.
  static constexpr float kRoughly = 0.02f;

  struct Verdict {
    FloatMask is_solved, tries_again;
  };

  Index size() const { return std::ssize(groups_); }

  Sample window_of(Index g, int lane) const { return shared_.window(frame_, g * kGroup + lane); }

  // Where narrow bars have dragged sigma to a third of what the wide ones say, three digits are
  // enough. The drift then hardly matters, unless one bar is wide enough to move it by itself.
  RANGEVOL_INLINE FloatMask is_collapsed(Index g) const {
    const Solutions& group = groups_[g];
    const RoughSums<Floats> sums = sums_.at<Floats>(g * kGroup);
    const Floats wide = sums[rough::kWide];
    return FloatMask(model_.is_free()) & (group.count >= kLongWindow) &
           (group.wide_variance > 7.5f * exp(2.0f * group.log_sigma())) &
           (sqrt(sums[rough::kBalanceSquares]) < 2.5e-4f * group.count * wide);
  }

  // Far enough out, a drift makes a wide bar likelier to have closed at its other end, and an
  // expansion shows no sign of that.
  RANGEVOL_INLINE FloatMask outruns(Index g, const Problem& problem, const Peak& peak) const {
    const Floats precision = exp(-2.0f * (problem.middle + peak.offset));
    const Floats reach = square(peak.drift - problem.centre) * precision;
    return (reach > 0.1f) &
           (reach * (sums_.at<Floats>(g * kGroup)[rough::kWide] * precision) > 400.0f);
  }

  // One round for the lanes that are trying. Returns whether any wants another.
  template <class Rule, int Order, class Place, class Judge>
  RANGEVOL_NOINLINE RANGEVOL_KERNEL bool attempt(Lattice& lattice, Place place, Judge judge) {
    const float spacing = lattice.spacing;
    Placing placings[kGroups];
    for (Index g = 0; g < size(); ++g) {
      Placing& placing = placings[g];
      if (!(placing.lanes = std::exchange(trying_[g], 0))) continue;
      const Floats log_sigma = groups_[g].log_sigma();
      placing.number = floor(log_sigma * (1 / spacing));
      place(g, placing);
      placing.lanes &=
          lanes_of((abs(log_sigma) < kLargestLogSigma) & is_number(placing.centre + placing.unit));
    }

    LaneSet again = 0;
    const bool knows_drift = Order == 0 && !(model_.is_free() && model_.drift_prior);
    const auto solve_group = [&](Index g, const auto& pieces, LaneSet broken) {
      Solutions& group = groups_[g];
      const Placing& placing = placings[g];
      const Floats middle = (placing.number + 0.5f) * spacing;
      const Problem problem{middle,
                            0.5f * spacing,
                            (group.log_sigma() - middle) * (2 / spacing),
                            group.drift,
                            placing.centre,
                            placing.unit,
                            group.count,
                            group.pull,
                            group.gross_pull,
                            float_mask(placing.lanes & ~broken)};
      const Peak peak = knows_drift
                            ? find_root(model_, pieces[0], problem)
                            : find_peak(model_, pieces, problem, sums_.at<Floats>(g * kGroup));
      const FloatMask is_better = (peak.is_found | peak.is_beyond) & (peak.error < kRoughly);
      group.base = select(is_better, middle, group.base);
      group.offset = select(is_better, peak.offset, group.offset);
      if (!knows_drift) {
        group.drift = select(is_better, peak.drift, group.drift);
        group.stiffness = select(is_better, peak.stiffness, group.stiffness);
      }
      const Verdict verdict = judge(g, problem, peak);
      group.near |= lanes_of(is_better & peak.is_found);
      group.solved |= lanes_of(verdict.is_solved);
      again |= trying_[g] = placing.lanes & lanes_of(verdict.tries_again & ~verdict.is_solved);
    };
    lattice.visit<Rule, Order + 1>(frame_, {placings, groups_.size()}, shared_.bars(),
                                   shared_.oldest(), solve_group);
    return again;
  }

  Shared& shared_;
  const Model& model_;
  const Frame& frame_;
  const WindowSums& sums_;
  const std::span<Solutions> groups_;
  LaneSet trying_[kGroups];
};

}  // namespace

void solve(Shared& shared, const Frame& frame, const WindowSums& sums,
           std::span<Solutions> groups) {
  Solver solver(shared, frame, sums, groups);
  solver.guess();
  if (!expands_drift(shared.model)) {
    shared.scores ? solver.about_zero<Hermite, 0>(*shared.scores)
                  : solver.about_zero<Lagrange, 0>(*shared.points);
  } else {
    shared.scores ? solver.about_zero<Hermite, kDriftOrder>(*shared.scores)
                  : solver.about_zero<Lagrange, kPointOrder>(*shared.points);
    solver.about_own_drift(*shared.points);
    if (allows_single(shared.model)) solver.polish();
  }
  solver.doubt();
}

}  // namespace rangevol::likelihoods::lattice
