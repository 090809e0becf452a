#include "rangevol/likelihoods/tiled_roller.hpp"

#include "rangevol/estimators/closed_form_roller.hpp"
#include "rangevol/likelihoods/guess.hpp"
#include "rangevol/likelihoods/likelihood_fit.hpp"
#include "rangevol/likelihoods/tile_evaluator.hpp"
#include "rangevol/likelihoods/tile_solver.hpp"
#include "rangevol/likelihoods/tiled_latest.hpp"

namespace rangevol::likelihoods {
namespace {

template <int Order>
class TiledRoller final : public Roller {
 public:
  explicit TiledRoller(const Settings& settings)
      : settings_(settings), model_(settings), tiling_(model_), gaps_(settings) {}

  void restart(Index first_row, Index end_row) override {
    next_row_ = first_row;
    end_row_ = end_row;
    history_.restart(model_.fields, first_row);
    gaps_.restart(first_row, end_row);
    for (int name = 0; name < rough::kSums; ++name) {
      if (is_needed(model_, name)) sliding_[name].restart(settings_.window, first_row, end_row);
    }
    for (Slot& slot : slots_) slot.last_row = -1;
  }

  void resume(Index row) override {
    history_.restart(model_.fields, first_row_ = row);
    latest_ = make_tiled_latest(settings_);
  }

  void fill(const Bars& bar) override {
    history_.append(bar, settings_.window.start(history_.end_row()));
  }

  double step(const Bars& bar, bool commit, Faults& faults) override {
    const Index row = history_.end_row();
    fill(bar);
    const Bars window = history_.rows(std::max(settings_.window.start(row), first_row_), row + 1);
    const Estimate estimate = latest_->estimate(window, row, commit);
    if (!commit) history_.drop_last();
    if (estimate.unsolved) faults.record(fault::kUnsolved, row);
    return settings_.scale * estimate[output::kSigma];
  }

  void warm(const Chunk& chunk) override {
    gaps_.warm(chunk);
    take(chunk);
  }

  void push(const Chunk& chunk, const Outputs& outputs, Faults& faults) override {
    const Bars& bars = chunk.bars;
    gaps_.push_variances(chunk, gap_variances_.data());
    take(chunk);
    guess(bars.size);
    for (int round = 0; round < kRounds && find_runs(bars.size); ++round) {
      for (int first = 0; first < run_count_; ++first) {
        if (!runs_[first].is_done) visit_tile(first, round);
      }
    }
    finish(bars.size, outputs, faults);
  }

 private:
  // Consecutive windows on one tile, as offsets in the chunk.
  struct Run {
    int begin, end, tile;
    bool is_done;
  };

  // The bars evaluated on one tile. Each round has its own, because rows must come in order.
  struct Slot {
    int number = 0, round = 0;
    Index last_row = -1;
    Tile tile;
    LazyWindow<NodeValues<Order>> window;
  };

  // Windows that wait for their batch to fill.
  struct Waiting {
    NodeValues<Order> sums[kLanes];
    int offsets[kLanes];
  };

  RANGEVOL_KERNEL void take(const Chunk& chunk) {
    const Bars& bars = chunk.bars;
    first_row_ = std::exchange(next_row_, next_row_ + bars.size);
    history_.append(bars, chunk.oldest(settings_.window));
    for (Index i = 0; i < bars.size; i += kLanes) {
      const Mask observed = model_.observed(bars, i);
      const RoughSums terms = rough_terms(model_, model_.load(bars, i));
      RANGEVOL_UNROLL
      for (int name = 0; name < rough::kSums; ++name) {
        if (is_needed(model_, name)) store(&rough_[name][i], keep(observed, terms[name]));
      }
    }
    for (int name = 0; name < rough::kSums; ++name) {
      if (is_needed(model_, name)) sliding_[name].slide(chunk, rough_[name].data());
    }
  }

  RANGEVOL_INLINE RoughSums rough_sums(Index i) const {
    RoughSums sums;
    RANGEVOL_UNROLL
    for (int name = 0; name < rough::kSums; ++name) {
      sums[name] = is_needed(model_, name) ? load(&rough_[name][i]) : Batch(0.0);
    }
    return sums;
  }

