#include "rangevol/numerics/quantiles.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "rangevol/types.hpp"

namespace rangevol {
namespace {

using std::numbers::pi;

// Where a falling function crosses `level`.
template <class Falling>
double bisect(Falling falling, double level, double low, double high) {
  for (int i = 0; i < 60; ++i) {
    const double middle = 0.5 * (low + high);
    (falling(middle) > level ? low : high) = middle;
  }
  return 0.5 * (low + high);
}

// std::lgamma writes a global, so it is not safe on several threads.
double log_gamma(double a) {
  if (a < 100) return std::log(std::tgamma(a));
  return (a - 0.5) * std::log(a) - a + 0.5 * std::log(2 * pi) + (1 - 1 / (30 * a * a)) / (12 * a);
}

// P(a, x) over x^a e^-x / Gamma(a), by its series.
double lower_gamma_ratio(double a, double x) {
  double term = 1 / a, sum = term;
  for (double n = a + 1; term > 1e-17 * sum; ++n) sum += term *= x / n;
  return sum;
}

// I(x; a, b) over x^a (1 - x)^b / B(a, b), by its series.
double beta_ratio(double a, double b, double x) {
  double term = 1 / a, sum = term;
  for (double n = a; term > 1e-17 * sum; ++n) sum += term *= x * (n + b) / (n + 1);
  return sum;
}

}  // namespace

double upper_normal_quantile(double tail) {
  return bisect([](double z) { return 0.5 * std::erfc(z / std::numbers::sqrt2); }, tail, 0, 10);
}

double chi_square_quantile(double freedom, double tail, double normal) {
  if (freedom > 1000) {  // The Cornish-Fisher expansion, good to about 1e-9 here.
    const double z = normal, zz = z * z, deviation = std::sqrt(2 * freedom);
    return freedom + deviation * z + 2 * (zz - 1) / 3 + z * (zz - 7) / (9 * deviation) -
           ((6 * zz + 14) * zz - 32) / (405 * freedom) +
           z * ((9 * zz + 256) * zz - 433) / (4860 * freedom * deviation);
  }
  // Wilson and Hilferty's cube is the start.
  const double ninth = 2 / (9 * freedom), root = 1 - ninth + normal * std::sqrt(ninth);
  const double cube = freedom * root * root * root;

  // Newton's method on the log of the tail, in log x, where it is concave.
  const double a = 0.5 * freedom, log_norm = log_gamma(a);
  double log_x = root > 0.3 ? std::log(0.5 * cube) : (std::log(tail * a) + log_norm) / a;
  for (int i = 0; i < 50; ++i) {
    const double x = std::exp(log_x), density = std::exp(a * log_x - x - log_norm);
    const double lower = density * lower_gamma_ratio(a, x);
    const double mass = normal > 0 ? std::max(1 - lower, 1e-17) : lower;
    const double step = std::log(mass / tail) * mass / (normal > 0 ? density : -density);
    if (!std::isfinite(step)) break;
    log_x += std::clamp(step, -2.0, 2.0);
    if (std::abs(step) < 1e-7) break;
  }
  return 2 * std::exp(log_x);
}

double upper_student_quantile(double freedom, double tail, double normal) {
  const double z = normal, zz = z * z, inverse = 1 / freedom;
  if (freedom > 1000) {  // Fisher's expansion.
    const double third = (((3 * zz + 19) * zz + 17) * zz - 15) / 384;
    return z * (1 + inverse * ((zz + 1) / 4 +
                               inverse * (((5 * zz + 16) * zz + 3) / 96 + inverse * third)));
  }
  // Both tails hold the incomplete beta function I(x; a, 1/2), where x = 1 / (1 + t^2 / freedom).
  // Newton's method on its log, in log t, where it is concave.
  const double a = 0.5 * freedom, log_norm = log_gamma(a) + log_gamma(0.5) - log_gamma(a + 0.5);
  double log_t = std::log(z * (1 + (zz + 1) / 4 * std::min(inverse, 1.0)));
  for (int i = 0; i < 200; ++i) {
    if (log_t > 300) return kInfinity;
    const double ratio = std::exp(2 * log_t) * inverse, x = 1 / (1 + ratio), y = ratio * x;
    const double density = std::exp(0.5 * std::log(y) - a * std::log1p(ratio) - log_norm);
    const double mass = x < 0.5 || a * y > 8 ? density * beta_ratio(a, 0.5, x)
                                             : 1 - density * beta_ratio(0.5, a, y);
    const double step = std::log(mass / (2 * tail)) * mass / (2 * density);
    if (!std::isfinite(step)) break;
    log_t += std::clamp(step, -2.0, 2.0);
    if (std::abs(step) < 1e-7) break;
  }
  return std::exp(log_t);
}

}  // namespace rangevol
