#include "rangevol/likelihoods/lattice/solver.hpp"

#include <algorithm>
#include <functional>

#include "rangevol/likelihoods/lattice/peak.hpp"
#include "rangevol/likelihoods/plain/objective.hpp"
#include "rangevol/likelihoods/plain/survey.hpp"

namespace rangevol::likelihoods::lattice {
namespace {

// Beyond this log sigma, squares leave the range of floats.
constexpr float kLargestLogSigma = 20;

RANGEVOL_INLINE Floats power_of_two_below(const Floats& x) {
  return x & Floats(std::numeric_limits<float>::infinity());
}

class Solver {
 public:
  Solver(Shared& shared, const Frame& frame, const WindowSums& sums, std::span<Solutions> groups)
      : shared_(shared), model_(shared.model), frame_(frame), sums_(sums), groups_(groups) {}

  RANGEVOL_NOINLINE RANGEVOL_KERNEL void guess() {
    model_.specialise([&](const Model& model) RANGEVOL_INLINE_LAMBDA { guess(model); });
  }

  RANGEVOL_INLINE void guess(const Model& model) {
    for (Index g = 0; g < size(); ++g) {
      Solutions& group = groups_[g];
      group.solved = group.near = group.off_centre = group.flat = eligible_[g] = 0;
      if (!group.open) continue;
      const RoughSums<Floats> sums = sums_.at<Floats>(g * kGroup);
      const Guess guess(model, sums);
      const Floats count = sums[rough::kCount];
      Floats log_sigma = guess.log_sigma, drift = guess.drift;
      // A bar tells about as much of log sigma as 15 over its square.
      if (const Belief& prior = model.log_sigma_prior) {
        log_sigma += (prior.mean - log_sigma) / (1.0f + count * (15 * square(prior.deviation)));
      }
      if (const Belief& prior = model.drift_prior; prior && model.is_free()) {
        const Floats variance = exp(2.0f * log_sigma);
        drift += (prior.mean - drift) * variance / (variance + count * square(prior.deviation));
      }
      group.base = log_sigma;
      group.offset = group.stiffness = 0.0f;
      group.drift = drift;
      group.count = count;
      group.pull = guess.pull;
      group.gross_pull = keep(FloatMask(model.has_close()), abs(guess.pull));
      if (model.pools_gaps) group.gross_pull += sums[rough::kGapSquares] * (1 / model.gap_ratio);
      group.wide_variance = guess.wide_variance;
      group.unrivalled_above = guess.unrivalled_above;
      group.log_sigma_from_wide = guess.log_sigma_from_wide;
      group.flat = group.open & lanes_of(is_flat(model, sums));
      group.mostly_flat = lanes_of(is_mostly_flat(sums));
      eligible_[g] = group.open & ~group.flat & ~lanes_of(is_one_sided(model, sums));
      // Near a straight line, the bars and a prior can each have a peak of their own.
      if (model.log_sigma_prior) eligible_[g] &= lanes_of(guess.pull > -0.5f * sums[rough::kWide]);
    }
  }

  // With the drift known, or expanded about zero.
  template <class Rule, int Order, bool KnowsDrift = false>
  void about_zero(Lattice& lattice) {
    constexpr int kRounds = 4;
    for (Index g = 0; g < size(); ++g) {
      const Solutions& group = groups_[g];
      trying_[g] = eligible_[g] & ~group.solved;
      if (Order == 0 || !trying_[g]) continue;
      const FloatMask is_long = group.count >= kLongWindow;
      if (Order == kLongOrder) trying_[g] &= lanes_of(is_long);
      // More powers help a long window only if the fewer came near.
      if (Order == kShortOrder) trying_[g] &= ~lanes_of(is_long) | group.near;
      if (trying_[g] && any(is_long)) trying_[g] &= ~lanes_of(is_collapsed(g));
    }
    const auto place = [&](Index g, Placing& placing) {
      placing.centre = 0.0f;
      placing.reach = Order > 0 ? kDriftReach : kInfinity;
      placing.unit = Order > 0 ? unit_at_zero(model_, groups_[g].count) : Floats(1.0f);
    };
    const auto judge = [&](Index g, const Problem& problem, const Peak& peak) {
      FloatMask is_solved = peak.is_found & (peak.error < kTolerance);
      if (Order > 0) is_solved = is_solved & ~outruns(g, problem, peak);
      const FloatMask is_off_in_sigma =
          FloatMask(KnowsDrift) | (abs(peak.offset) > kReach * problem.half_spacing);
      return Verdict{is_solved, peak.is_beyond & is_off_in_sigma & (peak.error < kRoughly)};
    };
    for (int round = 0; round < kRounds && attempt<Rule, Order, KnowsDrift>(lattice, place, judge);
         ++round) {
    }
    for (Index g = 0; g < size(); ++g) groups_[g].off_centre = eligible_[g] & ~groups_[g].solved;
  }

