// What bars are evaluated to at a node: so many functions of log sigma, the first of them the
// score.
#pragma once

#include <memory>
#include <span>

#include "rangevol/likelihoods/lattice/pieces.hpp"
#include "rangevol/likelihoods/model.hpp"

namespace rangevol::likelihoods::lattice {

// From this many bars on a window is long: its drift is small, but it may hold very wide bars.
inline constexpr float kLongWindow = 48;

// The highest power of the drift that the high-low likelihood is expanded to: for short windows and
// long ones, in Lagrange's pieces, and for the spreads.
inline constexpr int kShortOrder = 10, kLongOrder = 6, kPointOrder = 12, kSpreadOrder = 8;

inline bool expands_drift(const Model& model) { return !model.has_close() && model.drift != 0; }

// Wider spacings would miss by over 1e-6 where a window repeats two or three kinds of bar, as those
// of a few ticks do. The robust floor bends sharply.
inline constexpr double kPointSpacing = 13.0 / 64;
inline double hermite_spacing(const Model& model) {
  return model.kind == Likelihood::kRobust ? 5.0 / 64 : model.has_close() ? 1.0 / 8 : 5.0 / 32;
}

// A group of bars, from this row on, to be added to a node.
struct Job {
  Node* node;
  Index row;
};

// A kernel gets at most so many at once, and all less than so many rows from the first.
inline constexpr std::size_t kMostJobs = 24;
inline constexpr Index kJobsReach = kChunk;

class Kernel {
 public:
  virtual ~Kernel() = default;

  // The bars start at first_row.
  virtual void evaluate(const Bars& bars, Index first_row, std::span<const Job> jobs) = 0;

  // Every row, or the last, will hold another bar.
  virtual void restart() {}
  virtual void forget(Index) {}
};

// A kernel gives the score at zero drift, and then the coefficient of each power of t in the log
// likelihood, if the drift is expanded. Pooled gaps are left out. One for spreads gives what the
// errors need instead, with the pooled gaps.
std::unique_ptr<Kernel> make_close_kernel(const Model& model, bool for_spreads);
std::unique_ptr<Kernel> make_high_low_kernel(const Model& model, int order);
std::unique_ptr<Kernel> make_high_low_spread_kernel(const Model& model);
std::unique_ptr<Kernel> make_point_kernel(const Model& model, int order);

// With the close, the spreads are, at zero drift: the score z, the log likelihood, and then with
// squared weights z and the products of z and the lead l, which is the close and gap over sigma.
namespace with_close {
enum Name { kScore, kValue, kZ, kL, kZz, kZl, kLl, kCount };
}

// Without it: the score at zero drift; each power of t in the log likelihood; and then with squared
// weights each power of t in the products of the slopes, in x and x, x and m, and m and m.
template <int Order>
struct WithoutClose {
  static constexpr int kSpreadPowers = std::max(Order, 1);
  static constexpr int kValue = 1, kXx = kValue + Order + 1;
  static constexpr int kCount = kXx + (Order > 0 ? 3 : 1) * kSpreadPowers;
};

// The coefficients of 1, mu / sigma and its square in the normal terms of pooled gaps. `sum` and
// `squares` are those of the gaps, and T moves with sigma.
template <class T>
RANGEVOL_INLINE std::array<T, 3> gap_powers(const Model& model, const Floats& count,
                                            const Floats& sum, const Floats& squares,
                                            const T& log_sigma, const T& inverse_sigma) {
  return {square(inverse_sigma) * (squares * (-0.5 / model.gap_ratio)) -
              (log_sigma + model.log_gap_scale) * count,
          inverse_sigma * sum, constant<T>(count * (-0.5 * model.gap_ratio))};
}

// The same for one gap, given in sigmas, about a node.
RANGEVOL_INLINE auto gap_curves(const Model& model, const Floats& gap, double log_sigma) {
  return gap_powers(model, 1.0f, gap, square(gap), DeepCurve::line(log_sigma, 1.0f),
                    DeepCurve::growing(1.0f, -1));
}

}  // namespace rangevol::likelihoods::lattice
