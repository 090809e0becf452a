// Everything that defines an estimate. The facade has already checked that it makes sense.
#pragma once

#include <array>
#include <cmath>

#include "rangevol/windows/window.hpp"

namespace rangevol {

struct Method;

enum class Gaps { kIgnore, kAdd, kAbsorb, kPool };
enum class TickModel { kThreshold, kRounded };
enum class Correction { kBest, kPublished, kRs1, kRs2 };
enum class Optimizer { kNewton, kNelderMead };

// A normal belief; NaN for none.
struct Belief {
  double mean = kNaN, deviation = kNaN;

  explicit operator bool() const { return !std::isnan(mean); }
};

// Constants fitted by simulation; see calibration.hpp.
struct Calibration {
  // The mean amount by which V trades miss an extreme, in units of sigma / sqrt(V): a polynomial
  // in 1 / sqrt(V).
  std::array<double, 5> shortfall{};
  // Per tick model: the multiples of eps^2 added to a padded bar's squared range, and over v to its
  // score.
  std::array<double, 2> tick_floor{1, 1}, tick_offset{};
  // The variance of the estimate, as a multiple of the base that each family defines.
  double noise = 1;
  // Its growth: the coefficients of x and x^2, for x = 1 / sqrt(V) and for x = eps / sigma.
  std::array<double, 2> trades_noise{};
  std::array<std::array<double, 2>, 2> tick_noise{};
};

struct Settings {
  const Method* method = nullptr;
  Window window;
  Index min_periods = 1;
  double scale = 1;  // The square root of the periods in a year.
  bool log = true;
  Gaps gaps = Gaps::kIgnore;
  double overnight_share = 0;
  double drift = kNaN;  // NaN to estimate it.

  bool trades = false, tick = false;
  TickModel tick_model = TickModel::kThreshold;
  Correction correction = Correction::kBest;
  Calibration calibration;

  bool simplified = false;  // Garman-Klass.
  double alpha = 1.34;      // Yang-Zhang.

  Optimizer optimizer = Optimizer::kNewton;
  Belief log_sigma_prior, drift_prior;  // Per bar.
  bool diagnose = false;                // Wanted: every output, not sigma alone.
  bool plain = false;                   // Solve each window afresh: the fast paths' reference.

  bool estimates_drift() const { return std::isnan(drift); }
  bool has_prior() const { return log_sigma_prior || drift_prior; }
};

namespace output {
enum Name {
  kSigma,
  kDrift,
  kSigmaError,  // Standard errors under the model,
  kDriftError,
  kEmpiricalSigmaError,  // and from the spread of the bars.
  kEmpiricalDriftError,
  kLogLikelihood,
  kBars,
  kEffectiveBars,  // sum(w)^2 / sum(w^2)
  kCount
};

// Whether it is given for a year. The drift stays per bar.
constexpr bool is_scaled(int name) {
  return name == kSigma || name == kSigmaError || name == kEmpiricalSigmaError;
}
}  // namespace output

struct Estimate : std::array<double, output::kCount> {
  Estimate() {
    fill(kNaN);
    (*this)[output::kBars] = (*this)[output::kEffectiveBars] = 0;
  }

  Estimate& scale_by(double scale) {
    for (int name = 0; name < output::kCount; ++name) {
      if (output::is_scaled(name)) (*this)[name] *= scale;
    }
    return *this;
  }

  bool unsolved = false, is_dragged = false, is_mostly_flat = false;
};

}  // namespace rangevol
