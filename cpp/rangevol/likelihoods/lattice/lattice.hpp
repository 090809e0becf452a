// Nodes at even steps of log sigma, filled as windows ask for them.
//
// A window's equation is a sum of smooth functions of log sigma, one a bar. Between two nodes the
// sum is a polynomial in what the nodes hold, so a window costs the same whatever its length.
#pragma once

#include <span>

#include "rangevol/likelihoods/lattice/kernels.hpp"
#include "rangevol/likelihoods/lattice/pieces.hpp"
#include "rangevol/windows/history.hpp"
#include "rangevol/windows/window.hpp"

namespace rangevol::likelihoods::lattice {

// The windows that end at consecutive rows.
struct Frame {
  const Window& window;
  Index first_row;
  const Index* starts;  // Null if their length is fixed.
  Index earliest;       // None starts before this row.

  Index start(Index offset) const {
    return starts ? starts[offset] : std::max(window.start(first_row + offset), earliest);
  }
};

// For a group of windows: the node below each one's solution, and the drift to expand about.
struct Placing {
  Floats number, centre, unit, reach;
  LaneSet lanes;
};

class Lattice {
 public:
  // The first `singly_weighted` of the kernel's functions take the weights, the rest their squares.
  template <class Rule>
  Lattice(Rule, std::unique_ptr<Kernel> kernel, int functions, int singly_weighted, double spacing,
          const Window& window)
      : spacing(static_cast<float>(spacing)),
        kernel_(std::move(kernel)),
        format_{functions * Rule::kTerms,
                singly_weighted * Rule::kTerms,
                {},
                ageing_for(window, singly_weighted < functions)} {
    for (int j = 0; j < std::ssize(format_.units); ++j)
      format_.units[j] = Rule::units(j, spacing / 2);
  }

  const float spacing;  // It has few bits, so that its multiples are exact.

  void restart();
  // The bar of this row, the last, is taken back.
  void forget(Index row);

  // Calls solve(group, pieces, broken) for each group that has lanes. `broken` are the lanes whose
  // pieces mean nothing. No window will again hold a bar before `oldest`.
  template <class Rule, int Functions, class Solve>
  RANGEVOL_INLINE void visit(const Frame& frame, std::span<const Placing> placings,
                             const BarHistory& bars, Index oldest, Solve solve) {
    plan(frame, placings, oldest);
    fill(bars, oldest);
    using Pieces = std::array<typename Rule::Piece, Functions>;
    // Small pieces are all gathered first, so that the groups' solutions can overlap.
    constexpr bool kWaits = Functions == 1;
    Pieces pieces[kWaits ? kChunk / kGroup : 1] = {};
    LaneSet broken[kChunk / kGroup] = {};
    const Visit* const end = visits_.data() + visits_.size();
    for (const Visit* visit = visits_.data(); visit != end; ++visit) {
      const Index group = visit->group;
      broken[group] |= gather_pieces<Rule>(frame, *visit, pieces[kWaits ? group : 0]);
      if (!kWaits && (visit + 1 == end || visit[1].group != group))
        solve(group, pieces[0], broken[group]);
    }
    for (Index group = 0; kWaits && group < std::ssize(placings); ++group) {
      if (placings[group].lanes) solve(group, pieces[group], broken[group]);
    }
  }

 private:
  // The lanes of a group that lie between the same two nodes.
  struct Visit {
    Visit(Index of_group, LaneSet its_lanes) : group(of_group), lanes(its_lanes) {}

    Index group;
    LaneSet lanes;
    std::array<const Node*, 2> nodes;
  };

  static Ageing ageing_for(const Window& window, bool has_squares);

  RANGEVOL_NOINLINE void plan(const Frame& frame, std::span<const Placing> placings, Index oldest);
  Node& node_at(const Site& site, Index oldest);
  RANGEVOL_NOINLINE Node& find_node(const Site& site, Index oldest);
  RANGEVOL_NOINLINE void fill(const BarHistory& bars, Index oldest);

  // Writes the visit's lanes, and returns those that are broken.
  template <class Rule, std::size_t Functions>
  RANGEVOL_INLINE LaneSet gather_pieces(const Frame& frame, const Visit& visit,
                                        std::array<typename Rule::Piece, Functions>& pieces) {
    const auto [lower, upper] = visit.nodes;
    find_spans(frame, visit, spans_);
    const FloatMask lanes = float_mask(visit.lanes);
    const auto take = [&, half_spacing = 0.5f * spacing](const auto& below,
                                                         const auto& above) RANGEVOL_INLINE_LAMBDA {
      RANGEVOL_KEEP_LOOP
      for (std::size_t function = 0; function < Functions; ++function) {
        const auto sum = [&](int node, int j) RANGEVOL_INLINE_LAMBDA {
          return (node ? above : below)(function * Rule::kTerms + j);
        };
        pieces[function] =
            select(lanes, Rule::piece(sum, half_spacing, function == 0), pieces[function]);
      }
    };
    if (spans_.is_consecutive && format_.ageing.rate == 0) {
      take(lower->plain_sums(spans_), upper->plain_sums(spans_));
    } else {
      const auto sums_of = [this](const Node* node) {
        return [this, node](int term) { return node->sum(term, spans_); };
      };
      take(sums_of(lower), sums_of(upper));
    }
    return visit.lanes & (lower->broken_lanes(spans_) | upper->broken_lanes(spans_));
  }

  RANGEVOL_INLINE void find_spans(const Frame& frame, const Visit& visit, Spans& spans) const {
    const Index offset = visit.group * kGroup;
    spans.end = frame.first_row + offset + 1;
    spans.start = spans.end - frame.window.rows;
    spans.is_consecutive = !frame.starts && spans.start >= frame.earliest;
    if (!spans.is_consecutive || format_.ageing.rate > 0) complete_spans(frame, visit, spans);
  }
  RANGEVOL_NOINLINE void complete_spans(const Frame& frame, const Visit& visit, Spans& spans) const;

  std::unique_ptr<Kernel> kernel_;
  Format format_;
  std::vector<std::unique_ptr<Node>> nodes_;
  std::array<Node*, 32> recent_{};  // By their numbers' last bits.
  std::vector<Visit> visits_;
  Spans spans_{};
};

}  // namespace rangevol::likelihoods::lattice