  void guess(Index count) {
    if (first_row_ % memory_span(settings_.window.rows) == 0) nudge_ = 0;
    for (Index i = 0; i < count; i += kLanes) {
      const RoughSums sums = rough_sums(i);
      const Guess first(model_, sums);
      const Mask wanted = is_number(load(&gap_variances_[i])) & ~is_flat(model_, sums);
      store(&guesses_[i], first.log_sigma);
      store(&unrivalled_above_[i], first.unrivalled_above);
      store(&log_sigmas_[i], first.log_sigma + nudge_);
      store(&drifts_[i], first.drift);
      store(&pulls_[i], first.pull);
      store(&tiles_[i], select(wanted, tiling_.nearest(first.log_sigma + nudge_), Batch(kNaN)));
      store(&solved_[i], 0.0);
    }
  }

  // Collects the windows that have a tile to try, and clears their tiles.
  bool find_runs(Index count) {
    run_count_ = 0;
    Batch before = kNaN;
    for (Index i = 0; i < count; i += kLanes) {
      const Batch tiles = select(first_lanes(count - i), load(&tiles_[i]), Batch(kNaN));
      const Batch previous = delay<1>(std::exchange(before, tiles), tiles);
      const auto starts = (is_number(tiles) & ~(tiles == previous)).mask();
      const auto ends = (is_number(previous) & ~(tiles == previous)).mask();
      for (auto changes = starts | ends; changes; changes &= changes - 1) {
        const int lane = std::countr_zero(changes), offset = static_cast<int>(i) + lane;
        if (ends >> lane & 1) runs_[run_count_ - 1].end = offset;
        if (starts >> lane & 1) {
          runs_[run_count_++] = {offset, static_cast<int>(count), static_cast<int>(tiles_[offset]),
                                 false};
        }
      }
      store(&tiles_[i], kNaN);
    }
    return run_count_ > 0;
  }

  RANGEVOL_NOINLINE Slot& slot_for(int number, int round) {
    Slot* stalest = slots_;
    for (Slot& slot : slots_) {
      if (slot.last_row >= 0 && slot.number == number && slot.round == round) return slot;
      if (slot.last_row < stalest->last_row) stalest = &slot;
    }
    stalest->number = number;
    stalest->round = round;
    stalest->tile = Tile(tiling_, number);
    stalest->window.restart(settings_.window.rows, end_row_);
    return *stalest;
  }

  // The bars that this run and the later ones on its tile still need.
  void evaluate_missing(Slot& slot, int first_run) {
    Stretch missing[kChunk];
    std::size_t size = 0;
    for (int k = first_run; k < run_count_; ++k) {
      if (runs_[k].tile != slot.number) continue;
      const Index end = first_row_ + runs_[k].end;
      const Index begin = slot.window.require(first_row_ + runs_[k].begin, end);
      if (size == 0 || missing[size - 1].end != begin) missing[size++].begin = begin;
      missing[size - 1].end = end;
      slot.last_row = end - 1;
    }
    const Index oldest = missing[0].begin;
    evaluate_on_tile<Order>(model_, {slot.tile,
                                     history_.rows(oldest, next_row_),
                                     oldest,
                                     {missing, size},
                                     slot.window.ring(next_row_)});
  }

  // Solves the windows of this run, and of the later ones on the same tile.
  RANGEVOL_KERNEL void visit_tile(int first_run, int round) {
    const int number = runs_[first_run].tile;
    Slot& slot = slot_for(number, round);
    evaluate_missing(slot, first_run);

    Waiting waiting;
    int size = 0;
    for (int k = first_run; k < run_count_; ++k) {
      Run& run = runs_[k];
      if (run.tile != number) continue;
      run.is_done = true;
      slot.window.sum_each(first_row_ + run.begin, first_row_ + run.end,
                           [&, first_row = first_row_](Index row, const NodeValues<Order>& sum) {
                             waiting.sums[size] = sum;
                             waiting.offsets[size] = static_cast<int>(row - first_row);
                             if (++size == kLanes) {
                               solve(slot.tile, waiting, std::exchange(size, 0));
                             }
                           });
    }
    if (size > 0) solve(slot.tile, waiting, size);
  }

