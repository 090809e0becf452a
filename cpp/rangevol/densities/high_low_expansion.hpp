// The narrow high-low density as a power series in the drift, for the price of a few sums: the
// drift's factors are the same for every bar, so their coefficients are tabulated once.
#pragma once

#include "rangevol/densities/high_low.hpp"
#include "rangevol/numerics/series.hpp"

namespace rangevol::high_low {

template <int Order, int Terms>
class NarrowExpansion {
 public:
  // The open's height above the low, as a share of the range.
  RANGEVOL_INLINE void set_open(const Batch& open) {
    Harmonics<Batch> harmonic(open);
    RANGEVOL_UNROLL
    for (int k = 1; k <= Terms; ++k, harmonic.advance()) shapes_[k - 1] = {k, open, harmonic};
  }

  // The sum of the series, in powers of y = drift * range.
  RANGEVOL_INLINE Series<Order> sum(const Batch& z, const Batch& base) const {
    TermWeights<Batch> weight(z, base);
    Series<Order> sum(Batch(0.0));
    RANGEVOL_UNROLL
    for (int k = 1; k <= Terms; ++k) {
      const std::array<Batch, 4> factors = shapes_[k - 1].at(k, z);
      RANGEVOL_UNROLL
      for (int j = 0; j < 4; ++j) {
        const Batch weighted = factors[j] * weight.of(k);
        // Each drift factor is even or odd.
        RANGEVOL_UNROLL
        for (int n = (k + (j < 3)) % 2; n <= Order; n += 2) {
          sum.parts[n] = fma(weighted, Batch(table_.at[k - 1][j][n]), sum.parts[n]);
        }
      }
      weight.advance();
    }
    return sum;
  }

  // From that sum, the log of d^2 times the density, in powers of mu / sigma. width is d / sigma.
  RANGEVOL_INLINE static Series<Order> log_density(const Series<Order>& sum, const Batch& open,
                                                   const Batch& width, const Batch& z) {
    Series<Order> logarithm = log(sum);
    logarithm.parts[0] -= 0.5 * z;
    if constexpr (Order >= 2) {
      logarithm.parts[1] += 0.5 - open;
      logarithm = logarithm.stretched(width);
      logarithm.parts[2] -= 0.5;
    }
    return logarithm;
  }

 private:
  struct Table {
    double at[Terms][4][Order + 1];
  };

  static const Table& table() {
    static const Table coefficients = [] {
      const auto y = Series<Order>::line(0.0, 1.0);
      const DriftFactors<Series<Order>> drift(y, exp(-0.5 * y), exp(0.5 * y));
      Table made;
      for (int k = 1; k <= Terms; ++k) {
        const auto factors = drift.density(k);
        for (int j = 0; j < 4; ++j) {
          for (int n = 0; n <= Order; ++n) made.at[k - 1][j][n] = factors[j].parts[n].get(0);
        }
      }
      return made;
    }();
    return coefficients;
  }

  const Table& table_ = table();
  ShapeFactors<Batch> shapes_[Terms];
};

}  // namespace rangevol::high_low
