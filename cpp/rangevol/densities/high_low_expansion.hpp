// Domine's series as a power series in the drift, for the price of a few sums: the drift's factors
// are the same for every bar, so their coefficients are tabulated once.
#pragma once

#include <functional>

#include "rangevol/densities/high_low.hpp"
#include "rangevol/numerics/series.hpp"

namespace rangevol::high_low {

// An expansion needs fewer digits and sees only small drifts, and its images cost far more. There
// the least likely bar has its open in the middle: (3/2)^2 / 2.
inline constexpr double kDecayAtSmallDrift = 1.125;
template <int Order>
inline constexpr double kWidestNarrow<Series<Order>> = 10;

// Its sums are in powers of y = drift * range, and leave out the leading exponent.
template <int Order>
class NarrowExpansion {
 public:
  static constexpr int kMostTerms = 12;

  // The open's height above the low, as a share of the range.
  RANGEVOL_INLINE void set_open(const Batch& open, int terms) {
    Harmonics<Batch> harmonic(open);
    for (int k = 1; k <= terms; ++k, harmonic.advance()) shapes_[k - 1] = {k, open, harmonic};
  }

  // Times d^2. `pick` takes a lane of the shapes, or all of them.
  template <class Pick>
  RANGEVOL_INLINE Series<Order> density(const Batch& z, const Batch& base, int terms,
                                        Pick pick) const {
    return sum(z, base, terms, [&](int k) { return pick(shapes_[k - 1]).at(k, z); });
  }

  // The probability that the path stays between the low and the high.
  RANGEVOL_INLINE Series<Order> survival(const Batch& open, const Batch& z, int terms) const {
    Harmonics<Batch> harmonic(open);
    return sum(z, weight_base(z), terms, [&](int k) {
      if (k > 1) harmonic.advance();
      return std::array{harmonic.sine()};
    });
  }

  // In powers of mu / sigma. width is d / sigma.
  RANGEVOL_INLINE static Series<Order> exponent(const Batch& open, const Batch& width,
                                                const Batch& z) {
    auto series = Series<Order>::line(-0.5 * z, (0.5 - open) * width);
    if constexpr (Order >= 2) series.parts[2] = -0.5;
    return series;
  }

  RANGEVOL_INLINE static Series<Order> logarithm(const Series<Order>& sum, const Batch& open,
                                                 const Batch& width, const Batch& z) {
    Series<Order> whole = log(sum).stretched(width);
    const Series<Order> leading = exponent(open, width, z);
    for (int n = 0; n <= std::min(Order, 2); ++n) whole.parts[n] += leading.parts[n];
    return whole;
  }

 private:
  struct Table {
    double at[kMostTerms][4][Order + 1];
  };

  RANGEVOL_NOINLINE static Table tabulate() {
    const auto y = Series<Order>::line(0.0, 1.0);
    const DriftFactors<Series<Order>> drift(y, exp(-0.5 * y), exp(0.5 * y));
    Table table;
    for (int k = 1; k <= kMostTerms; ++k) {
      const auto factors = drift.density(k);
      for (int j = 0; j < 4; ++j) {
        for (int n = 0; n <= Order; ++n) table.at[k - 1][j][n] = factors[j].parts[n].get(0);
      }
    }
    return table;
  }

  static const Table& table() {
    static const Table coefficients = tabulate();
    return coefficients;
  }

  template <class ShapeFactorsOf>
  RANGEVOL_INLINE Series<Order> sum(const Batch& z, const Batch& base, int terms,
                                    ShapeFactorsOf shape_factors) const {
    TermWeights<Batch> weight(z, base);
    Series<Order> sum(Batch(0.0));
    // Each drift factor is even or odd, and changes sides with k.
    const auto add = [&](int k, auto is_odd) RANGEVOL_INLINE_LAMBDA {
      const auto factors = shape_factors(k);
      constexpr int kFactors = std::tuple_size_v<decltype(factors)>;
      RANGEVOL_UNROLL
      for (int j = 0; j < kFactors; ++j) {
        const Batch weighted = factors[j] * weight.of(k);
        RANGEVOL_UNROLL
        for (int n = (is_odd + (j < 3)) % 2; n <= Order; n += 2) {
          sum.parts[n] = fma(weighted, Batch(table_.at[k - 1][j][n]), sum.parts[n]);
        }
      }
      weight.advance();
    };
    for (int k = 1; k <= terms; k += 2) {
      add(k, std::true_type());
      if (k == terms) break;
      add(k + 1, std::false_type());
    }
    return sum;
  }

  const Table& table_ = table();
  ShapeFactors<Batch> shapes_[kMostTerms];
};

// The drift must be mu / sigma itself.
template <bool Density, int Order>
RANGEVOL_NOINLINE RANGEVOL_KERNEL Scaled<Series<Order>> narrow_sum(
    const Extremes<Batch, Series<Order>>& bar) {
  constexpr double kWidest = kWidestNarrow<Series<Order>>, kNats = 28;
  static_assert(narrow_terms(kWidest, kDecayAtSmallDrift, kNats) <=
                NarrowExpansion<Order>::kMostTerms);
  const Batch width = bar.range(), inverse_width = 1.0 / width;
  const Batch open = bar.fall * inverse_width, z = square(kPi * inverse_width);
  const Batch u = keep(is_narrow(bar), square(width));
  const int terms = static_cast<int>(reduce_max(narrow_terms(u, kDecayAtSmallDrift, kNats)));

  NarrowExpansion<Order> expansion;
  Series<Order> sum;
  if constexpr (Density) {
    expansion.set_open(open, terms);
    sum = expansion.density(z, weight_base(z), terms, std::identity());
  } else {
    sum = expansion.survival(open, z, terms);
  }
  return {expansion.exponent(open, width, z), sum.stretched(width)};
}

}  // namespace rangevol::high_low
