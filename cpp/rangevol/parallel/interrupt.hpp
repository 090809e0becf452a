// Stopping a long call from outside.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>

namespace rangevol {

struct Interrupted {};

// While one lives, check_interrupt() on its thread throws once a stop is wanted.
class InterruptScope {
 public:
  // should_stop is asked about ten times a second, and only on the thread that made the scope.
  explicit InterruptScope(std::function<bool()> should_stop);
  // For a worker, which follows a flag.
  explicit InterruptScope(const std::atomic<bool>& stop);
  ~InterruptScope();
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;

  bool stop_wanted();

 private:
  std::function<bool()> should_stop_;
  const std::atomic<bool>* stop_ = nullptr;
  std::chrono::steady_clock::time_point next_poll_;
  InterruptScope* outer_;
};

void check_interrupt();

}  // namespace rangevol
