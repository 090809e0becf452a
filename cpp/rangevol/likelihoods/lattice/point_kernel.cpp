// Bars without a close, or their cells, expanded about any drift, for Lagrange's pieces.
#include "rangevol/likelihoods/lattice/kernels.hpp"
#include "rangevol/likelihoods/lattice/writer.hpp"
#include "rangevol/likelihoods/score.hpp"

namespace rangevol::likelihoods::lattice {
namespace {

// Each point of a bar takes a lane, so that the bar takes just the series that it needs.
template <int Order>
class PointKernel final : public Kernel {
 public:
  explicit PointKernel(const Model& model) : model_(model) {
    for (int j = 0; j < kSlots; ++j) {
      offsets_[j] = kPointSpacing * Lagrange::kPoints[j % kPoints];
      ratios_[j] = std::exp(offsets_[j]);
    }
  }

  void evaluate(const Bars& bars, Index first_row, std::span<const Job> jobs) override {
    for (const Job& job : jobs) {
      const Index i = job.row - first_row;
      const LaneSet observed = lanes_of(model_.observed(bars, i)) |
                               lanes_of(model_.observed(bars, i + kLanes)) << kLanes;
      evaluate_group(bars.slice(i, kGroup), observed, *job.node);
      Writer writer(*job.node, job.row, float_mask(observed));
      for (const auto& term : terms_) writer.add(Halves{load(term), load(term + kLanes)});
    }
  }

 private:
  static constexpr int kPoints = Lagrange::kTerms, kSlots = std::max<int>(kPoints, kLanes);

  void evaluate_group(const Bars& bars, LaneSet observed, const Node& node) {
    std::int64_t rows[kGroup * kPoints + kLanes];
    Index count = 0;
    for (; observed; observed &= observed - 1, count += kPoints) {
      std::fill_n(rows + count, kPoints + kLanes, std::countr_zero(observed));
    }
    const double centre = node.site.centre, sigma_at_node = 1 / node.inverse_sigma;
    for (Index i = 0; i < count; i += kLanes) {
      const Bar bar =
          model_.assemble([&](field::Name name) { return gather(bars[name], rows + i); });
      const Batch sigma = sigma_at_node * load(ratios_ + i % kPoints);
      const Mask fine =
          model_.uses_cells ? model_.has_fine_cell(bar, centre, sigma_at_node) : Mask(false);
      const auto powers =
          high_low_likelihood(model_, bar, Series<Order>::line(centre, sigma), 1.0 / sigma,
                              node.log_sigma + load(offsets_ + i % kPoints), fine)
              .stretched(node.site.unit);
      for (int n = 0; n <= Order; ++n) {
        for (Index lane = 0; lane < kLanes; ++lane) {
          terms_[n * kPoints + (i + lane) % kPoints][rows[i + lane]] =
              Lane{lane}.of(powers.parts[n]);
        }
      }
    }
  }

  const Model& model_;
  double offsets_[kSlots], ratios_[kSlots];
  double terms_[(Order + 1) * kPoints][kGroup] = {};
};

}  // namespace

std::unique_ptr<Kernel> make_point_kernel(const Model& model, int order) {
  if (order == 0) return std::make_unique<PointKernel<0>>(model);
  if (order == 1) return std::make_unique<PointKernel<1>>(model);
  return std::make_unique<PointKernel<kPointOrder>>(model);
}

}  // namespace rangevol::likelihoods::lattice