  // A wide bar that opened near its middle puts a kink in the likelihood, which stops a series
  // within about 3 / width of its centre. Long windows then expand about their own drift: about
  // centres that many share at first, and closer ones if those fail.
  void about_own_drift(Lattice& lattice) {
    constexpr int kRounds = 8;
    Floats steps[kGroups], closeness[kGroups];
    for (Index g = 0; g < size(); ++g) {
      trying_[g] = unsolved_long(g);
      closeness[g] = 1.0f;
    }
    const auto place = [&](Index g, Placing& placing) {
      const Floats sigma = exp(groups_[g].log_sigma());
      const Floats widest =
          2.0f * sqrt(sqrt(sums_.at<Floats>(g * kGroup)[rough::kBalanceSquares])) / sigma;
      steps[g] = power_of_two_below(closeness[g] * min(16.0f / widest, Floats(1.0f)) * sigma);
      placing.centre = centre_near(groups_[g].drift, steps[g]);
      placing.unit = power_of_two_below(1.5f * steps[g] / sigma);
      placing.reach = 0.62f * steps[g] / (placing.unit * sigma);
    };
    const auto judge = [&](Index g, const Problem& problem, const Peak& peak) {
      const FloatMask has_moved = peak.is_beyond & (peak.error < kRoughly);
      closeness[g] = select(problem.lanes & ~has_moved, 0.5f * closeness[g], closeness[g]);
      return Verdict{peak.is_found & (peak.error < kTolerance) & ~outruns(g, problem, peak),
                     has_moved | (closeness[g] > 0.1f)};
    };
    for (int round = 0; round < kRounds && attempt<Lagrange, kPointOrder>(lattice, place, judge);
         ++round) {
    }
  }

