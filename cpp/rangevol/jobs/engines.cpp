#include "rangevol/jobs/engines.hpp"

#include "rangevol/estimators/closed_form_fit.hpp"
#include "rangevol/estimators/closed_form_roller.hpp"
#include "rangevol/likelihoods/likelihood_fit.hpp"
#include "rangevol/likelihoods/tile.hpp"
#include "rangevol/likelihoods/tiled_roller.hpp"
#include "rangevol/windows/history.hpp"

namespace rangevol {
namespace {

bool is_likelihood(const Settings& settings) {
  return settings.method->likelihood != Likelihood::kNone;
}

bool fits_each_window(const Settings& settings) {
  return is_likelihood(settings) ? !uses_tiles(settings) : settings.diagnose || settings.plain;
}

// Takes each window as a sample of its own.
class WindowByWindow final : public Roller {
 public:
  explicit WindowByWindow(const Settings& settings) : settings_(settings) {}

  void restart(Index first_row, Index end_row) override {
    history_.restart(needed_fields(settings_), std::min(settings_.window, end_row), first_row);
    next_row_ = first_row;
  }

  void warm(const Bars& bars) override {
    history_.append(bars);
    next_row_ += bars.size;
  }

  void push(const Bars& bars, const Outputs& outputs, Faults& faults) override {
    warm(bars);
    for (Index offset = 0; offset < bars.size; ++offset) {
      const Index row = next_row_ - bars.size + offset;
      Sample window(history_.window(row, settings_.window));
      deliver(fit_sample(window, settings_), outputs, offset, row, faults);
    }
  }

 private:
  const Settings& settings_;
  BarHistory history_;
  Index next_row_ = 0;
};

}  // namespace

bool uses_tiles(const Settings& settings) {
  return is_likelihood(settings) && likelihoods::can_use_tiles(likelihoods::Model(settings));
}

Estimate fit_sample(Sample& sample, const Settings& settings) {
  Estimate estimate = is_likelihood(settings)
                          ? fit_likelihood(sample, likelihoods::Model(settings), std::nullopt)
                          : fit_closed_form(sample, settings);
  return estimate.scale_by(settings.scale);
}

std::unique_ptr<Roller> make_roller(const Settings& settings) {
  if (fits_each_window(settings)) return std::make_unique<WindowByWindow>(settings);
  if (is_likelihood(settings)) return likelihoods::make_tiled_roller(settings);
  return std::make_unique<ClosedFormRoller>(settings);
}

double nanoseconds_a_row(const Settings& settings) {
  const double once = is_likelihood(settings) ? 100 : 6;
  const bool repeats = settings.window > 0 && (fits_each_window(settings) || settings.diagnose);
  return repeats ? once * static_cast<double>(settings.window) : once;
}

}  // namespace rangevol
