#include "rangevol/likelihoods/lattice/kernels.hpp"

#include "rangevol/likelihoods/lattice/pieces.hpp"
#include "rangevol/likelihoods/score.hpp"

namespace rangevol::likelihoods::lattice {
namespace {

using Curve = Series<Hermite::kTerms - 1, Floats>;  // A function of log sigma about a node.
using DeepCurve = Series<Hermite::kTerms, Floats>;  // One whose derivative is a whole Curve.

template <std::size_t Count>
RANGEVOL_INLINE void add_curves(Node& node, Index row, const std::array<Curve, Count>& curves,
                                LaneSet observed) {
  std::array<Floats, Count * Hermite::kTerms> terms;
  static_assert(sizeof terms == sizeof curves);
  RANGEVOL_UNROLL
  for (std::size_t n = 0; n < Count; ++n) {
    for (int j = 0; j < Hermite::kTerms; ++j) terms[n * Hermite::kTerms + j] = curves[n].parts[j];
  }
  node.add(row, terms, observed);
}

RANGEVOL_INLINE LaneSet observed_lanes(const Model& model, const Bars& bars, Index i) {
  return lanes_of(model.observed(bars, i)) | lanes_of(model.observed(bars, i + kLanes)) << kLanes;
}

// A gap in sigmas, as gap_powers() wants it.
RANGEVOL_INLINE auto pooled(const Model& model, const Floats& gap, double log_sigma) {
  return gap_powers(model, 1.0f, gap, square(gap), DeepCurve::line(log_sigma, 1.0f),
                    DeepCurve::growing(1.0f, -1));
}

template <bool Spreads>
class CloseKernel final : public Kernel {
  static constexpr Index kMostGroups = 16;

 public:
  explicit CloseKernel(const Model& model) : model_(model) { restart(); }

  RANGEVOL_KERNEL void evaluate(const Bars& bars, Index first_row, double log_sigma,
                                Node& node) override {
    [[maybe_unused]] const FlushToZero flush;
    const double inverse = std::exp(-log_sigma);
    const Floats sigma = 1 / inverse, inverse_sigma = inverse;
    for (Index i = 0; i < bars.size; i += kMostGroups * kGroup) {
      evaluate_some(bars.slice(i, std::min(kMostGroups * kGroup, bars.size - i)), first_row + i,
                    sigma, inverse_sigma, log_sigma, node);
    }
  }

  // In passes, because the processor overlaps groups only if it can see several at once.
  RANGEVOL_INLINE void evaluate_some(const Bars& bars, Index first_row, const Floats& sigma,
                                     const Floats& inverse_sigma, double log_sigma, Node& node) {
    for (Index i = 0; i < bars.size; i += kGroup) {
      Prepared& group = slot_of(first_row + i);
      if (group.row != first_row + i) prepare(bars, i, first_row + i, group);
    }
    for (Index i = 0; i < bars.size; i += kGroup) {
      const Prepared& group = slot_of(first_row + i);
      const DeepCurve bridge = model_.settings.trades
                                   ? shifted_bridge<3>(group.path, sigma)
                                   : group.bridge.template log_density<3>(sigma, inverse_sigma);
      for (int j = !Spreads; j <= Hermite::kTerms; ++j)
        bridges_[i / kGroup].parts[j] = bridge.parts[j];
    }
    for (Index i = 0; i < bars.size; i += kGroup) {
      const Index row = first_row + i;
      const Prepared& group = slot_of(row);
      const DeepCurve& bridge = bridges_[i / kGroup];
      const BridgeTerms<2, Floats> terms(model_, group.path, bridge, inverse_sigma);
      const Floats close = group.path.close * inverse_sigma;
      const Curve close_part = Curve::growing(square(close), -2);
      if constexpr (!Spreads) {
        add_curves(node, row, std::array{terms.score + close_part}, group.observed);
      } else {
        Curve score = terms.score + close_part, value = terms.value - 0.5 * close_part;
        Curve lead = Curve::growing(close, -1);
        if (model_.pools_gaps) {
          const auto gap = pooled(model_, group.path.gap * inverse_sigma, log_sigma);
          score = score + gap[0].derivative();
          value = value + gap[0].template truncated<2>();
          lead = lead + gap[1].template truncated<2>();
        }
        add_curves(node, row,
                   std::array{score, value, score, lead, square(score), score * lead, square(lead)},
                   group.observed);
      }
    }
  }

