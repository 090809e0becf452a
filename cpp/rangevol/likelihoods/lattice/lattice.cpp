#include "rangevol/likelihoods/lattice/lattice.hpp"

#include "rangevol/parallel/interrupt.hpp"

namespace rangevol::likelihoods::lattice {
namespace {

// A long window can pass many nodes before the first is stale. Beyond so many, the oldest goes.
constexpr std::size_t kMostNodes = 32;

RANGEVOL_INLINE Stretch first_and_last(LaneSet lanes) {
  return {std::countr_zero(lanes), static_cast<Index>(std::bit_width(lanes)) - 1};
}

}  // namespace

Ageing Lattice::ageing_for(const Window& window, bool has_squares) {
  if (!window.is_weighted()) return {};
  // Within a block the weights grow at most 256-fold, and a float counts its rows exactly.
  const double rate = -std::log(window.decay), steepest = has_squares ? 2 * rate : rate;
  const auto rows = static_cast<std::uint64_t>(std::clamp<double>(5.6 / steepest, kGroup, 0x1p23));
  const auto block = static_cast<Index>(std::bit_floor(rows));
  return {rate, block, std::exp(-rate * static_cast<double>(block))};
}

void Lattice::restart() {
  for (const auto& node : nodes_) node->clear();
  kernel_->restart();
}

void Lattice::forget(Index row) {
  for (const auto& node : nodes_) node->forget(row);
  kernel_->forget(row);
}

RANGEVOL_INLINE Node& Lattice::node_at(const Site& site, Index oldest) {
  Node*& recent = recent_[static_cast<unsigned>(site.number) % recent_.size()];
  if (!recent || recent->site != site) recent = &find_node(site, oldest);
  return *recent;
}

Node& Lattice::find_node(const Site& site, Index oldest) {
  Node* stalest = nullptr;
  for (const auto& node : nodes_) {
    if (node->site == site) return *node;
    if (node->is_wanted()) continue;
    if (!stalest || node->last_covered() < stalest->last_covered()) stalest = node.get();
  }
  if (!stalest || (stalest->last_covered() + kGroup > oldest && stalest->last_covered() >= 0 &&
                   nodes_.size() < kMostNodes)) {
    stalest = nodes_.emplace_back(std::make_unique<Node>(format_)).get();
  }
  stalest->move_to(site, spacing);
  return *stalest;
}

void Lattice::plan(const Frame& frame, std::span<const Placing> placings, Index oldest) {
  visits_.clear();
  for (Index group = 0; group < std::ssize(placings); ++group) {
    const Placing& placing = placings[group];
    for (LaneSet left = placing.lanes; left;) {
      const int lane = std::countr_zero(left);
      const float number = lane_of(placing.number, lane);
      Site site{static_cast<int>(number), lane_of(placing.centre, lane),
                lane_of(placing.unit, lane)};
      const LaneSet lanes =
          left & lanes_of((placing.number == number) & (placing.centre == site.centre) &
                          (placing.unit == site.unit));
      left &= ~lanes;
      const auto [first, last] = first_and_last(lanes);
      const Index begin = frame.start(group * kGroup + first);
      Visit& visit = visits_.emplace_back(group, lanes);
      for (int side = 0; side < 2; ++side, ++site.number) {
        Node& node = node_at(site, oldest);
        node.want(begin, frame.first_row + group * kGroup + last + 1);
        visit.nodes[side] = &node;
      }
    }
  }
}

void Lattice::fill(const BarHistory& bars, Index oldest) {
  const Bars all = bars.rows(oldest, bars.end_row());
  Job jobs[kMostJobs];
  std::size_t count = 0, flushes = 0;
  const auto flush = [&] {
    if (count > 0) kernel_->evaluate(all, oldest, {jobs, std::exchange(count, 0)});
    if (++flushes % 16 == 0) check_interrupt();
  };
  for (const auto& node : nodes_) {
    if (!node->is_wanted()) continue;
    const auto queue = [&](const Stretch& missing) {
      for (Index row = missing.begin; row < missing.end; row += kGroup) {
        if (count == kMostJobs || (count > 0 && std::abs(row - jobs[0].row) >= kJobsReach - kGroup))
          flush();
        jobs[count++] = {node.get(), row};
      }
    };
    node->fill(oldest, bars.end_row(), queue, flush);
  }
  flush();
}

void Lattice::complete_spans(const Frame& frame, const Visit& visit, Spans& spans) const {
  // Idle lanes borrow a start that lies within the totals.
  const auto [first, last] = first_and_last(visit.lanes);
  const Index offset = visit.group * kGroup;
  for (Index lane = 0; lane < kGroup && !spans.is_consecutive; ++lane) {
    spans.starts[lane] = frame.start(offset + std::clamp(lane, first, last));
  }
  const double rate = format_.ageing.rate;
  const Index block = format_.ageing.block;
  if (rate == 0) return;

  spans.first_boundary = (spans.start_of(first) + block) & -block;
  spans.last_boundary = (spans.end - 1) & -block;
  alignas(64) double first_rows[kGroup];
  for (Index lane = 0; lane < kGroup; ++lane) {
    first_rows[lane] = static_cast<double>(spans.start_of(lane));
  }
  const Halves lanes = widen(lane_numbers());
  const auto age = static_cast<double>(spans.end - 1 - spans.last_boundary);
  for (int half = 0; half < 2; ++half) {
    spans.first_rows[half] = load(first_rows + half * kLanes);
    spans.weight[0][half] = exp(-rate * (lanes[half] + age));
    spans.weight[1][half] = square(spans.weight[0][half]);
  }
}

}  // namespace rangevol::likelihoods::lattice