  RANGEVOL_NOINLINE RANGEVOL_KERNEL void solve(const Tile& tile, Waiting& waiting, int size) {
    for (int lane = size; lane < kLanes; ++lane) {
      waiting.sums[lane] = waiting.sums[0];
      waiting.offsets[lane] = waiting.offsets[0];
    }
    const int* offsets = waiting.offsets;
    const bool are_adjacent = offsets[kLanes - 1] - offsets[0] == kLanes - 1;
    const auto gather = [&](const ChunkArray& source) {
      if (are_adjacent) return load(&source[offsets[0]]);
      alignas(64) double lanes[kLanes];
      for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = source[offsets[lane]];
      return load(lanes);
    };
    const auto scatter = [&](ChunkArray& target, const Batch& x) {
      if (are_adjacent) return store(&target[offsets[0]], x);
      alignas(64) double lanes[kLanes];
      store(lanes, x);
      for (int lane = 0; lane < size; ++lane) target[offsets[lane]] = lanes[lane];
    };

    TileProblem problem{gather(log_sigmas_), gather(drifts_), gather(pulls_), 0.0, 0.0, 0.0};
    if (model_.pools_gaps) {
      problem.count = gather(rough_[rough::kCount]);
      problem.gap_sum = gather(rough_[rough::kGap]);
      problem.gap_squares = gather(rough_[rough::kGapSquares]);
    }
    const TileSolution solution = solve_on_tile(model_, tile, waiting.sums, problem);
    scatter(log_sigmas_, solution.log_sigma);
    scatter(solved_, indicator(solution.solved));
    if (Order > 0) scatter(drifts_, solution.drift);
    if (any(solution.elsewhere)) {
      scatter(tiles_, select(solution.elsewhere, tiling_.nearest(solution.log_sigma), Batch(kNaN)));
    }
  }

  void finish(Index count, const Outputs& outputs, Faults& faults) {
    Batch misses = 0.0, hits = 0.0;
    const double per_period = 1 / model_.bar_time;
    for (Index i = 0; i < count; i += kLanes) {
      const RoughSums sums = rough_sums(i);
      const Batch log_sigma = load(&log_sigmas_[i]), gap_variance = load(&gap_variances_[i]);
      const Batch variance = square(exp(log_sigma));
      const Mask flat = is_flat(model_, sums), solved = load(&solved_[i]) != 0.0;
      store(outputs[output::kSigma] + i,
            settings_.scale * sqrt(keep(~flat, variance) * per_period + gap_variance));
      misses += keep(solved, log_sigma - load(&guesses_[i]));
      hits += indicator(solved);

      const Mask doubtful = is_doubtful(model_, sums, load(&unrivalled_above_[i]), log_sigma,
                                        load(&drifts_[i]), variance);
      const Mask open =
          Mask(settings_.diagnose) | (is_number(gap_variance) & ~flat & (~solved | doubtful));
      for (auto lanes = (open & first_lanes(count - i)).mask(); lanes; lanes &= lanes - 1) {
        const Index offset = i + std::countr_zero(lanes), row = first_row_ + offset;
        Sample window(history_.rows(settings_.window.start(row), row + 1), settings_.window);
        Estimate estimate =
            fit_likelihood(window, model_, as_hint(log_sigmas_[offset], drifts_[offset]));
        deliver(estimate.scale_by(settings_.scale), outputs, offset, row, faults);
      }
    }

    nudge_ = reduce_add(misses) / std::max(reduce_add(hits), 1.0);
  }

  const Settings& settings_;
  const Model model_;
  const Tiling tiling_;
  ClosedFormRoller gaps_;  // Their variance if they are added, else 0; NaN for too few bars.

  std::unique_ptr<TiledLatest> latest_;
  BarHistory history_;
  SlidingSum sliding_[rough::kSums];
  Slot slots_[5];
  Index first_row_ = 0, next_row_ = 0, end_row_ = 0;
  double nudge_ = 0;  // The mean miss of the guesses in the chunk before.

  ChunkArray rough_[rough::kSums];
  ChunkArray gap_variances_, guesses_, unrivalled_above_, pulls_;
  ChunkArray log_sigmas_, drifts_, solved_;
  ChunkArray tiles_;  // The number of the tile to try next, or NaN.
  Run runs_[kChunk];
  int run_count_ = 0;
};

}  // namespace

std::unique_ptr<Roller> make_tiled_roller(const Settings& settings) {
  if (expands_drift(Model(settings))) return std::make_unique<TiledRoller<kDriftOrder>>(settings);
  return std::make_unique<TiledRoller<0>>(settings);
}

Index memory_span(Index window) {
  const auto rows = static_cast<std::size_t>(std::clamp<Index>(window, 256, Index{1} << 40));
  return static_cast<Index>(std::bit_ceil(32 * rows));
}

}  // namespace rangevol::likelihoods