  void restart() override {
    for (Prepared& group : prepared_) group.row = -1;
  }
  void forget(Index row) override { slot_of(row).row = -1; }

 private:
  // What the nodes share. It is kept for the latest groups, which most of them are asked for.
  struct Prepared {
    high_low_close::FixedBridge<Floats> bridge;
    Path<Floats> path;
    LaneSet observed;
    Index row;
  };

  Prepared& slot_of(Index row) {
    return prepared_[std::size_t(row) / kGroup % std::size(prepared_)];
  }

  RANGEVOL_NOINLINE RANGEVOL_KERNEL void prepare(const Bars& bars, Index i, Index row,
                                                 Prepared& group) const {
    group.row = i + kGroup <= bars.size ? row : -1;
    group.observed = observed_lanes(model_, bars, i);
    group.path = model_.paths(bars, i, i + kLanes, 1);
    if (!model_.settings.trades) group.bridge = fixed_bridge(group.path);
  }

  const Model& model_;
  Prepared prepared_[2 * kChunk / kGroup];
  DeepCurve bridges_[kMostGroups];
};

// It works in passes over a few groups, each pass short enough for the processor to keep decoded.
template <int Order, bool Spreads>
class HighLowKernel final : public Kernel {
 public:
  explicit HighLowKernel(const Model& model) : model_(model) {}

  void evaluate(const Bars& bars, Index first_row, double log_sigma, Node& node) override {
    [[maybe_unused]] const FlushToZero flush;
    for (Index i = 0; i < bars.size; i += kMostGroups * kGroup) {
      const Bars some = bars.slice(i, std::min(kMostGroups * kGroup, bars.size - i));
      const Index groups = read(some, std::exp(-log_sigma));
      if (model_.settings.trades) {
        expand<true>(groups, first_row + i, log_sigma, node);
      } else {
        expand<false>(groups, first_row + i, log_sigma, node);
      }
    }
  }

 private:
  static constexpr Index kMostGroups = 12;
  using Expansion = Series<Order, DeepCurve>;
  template <bool Shifted>
  using SmallDrift = high_low::SmallDrift<Order, Hermite::kTerms, Shifted>;

  struct Group {
    Path<Floats> path;  // In sigmas.
    Expansion sum;
    LaneSet observed;
  };

  // Calls visit(n, j) for each part of a sum that is used. The compiler drops the work on the rest.
  template <class Visit>
  RANGEVOL_INLINE static void each_part(Visit visit) {
    RANGEVOL_UNROLL
    for (int n = 0; n <= Order; ++n) {
      RANGEVOL_UNROLL
      for (int j = 0; j < Hermite::kTerms; ++j) visit(n, j);
      if (Spreads || n == 0) visit(n, Hermite::kTerms);
    }
  }

  RANGEVOL_NOINLINE RANGEVOL_KERNEL Index read(const Bars& bars, double inverse_sigma) {
    Index count = 0;
    for (Index i = 0; i < bars.size; i += kGroup) {
      Group& group = groups_[count++];
      group.observed = observed_lanes(model_, bars, i);
      group.path = model_.paths(bars, i, i + kLanes, inverse_sigma);
      group.path.make_idle(~float_mask(group.observed));
    }
    return count;
  }