  // A tangent has no kinks. It is exact at a given drift, and enough for a collapsed window.
  void along_tangents(Lattice& lattice) {
    constexpr int kRounds = 16;
    Floats steps[kGroups];
    for (Index g = 0; g < size(); ++g) {
      trying_[g] = unsolved_long(g);
      if (trying_[g] && model_.is_free()) trying_[g] &= lanes_of(is_collapsed(g));
    }
    const auto place = [&](Index g, Placing& placing) {
      const Floats wide = sums_.at<Floats>(g * kGroup)[rough::kWide];
      steps[g] = power_of_two_below(0.08f * sqrt(wide / groups_[g].count));
      placing.centre = model_.is_free() ? centre_near(groups_[g].drift, steps[g]) : model_.drift;
      placing.unit = 1.0f;
      placing.reach = kInfinity;
    };
    const auto judge = [&](Index g, const Problem& problem, const Peak& peak) {
      if (!model_.is_free())
        return Verdict{peak.is_found & (peak.error < kTolerance), peak.is_beyond};
      const FloatMask is_near = abs(peak.drift - problem.centre) <= 0.7f * steps[g];
      const FloatMask goes_on = is_collapsed(g) & (peak.error < kRoughly);
      return Verdict{goes_on & peak.is_found & is_near, goes_on & (peak.is_found | peak.is_beyond)};
    };
    for (int round = 0; round < kRounds && attempt<Lagrange, 1>(lattice, place, judge); ++round) {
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

  LaneSet unsolved_long(Index g) const {
    const Solutions& group = groups_[g];
    const LaneSet unsolved = group.off_centre & ~group.solved;
    return unsolved ? unsolved & lanes_of(group.count >= kLongWindow) : 0;
  }

  // Rounded so that neighbours share nodes. Bars that opened at their very middle pile their kinks
  // at zero, which no centre may be.
  RANGEVOL_INLINE static Floats centre_near(const Floats& drift, const Floats& step) {
    return (floor(drift / step) + 0.5f) * step;
  }

  Sample window_of(Index g, int lane) const { return shared_.window(frame_, g * kGroup + lane); }

  // Where narrow bars have dragged sigma to a third of what the wide ones say, three digits are
  // enough. The drift then hardly matters, unless one bar is wide enough to move it by itself.
  RANGEVOL_INLINE FloatMask is_collapsed(Index g) const {
    const Solutions& group = groups_[g];
    const RoughSums<Floats> sums = sums_.at<Floats>(g * kGroup);
    const Floats wide = sums[rough::kWide];
    return FloatMask(model_.is_free()) & (group.count >= kLongWindow) &
           (group.wide_variance > 7.0f * exp(2.0f * group.log_sigma())) &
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
  template <class Rule, int Order, bool KnowsDrift = false, class Place, class Judge>
  RANGEVOL_NOINLINE RANGEVOL_KERNEL bool attempt(Lattice& lattice, Place place, Judge judge) {
    if (std::none_of(trying_, trying_ + size(), std::identity())) return false;
    const Model model = model_;  // A copy, which the stores cannot be thought to change.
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
    const auto falling = Rule::Piece::growing(1.0f, -spacing);
    const auto solve_group = [&, spacing](Index g, const auto& pieces,
                                          LaneSet broken) RANGEVOL_INLINE_LAMBDA {
      Solutions& group = groups_[g];
      const Placing& placing = placings[g];
      const Floats middle = (placing.number + 0.5f) * spacing;
      const Problem problem{middle,
                            0.5f * spacing,
                            (group.log_sigma() - middle) * (2 / spacing),
                            group.drift,
                            placing.centre,
                            placing.unit,
                            placing.reach,
                            group.count,
                            group.pull,
                            group.gross_pull,
                            float_mask(placing.lanes & ~broken)};
      Peak peak;
      if constexpr (KnowsDrift) {
        peak = find_root(model, pieces[0], falling, problem);
      } else {
        peak = find_peak(model_, pieces, problem, sums_.at<Floats>(g * kGroup));
      }
      const FloatMask is_better = (peak.is_found | peak.is_beyond) & (peak.error < kRoughly);
      group.base = select(is_better, middle, group.base);
      group.offset = select(is_better, peak.offset, group.offset);
      if (!KnowsDrift) {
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
  LaneSet eligible_[kGroups], trying_[kGroups];
};

}  // namespace

void solve(Shared& shared, const Frame& frame, const WindowSums& sums,
           std::span<Solutions> groups) {
  const Model& model = shared.model;
  Solver solver(shared, frame, sums, groups);
  solver.guess();
  if (expands_drift(model)) {
    if (model.uses_cells) {
      solver.about_zero<Lagrange, kPointOrder>(*shared.points);
    } else {
      solver.about_zero<Hermite, kLongOrder>(*shared.long_scores);
      solver.about_zero<Hermite, kShortOrder>(*shared.scores);
    }
    solver.along_tangents(*shared.tangents);
    if (model.is_free()) solver.about_own_drift(*shared.points);
    if (allows_single(model)) solver.polish();
  } else if (model.uses_cells) {
    solver.about_zero<Lagrange, 0, true>(*shared.points);
  } else if (model.is_free() && model.drift_prior) {
    solver.about_zero<Hermite, 0>(*shared.scores);
  } else {
    solver.about_zero<Hermite, 0, true>(*shared.scores);
  }
  solver.doubt();
}

}  // namespace rangevol::likelihoods::lattice
