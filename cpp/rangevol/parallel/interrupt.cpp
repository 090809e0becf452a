#include "rangevol/parallel/interrupt.hpp"

#include <utility>

namespace rangevol {
namespace {

constexpr std::chrono::milliseconds kPollInterval{100};

thread_local InterruptScope* current_scope = nullptr;

}  // namespace

InterruptScope::InterruptScope(std::function<bool()> should_stop)
    : should_stop_(std::move(should_stop)),
      next_poll_(std::chrono::steady_clock::now() + kPollInterval),
      outer_(std::exchange(current_scope, this)) {}

InterruptScope::InterruptScope(const std::atomic<bool>& stop)
    : stop_(&stop), outer_(std::exchange(current_scope, this)) {}

InterruptScope::~InterruptScope() { current_scope = outer_; }

bool InterruptScope::stop_wanted() {
  if (stop_) return stop_->load(std::memory_order_relaxed);
  const auto now = std::chrono::steady_clock::now();
  if (now < next_poll_) return false;
  next_poll_ = now + kPollInterval;
  return should_stop_();
}

void check_interrupt() {
  if (current_scope && current_scope->stop_wanted()) throw Interrupted{};
}

}  // namespace rangevol