  template <bool Shifted>
  RANGEVOL_NOINLINE RANGEVOL_KERNEL void expand(Index groups, Index first_row, double log_sigma,
                                                Node& node) {
    const auto bar_of = [](const Path<Floats>& path) {
      return SmallDrift<Shifted>(path.high, path.low, path.shortfall);
    };
    int wide_rows[(kMostGroups + 1) * kGroup], wide = 0;
    for (int g = 0; g < groups; ++g) {
      const SmallDrift<Shifted> bar = bar_of(groups_[g].path);
      const Expansion sum = bar.narrow_sum();
      each_part([&](int n, int j) { groups_[g].sum.parts[n].parts[j] = sum.parts[n].parts[j]; });
      const LaneSet lanes = lanes_of(bar.is_wide());
      for (int lane = 0; lane < kGroup; ++lane) {
        wide_rows[wide] = g * kGroup + lane;
        wide += lanes >> lane & 1;
      }
    }

    for (int first = 0; first < wide; first += kGroup) {
      const int count = std::min<int>(kGroup, wide - first);
      Path<Floats> path{};
      for (int lane = 0; lane < kGroup; ++lane) {
        const unsigned row = wide_rows[first + std::min(lane, count - 1)];
        for (const auto part :
             {&Path<Floats>::high, &Path<Floats>::low, &Path<Floats>::shortfall}) {
          set_lane(path.*part, lane, lane_of(groups_[row / kGroup].path.*part, row % kGroup));
        }
      }
      const Expansion sum = bar_of(path).wide_sum();
      each_part([&](int n, int j) { images_.parts[n].parts[j] = sum.parts[n].parts[j]; });
      for (int lane = 0; lane < count; ++lane) {
        const unsigned row = wide_rows[first + lane];
        Expansion& target = groups_[row / kGroup].sum;
        each_part([&](int n, int j) {
          set_lane(target.parts[n].parts[j], row % kGroup,
                   lane_of(images_.parts[n].parts[j], lane));
        });
      }
    }

    for (int g = 0; g < groups; ++g) {
      const Group& group = groups_[g];
      Expansion powers = bar_of(group.path).log_density(group.sum, node.site.unit);
      powers.parts[0] = powers.parts[0] - 2.0 * DeepCurve::line(log_sigma, 1.0f);
      add_curves(node, first_row + g * kGroup,
                 curves(powers, group.path.gap, log_sigma, node.site.unit), group.observed);
    }
  }

  RANGEVOL_INLINE auto curves(Expansion& powers, const Floats& gap, double log_sigma,
                              float unit) const {
    if constexpr (Spreads) {
      if (model_.pools_gaps) {
        const auto of_gap = pooled(model_, gap, log_sigma);
        float scale = 1;
        for (int n = 0; n <= std::min(Order, 2); ++n, scale *= unit) {
          powers.parts[n] = powers.parts[n] + of_gap[n] * scale;
        }
      }
      return with_spreads(powers, unit);
    } else {
      std::array<Curve, Order + 1> curves;
      curves[0] = powers.parts[0].derivative();
      RANGEVOL_UNROLL
      for (int n = 1; n <= Order; ++n) curves[n] = powers.parts[n].template truncated<2>();
      return curves;
    }
  }

  RANGEVOL_INLINE static auto with_spreads(const Expansion& powers, float unit) {
    using Names = WithoutClose<Order>;
    constexpr int kPowers = Names::kSpreadPowers;
    std::array<Curve, Names::kCount> curves;
    curves[0] = powers.parts[0].derivative();
    RANGEVOL_UNROLL
    for (int n = 0; n <= Order; ++n) {
      curves[Names::kValue + n] = powers.parts[n].template truncated<2>();
    }
    // At a fixed drift, t falls as sigma grows.
    Series<kPowers - 1, Curve> slopes[2];
    RANGEVOL_UNROLL
    for (int n = 0; n < kPowers; ++n) {
      slopes[0].parts[n] = powers.parts[n].derivative() - curves[Names::kValue + n] * double(n);
      if (Order > 0) slopes[1].parts[n] = curves[Names::kValue + n + 1] * ((n + 1) / unit);
    }
    for (int pair = 0; pair < (Order > 0 ? 3 : 1); ++pair) {
      const auto product = slopes[pair / 2] * slopes[(pair + 1) / 2];
      std::copy_n(product.parts, kPowers, &curves[Names::kXx + pair * kPowers]);
    }
    return curves;
  }

