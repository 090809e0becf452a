#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <random>
#include <utility>

namespace rangevol::simulation {

// The standard fixes the engine's output but not that of its distributions, so those are our own.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  // Never 0, 1/2 or 1.
  double uniform() { return (static_cast<double>(engine_() >> 12) + 0.5) * 0x1p-52; }

  double exponential() { return -std::log(uniform()); }

  // Marsaglia's polar method, which yields two at a time.
  double normal() {
    if (spare_) return *std::exchange(spare_, std::nullopt);
    for (;;) {
      const double x = 2 * uniform() - 1;
      const double y = 2 * uniform() - 1;
      const double radius_squared = x * x + y * y;
      if (radius_squared >= 1) continue;
      const double scale = std::sqrt(-2 * std::log(radius_squared) / radius_squared);
      spare_ = y * scale;
      return x * scale;
    }
  }

 private:
  std::mt19937_64 engine_;
  std::optional<double> spare_;
};

}  // namespace rangevol::simulation
