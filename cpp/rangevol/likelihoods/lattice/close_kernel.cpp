// Bars with a close, for Hermite's pieces.
#include "rangevol/likelihoods/lattice/kernels.hpp"
#include "rangevol/likelihoods/lattice/writer.hpp"
#include "rangevol/likelihoods/score.hpp"

namespace rangevol::likelihoods::lattice {
namespace {

template <bool Spreads>
class CloseKernel final : public Kernel {
 public:
  explicit CloseKernel(const Model& model)
      : model_(model),
        slots_(std::bit_ceil<std::size_t>(std::min(model.settings.window.rows, kMostRows) +
                                          kJobsReach) /
               kGroup) {}

  // In two passes, because the processor overlaps groups only if it can see several at once.
  RANGEVOL_KERNEL void evaluate(const Bars& bars, Index first_row,
                                std::span<const Job> jobs) override {
    [[maybe_unused]] const FlushToZero flush;
    for (std::size_t k = 0; k < jobs.size(); ++k) {
      const Index row = jobs[k].row;
      if (rows_[slot_of(row)] != row) prepare(bars, row - first_row, row);
      groups_[k] = &prepared_[slot_of(row)];
    }
    if (model_.has_trades) {
      return finish(jobs, [](const Prepared& group, const Node& node, Index) {
        return shifted_bridge<3>(group.path, Floats(node.sigma));
      });
    }
    Bridge::Moments moments[kMostJobs];
    for (std::size_t k = 0; k < jobs.size(); ++k) {
      const Node& node = *jobs[k].node;
      moments[k] = groups_[k]->bridge.moments(node.variance, node.precision);
    }
    finish(jobs, [&](const Prepared& group, const Node& node, Index k) {
      return group.bridge.template log_density<3>(moments[k], node.variance, node.precision);
    });
  }

  void restart() override { std::ranges::fill(rows_, -1); }
  void forget(Index row) override { rows_[slot_of(row)] = rows_[slot_of(group_start(row))] = -1; }

 private:
  using Bridge = high_low_close::FixedBridge<Floats>;

  // What the nodes share. It is kept for the groups of the latest window, if that is not too long.
  struct Prepared {
    Bridge bridge;
    FloatMask observed;
    Path<Floats> path;
  };
  static constexpr Index kMostRows = 2048 - kJobsReach;

  // A lone bar has a slot apart.
  std::size_t slot_of(std::size_t row) const {
    return row % kGroup ? slots_ : row / kGroup & (slots_ - 1);
  }

  RANGEVOL_NOINLINE RANGEVOL_KERNEL void prepare(const Bars& bars, Index i, Index row) {
    rows_[slot_of(row)] = row % kGroup || i + kGroup <= bars.size ? row : -1;
    Prepared& group = prepared_[slot_of(row)];
    model_.specialise([&](const Model& model) RANGEVOL_INLINE_LAMBDA {
      std::tie(group.path, group.observed) = model.paths(bars, i, 1);
    });
    if (!model_.has_trades) group.bridge = fixed_bridge(group.path);
  }

  template <class BridgeOf>
  RANGEVOL_INLINE void finish(std::span<const Job> jobs, BridgeOf bridge_of) {
    const Model model = model_;
    for (std::size_t k = 0; k < jobs.size(); ++k) {
      Node& node = *jobs[k].node;
      const Prepared& group = *groups_[k];
      const Floats precision = node.precision;
      const BridgeTerms<2, Floats> terms(model, group.path, bridge_of(group, node, k), precision);
      const Curve close_part = Curve::growing(square(group.path.close) * precision, -2);
      Curve score = terms.score + close_part;
      Writer writer(node, jobs[k].row, group.observed);
      if constexpr (!Spreads) {
        writer.add(score);
      } else {
        Curve value = terms.value - 0.5 * close_part;
        Curve lead = Curve::growing(group.path.close * node.inverse_sigma, -1);
        if (model.pools_gaps) {
          const auto gap = gap_curves(model, group.path.gap * node.inverse_sigma, node.log_sigma);
          score = score + gap[0].derivative();
          value = value + gap[0].template truncated<2>();
          lead = lead + gap[1].template truncated<2>();
        }
        const Curve curves[] = {score,         value,        score,       lead,
                                square(score), score * lead, square(lead)};
        for (int name = 0; name < with_close::kCount; ++name) {
          if (name == with_close::kZ) writer.square_weights();
          writer.add(curves[name]);
        }
      }
    }
  }

  const Model& model_;
  const std::size_t slots_;  // A power of two, which spans twice the jobs' reach or more.
  std::vector<Index> rows_ = std::vector<Index>(slots_ + 1, -1);
  const std::unique_ptr<Prepared[]> prepared_{new Prepared[slots_ + 1]};
  const Prepared* groups_[kMostJobs];
};

}  // namespace

std::unique_ptr<Kernel> make_close_kernel(const Model& model, bool for_spreads) {
  if (for_spreads) return std::make_unique<CloseKernel<true>>(model);
  return std::make_unique<CloseKernel<false>>(model);
}

}  // namespace rangevol::likelihoods::lattice