  const Model& model_;
  Group groups_[kMostGroups];
  Expansion images_;
};

// Each point of a bar takes a lane, so that the bar takes just the series that it needs.
template <int Order>
class PointKernel final : public Kernel {
 public:
  explicit PointKernel(const Model& model) : model_(model) {}

  void evaluate(const Bars& bars, Index first_row, double log_sigma, Node& node) override {
    for (int j = 0; j < kSlots; ++j) {
      log_sigmas_[j] = log_sigma + kPointSpacing * Lagrange::kPoints[j % kPoints];
      sigmas_[j] = std::exp(log_sigmas_[j]);
    }
    for (Index i = 0; i < bars.size; i += kGroup) {
      const LaneSet observed = observed_lanes(model_, bars, i);
      Terms terms{};
      if (Order > 0 && node.site.unit == 0) {
        evaluate_group<std::min(Order, 1)>(bars.slice(i, kGroup), observed, node.site.centre, 1,
                                           terms);
      } else {
        evaluate_group<Order>(bars.slice(i, kGroup), observed, node.site.centre, node.site.unit,
                              terms);
      }
      node.add(first_row + i, terms, observed);
    }
  }

 private:
  static constexpr int kPoints = Lagrange::kTerms, kSlots = std::max<int>(kPoints, kLanes);
  using Terms = std::array<Halves, (Order + 1) * kPoints>;

  template <int Kept>
  void evaluate_group(const Bars& bars, LaneSet observed, double centre, double unit,
                      Terms& terms) const {
    std::int64_t rows[kGroup * kPoints + kLanes];
    Index count = 0;
    for (; observed; observed &= observed - 1, count += kPoints) {
      std::fill_n(rows + count, kPoints + kLanes, std::countr_zero(observed));
    }
    for (Index i = 0; i < count; i += kLanes) {
      const Bar bar =
          model_.assemble([&](field::Name name) { return gather(bars[name], rows + i); });
      const Batch sigma = load(sigmas_ + i % kPoints);
      const Mask fine =
          model_.uses_cells ? model_.has_fine_cell(bar, centre, sigmas_[0]) : Mask(false);
      const auto powers = high_low_likelihood(model_, bar, Series<Kept>::line(centre, sigma),
                                              1.0 / sigma, load(log_sigmas_ + i % kPoints), fine)
                              .stretched(unit);
      for (int n = 0; n <= std::max(Kept, std::min(Order, 2)); ++n) {
        // A tangent keeps the curvature that every bar has, whatever its close.
        alignas(64) double values[kLanes];
        store(values, n <= Kept ? powers.parts[n] : Batch(-0.5));
        for (Index lane = 0; lane < kLanes; ++lane) {
          reinterpret_cast<double*>(&terms[n * kPoints + (i + lane) % kPoints])[rows[i + lane]] =
              values[lane];
        }
      }
    }
  }

  const Model& model_;
  double log_sigmas_[kSlots], sigmas_[kSlots];
};

template <bool Spreads>
std::unique_ptr<Kernel> make_hermite_kernel(const Model& model) {
  if (model.has_close()) return std::make_unique<CloseKernel<Spreads>>(model);
  if (expands_drift(model)) return std::make_unique<HighLowKernel<kDriftOrder, Spreads>>(model);
  return std::make_unique<HighLowKernel<0, Spreads>>(model);
}

}  // namespace

std::unique_ptr<Kernel> make_score_kernel(const Model& model) {
  return make_hermite_kernel<false>(model);
}

std::unique_ptr<Kernel> make_spread_kernel(const Model& model) {
  return make_hermite_kernel<true>(model);
}

std::unique_ptr<Kernel> make_point_kernel(const Model& model) {
  if (expands_drift(model)) return std::make_unique<PointKernel<kPointOrder>>(model);
  return std::make_unique<PointKernel<0>>(model);
}

}  // namespace rangevol::likelihoods::lattice
