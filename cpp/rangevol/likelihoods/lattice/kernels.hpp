// What bars are evaluated to at a node: so many functions of log sigma, the first of them the
// score.
#pragma once

#include <memory>

#include "rangevol/likelihoods/lattice/node.hpp"
#include "rangevol/likelihoods/model.hpp"

namespace rangevol::likelihoods::lattice {

// The highest power of the drift that the high-low likelihood is expanded to, in each kind of
// piece.
inline constexpr int kDriftOrder = 8, kPointOrder = 12;

inline bool expands_drift(const Model& model) { return !model.has_close() && model.drift != 0; }

// Wider spacings would let a bar's piece miss its score by over 1e-6 of the slope. The robust floor
// bends sharply.
inline constexpr double kPointSpacing = 13.0 / 64;
inline double hermite_spacing(const Model& model) {
  return model.kind == Likelihood::kRobust ? 5.0 / 64 : 15.0 / 128;
}

class Kernel {
 public:
  virtual ~Kernel() = default;

  // Adds whole groups of bars, which start at first_row, to the node.
  virtual void evaluate(const Bars& bars, Index first_row, double log_sigma, Node& node) = 0;

  // Every row, or the last, will hold another bar.
  virtual void restart() {}
  virtual void forget(Index) {}
};

// For Hermite's pieces: the score at zero drift, then the coefficient of each power of t in the log
// likelihood, if the drift is expanded. Pooled gaps are left out.
std::unique_ptr<Kernel> make_score_kernel(const Model& model);

// The same for Lagrange's pieces, about any drift, and for cells too.
std::unique_ptr<Kernel> make_point_kernel(const Model& model);

// For Hermite's pieces: what the errors need, with the pooled gaps.
std::unique_ptr<Kernel> make_spread_kernel(const Model& model);

// With the close those are, at zero drift: the score z, the log likelihood, and then with squared
// weights z and the products of z and the lead l, which is the close and gap over sigma.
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

}  // namespace rangevol::likelihoods::lattice
