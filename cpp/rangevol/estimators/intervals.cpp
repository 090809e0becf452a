#include "rangevol/estimators/intervals.hpp"

#include <cmath>
#include <memory>

#include "rangevol/numerics/quantiles.hpp"
#include "rangevol/parallel/interrupt.hpp"
#include "rangevol/simd/math.hpp"

namespace rangevol {
namespace {

// Count quantiles as functions of x = 1 / sqrt(degrees of freedom), in which they are smooth. Each
// short piece is interpolated when it is first needed, to about 1e-11 at the usual levels.
template <int Count, class Exact>
class QuantileCurves {
 public:
  using Values = std::array<Batch, Count>;

  explicit QuantileCurves(Exact exact) : exact_(exact) {}

  // NaN outside the lanes.
  RANGEVOL_INLINE Values operator()(const Batch& x, Mask lanes) {
    const Batch place = x * kPerUnit, number = floor(place);
    Values values;
    values.fill(Batch(kNaN));
    while (any(lanes)) {
      const Lane lane{std::countr_zero(lanes.mask())};
      const double own = lane.of(number);
      const bool is_tabled = own < kPieces;
      const Mask same = lanes & (is_tabled ? number == own : x == lane.of(x));
      const Values found =
          is_tabled ? interpolate(static_cast<int>(own), place - number) : beyond(lane.of(x));
      for (int n = 0; n < Count; ++n) values[n] = select(same, found[n], values[n]);
      lanes = lanes & ~same;
    }
    return values;
  }

 private:
  static constexpr int kPieces = 256, kNodes = 6;
  static constexpr double kPerUnit = 64;
  // Chebyshev's, from 0 to 1.
  static constexpr double kAt[kNodes] = {0.017, 0.146, 0.371, 0.629, 0.854, 0.983};

  using Piece = std::array<std::array<double, Count>, kNodes>;  // Newton's divided differences.

  RANGEVOL_INLINE Values interpolate(int number, const Batch& t) {
    if (!pieces_[number]) tabulate(number);
    const Piece& piece = *pieces_[number];
    Values values;
    RANGEVOL_UNROLL
    for (int n = 0; n < Count; ++n) {
      values[n] = piece[kNodes - 1][n];
      RANGEVOL_UNROLL
      for (int k = kNodes - 2; k >= 0; --k)
        values[n] = fma(values[n], t - kAt[k], Batch(piece[k][n]));
    }
    return values;
  }

  RANGEVOL_NOINLINE void tabulate(int number) {
    Piece& piece = *(pieces_[number] = std::make_unique<Piece>());
    for (int k = 0; k < kNodes; ++k) piece[k] = exact_(square(kPerUnit / (number + kAt[k])));
    for (int order = 1; order < kNodes; ++order) {
      for (int k = kNodes - 1; k >= order; --k) {
        for (int n = 0; n < Count; ++n) {
          piece[k][n] = (piece[k][n] - piece[k - 1][n]) / (kAt[k] - kAt[k - order]);
        }
      }
    }
  }

  RANGEVOL_NOINLINE Values beyond(double x) {
    if (std::exchange(latest_x_, x) != x) latest_ = exact_(1 / square(x));
    Values values;
    std::copy(latest_.begin(), latest_.end(), values.begin());
    return values;
  }

  Exact exact_;
  std::unique_ptr<Piece> pieces_[kPieces];
  double latest_x_ = 0;
  std::array<double, Count> latest_{};
};

// limits(sigma, error, bars) gives the lower and upper limits of a batch; bars() reads their count.
template <class Limits>
RANGEVOL_KERNEL void each_interval(const IntervalArguments& arguments, double* lower, double* upper,
                                   Limits limits) {
  const auto [sigmas, errors, bars, size, level] = arguments;
  for (Index i = 0; i < size; i += kLanes) {
    if (i % (16 * kChunk) == 0) check_interrupt();
    const Index count = std::min(kLanes, size - i);
    alignas(64) double lanes[kLanes];
    const auto read = [&](const double* source) {
      if (count == kLanes) return load(source + i);
      store(lanes, kNaN);
      std::copy_n(source + i, count, lanes);
      return load(lanes);
    };
    const auto write = [&](double* target, const Batch& x) {
      store(count == kLanes ? target + i : lanes, x);
      if (count < kLanes) std::copy_n(lanes, count, target + i);
    };
    const Batch sigma = read(sigmas), error = read(errors);
    const auto [low, high] = limits(sigma, error, [&, from = bars] { return read(from); });
    write(lower, select(error == 0.0, sigma, low));
    write(upper, select(error == 0.0, sigma, high));
  }
}

}  // namespace

void model_intervals(const IntervalArguments& arguments, double* lower, double* upper) {
  const double tail = 0.5 * (1 - arguments.level), normal = upper_normal_quantile(tail);
  const auto exact = [=](double freedom) {
    return std::array{std::sqrt(freedom / chi_square_quantile(freedom, tail, normal)),
                      std::sqrt(freedom / chi_square_quantile(freedom, tail, -normal))};
  };
  QuantileCurves<2, decltype(exact)> factors(exact);
  each_interval(arguments, lower, upper, [&](const Batch& sigma, const Batch& error, auto) {
    const Batch x = std::numbers::sqrt2 * (error / sigma);
    const auto [below, above] = factors(x, (x > 0.0) & (x < kInfinity));
    return std::pair(sigma * below, sigma * above);
  });
}

void empirical_intervals(const IntervalArguments& arguments, double* lower, double* upper) {
  const double tail = 0.5 * (1 - arguments.level), normal = upper_normal_quantile(tail);
  const auto exact = [=](double freedom) {
    return std::array{upper_student_quantile(freedom, tail, normal)};
  };
  QuantileCurves<1, decltype(exact)> student(exact);
  Batch latest = kNaN, quantile = kNaN;
  each_interval(arguments, lower, upper, [&](const Batch& sigma, const Batch& error, auto bars) {
    if (const Batch n = bars(); any(n != latest)) {
      quantile = student(1.0 / sqrt((latest = n) - 1.0), n > 1.0)[0];
    }
    const Batch power = quantile * error / sigma;
    const Batch factor = select(power < 700.0, exp(power), power * kInfinity);
    return std::pair(sigma / factor, sigma * factor);
  });
}

}  // namespace rangevol
