#include "rangevol/densities/log_density.hpp"

#include <algorithm>

#include "rangevol/densities/high_low.hpp"
#include "rangevol/densities/high_low_close.hpp"
#include "rangevol/numerics/jet.hpp"
#include "rangevol/parallel/interrupt.hpp"

namespace rangevol {
namespace {

// One batch of arguments, with prices and drift in units of sigma sqrt(time).
struct DensityPoint {
  Batch high, low, close, drift, sigma, scale, time;
  Mask known, supported;
};

DensityPoint read_point(const DensityArguments& arguments, Index begin, Index count) {
  const auto read = [&](const double* source) {
    alignas(64) double lanes[kLanes] = {};
    if (source) std::copy_n(source + begin, count, lanes);
    return load(lanes);
  };
  const Batch high = read(arguments.high), low = read(arguments.low), close = read(arguments.close);
  const Batch sigma = read(arguments.sigma), time = read(arguments.time);
  const Batch scale = sigma * sqrt(time), drift = read(arguments.drift) * time;
  const Mask known = is_number(high) & is_number(low) & is_number(close) & is_number(scale + drift);
  const Mask supported = (high >= 0.0) & (low <= 0.0) & (high > low) & (close <= high) &
                         (close >= low) & (high - low < kInfinity);
  return {high / scale, low / scale, close / scale, drift / scale, sigma,
          scale,        time,        known,         supported};
}

template <class T>
T evaluate(const DensityPoint& point, bool has_close, const T& drift, const T& sigma) {
  const T inverse_sigma = reciprocal(sigma);
  if (!has_close) {
    const auto bar = high_low::in_sigmas(T(point.high), T(-point.low), drift, inverse_sigma);
    return high_low::density(bar).logarithm() - 2.0 * (log(sigma) + log(point.scale));
  }
  const Batch upper_wick = point.high - max(point.close, Batch(0.0));
  const Batch lower_wick = min(point.close, Batch(0.0)) - point.low;
  const T width = inverse_sigma * (point.high - point.low);
  return high_low_close::log_bridge_density(T(upper_wick), T(lower_wick), point.close, width) -
         0.5 * square((point.close - drift) * inverse_sigma) - 3.0 * log(point.scale);
}

template <class Visit>
void for_each_point(const DensityArguments& arguments, Visit visit) {
  for (Index begin = 0; begin < arguments.size; begin += kLanes) {
    if (begin % kChunk == 0) check_interrupt();
    const Index count = std::min(kLanes, arguments.size - begin);
    visit(read_point(arguments, begin, count), [&](double* target, const Batch& x) {
      alignas(64) double lanes[kLanes];
      store(lanes, x);
      std::copy_n(lanes, count, target + begin);
    });
  }
}

}  // namespace

void log_density(const DensityArguments& arguments, double* values) {
  const bool has_close = arguments.close != nullptr;
  for_each_point(arguments, [&](const DensityPoint& point, auto write) {
    const Mask vanishes =
        Mask(has_close) & (point.close == 0.0) & ((point.high == 0.0) | (point.low == 0.0));
    const Batch value = evaluate(point, has_close, point.drift, Batch(1.0));
    // For known arguments only an overflow of the exponent gives NaN.
    const Mask positive = point.supported & ~vanishes & is_number(value);
    write(values, select(point.known, select(positive, value, Batch(-kInfinity)), Batch(kNaN)));
  });
}

void log_density_gradient(const DensityArguments& arguments, double* d_drift, double* d_sigma) {
  using Gradient = Jet<2, 1>;
  for_each_point(arguments, [&](const DensityPoint& point, auto write) {
    const Gradient value =
        evaluate(point, arguments.close != nullptr, Gradient::variable(0, point.drift, 1.0),
                 Gradient::variable(1, 1.0, 1.0));
    const Mask defined = point.known & point.supported;
    write(d_drift, select(defined, value.first(0) * point.time / point.scale, Batch(kNaN)));
    write(d_sigma, select(defined, value.first(1) / point.sigma, Batch(kNaN)));
  });
}

}  // namespace rangevol
