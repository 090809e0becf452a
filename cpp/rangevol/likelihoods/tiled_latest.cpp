#include "rangevol/likelihoods/tiled_latest.hpp"

#include "rangevol/estimators/closed_form_fit.hpp"
#include "rangevol/likelihoods/likelihood_fit.hpp"
#include "rangevol/likelihoods/survey.hpp"
#include "rangevol/likelihoods/tile_evaluator.hpp"
#include "rangevol/likelihoods/tile_solver.hpp"

namespace rangevol::likelihoods {
namespace {

template <int Order>
class Latest final : public TiledLatest {
 public:
  explicit Latest(const Settings& settings) : model_(settings), tiling_(model_) {}

  Estimate estimate(const Bars& window, Index row, bool is_final) override {
    Sample sample(window, model_.settings.window);
    Estimate estimate = fit_closed_form(sample, model_.settings);
    if (std::isnan(estimate[output::kSigma])) return estimate;
    const RoughSums sums = sum_roughly(sample, model_);
    if (any(is_flat(model_, sums))) return estimate;

    const Guess guess(model_, sums);
    TileProblem problem{guess.log_sigma,     guess.drift,       guess.pull,
                        sums[rough::kCount], sums[rough::kGap], sums[rough::kGapSquares]};
    for (int round = 0; round < kRounds; ++round) {
      const double number = tiling_.nearest(problem.log_sigma).get(0);
      if (std::isnan(number)) break;
      Slot& slot = slot_for(static_cast<int>(number));
      NodeValues<Order> windows[kLanes];
      std::fill_n(windows, kLanes, sum(slot, window, row, is_final));
      const TileSolution solution = solve_on_tile(model_, slot.tile, windows, problem);
      problem.log_sigma = solution.log_sigma;
      problem.drift = solution.drift;
      if (any(solution.elsewhere)) continue;

      const Batch variance = square(exp(solution.log_sigma));
      const Mask doubtful = is_doubtful(model_, sums, guess.unrivalled_above, solution.log_sigma,
                                        solution.drift, variance);
      if (none(solution.solved & ~doubtful)) break;
      estimate[output::kSigma] =
          std::sqrt(variance.get(0) / model_.bar_time + square(estimate[output::kSigma]));
      return estimate;
    }
    return fit_likelihood(sample, model_, as_hint(problem.log_sigma.get(0), problem.drift.get(0)));
  }

 private:
  struct Slot {
    std::optional<int> number;
    Tile tile;
    std::vector<NodeValues<Order>> ring;  // Indexed by row, modulo the window.
    Index known_end = 0;
  };

  Slot& slot_for(int number) {
    Slot& slot = slots_[static_cast<unsigned>(number) % std::size(slots_)];
    if (slot.number != number) {
      slot.number = number;
      slot.tile = Tile(tiling_, number);
      slot.known_end = 0;
    }
    return slot;
  }

  NodeValues<Order> sum(Slot& slot, const Bars& window, Index row, bool is_final) {
    const Index length = model_.settings.window.rows, first = row + 1 - window.size;
    slot.ring.resize(window.size);
    const Stretch missing{std::max(slot.known_end, first), row + 1};
    evaluate_on_tile<Order>(
        model_,
        {slot.tile, window, first, {&missing, 1}, {slot.ring.data(), row - row % length, length}});
    slot.known_end = is_final ? row + 1 : row;

    auto total = NodeValues<Order>::zero();
    const Index oldest = first % length;
    for (Index place = oldest; place < window.size; ++place) total += slot.ring[place];
    for (Index place = 0; place < oldest; ++place) total += slot.ring[place];
    return total;
  }

  const Model model_;
  const Tiling tiling_;
  Slot slots_[4];
};

}  // namespace

std::unique_ptr<TiledLatest> make_tiled_latest(const Settings& settings) {
  if (expands_drift(Model(settings))) return std::make_unique<Latest<kDriftOrder>>(settings);
  return std::make_unique<Latest<0>>(settings);
}

}  // namespace rangevol::likelihoods
