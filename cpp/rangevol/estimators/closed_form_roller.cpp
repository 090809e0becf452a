#include "rangevol/estimators/closed_form_roller.hpp"

namespace rangevol {

void ClosedFormRoller::restart(Index first_row, Index end_row) {
  const auto restart_if = [&](bool used, auto& sum) {
    if (used) sum.restart(settings_.window, first_row, end_row);
  };
  restart_if(true, usable_);
  restart_if(blend_.watches_for_flat, moved_);
  restart_if(blend_.has_term, term_sum_);
  restart_if(blend_.varied >= 0, varied_);
  restart_if(blend_.centres_gap, gap_);
  restart_if(blend_.has_gap && !blend_.centres_gap, gap_squares_sum_);
}

void ClosedFormRoller::warm(const Bars& bars) {
  const Index count = bars.size;
  // Only these rows need masking: none in a clean chunk, and one batch in a series' first.
  const Index doubtful = round_up(std::min(bars.complete_from, count), kLanes);
  for (Index i = 0; i < doubtful; i += kLanes) {
    store(&counts_[i], indicator(bars.usable(blend_.fields, i)));
  }
  const auto usable = [&](Index i) { return load(&counts_[i]) != 0.0; };
  const auto slide_sum = [&](SlidingSum& sum, ChunkArray& terms) {
    for (Index i = 0; i < doubtful; i += kLanes) store(&terms[i], keep(usable(i), load(&terms[i])));
    sum.slide(terms.data(), count);
  };
  const auto slide_spread = [&](SlidingSpread& spread, const double* values) {
    for (Index i = 0; i < doubtful; i += kLanes) {
      store(&masked_[i], select(usable(i), load(values + i), Batch(kNaN)));
    }
    if (doubtful > 0) spread.slide(masked_.data(), 0, std::min(doubtful, count));
    if (doubtful < count) spread.slide(values, doubtful, count);
  };

  if (blend_.has_term) {
    Blend::write_terms(bars, settings_, terms_.data());
    slide_sum(term_sum_, terms_);
  }
  if (blend_.varied >= 0) slide_spread(varied_, bars[blend_.varied]);
  if (blend_.centres_gap) {
    slide_spread(gap_, bars[field::kGap]);
  } else if (blend_.has_gap) {
    const double* gaps = bars[field::kGap];
    for (Index i = 0; i < count; i += kLanes) store(&gap_squares_[i], square(load(gaps + i)));
    slide_sum(gap_squares_sum_, gap_squares_);
  }
  if (blend_.watches_for_flat) {
    for (Index i = 0; i < count; i += kLanes) {
      store(&moved_counts_[i], indicator(bars.usable(blend_.fields, i) & Blend::moved(bars, i)));
    }
    moved_.slide(moved_counts_.data(), count);
  }
  counts_vary_ = usable_.slide(counts_.data(), doubtful, count);
}

template <class Finish>
RANGEVOL_KERNEL void ClosedFormRoller::blend(Index count, double* target, Finish finish) {
  const Blend blend = blend_;  // A copy, which the stores cannot be thought to change.
  const bool counts_vary = counts_vary_;
  Batch n = static_cast<double>(settings_.window);
  Blend::Weights weights = blend.weights(n, settings_);
  for (Index i = 0; i < count; i += kLanes) {
    if (counts_vary && any(load(&counts_[i]) != n)) {
      n = load(&counts_[i]);
      weights = blend.weights(n, settings_);
    }
    Batch variance = weights.base;
    if (blend.has_term) {
      Batch sum = Blend::at_least_zero(load(&terms_[i]));
      if (blend.watches_for_flat) sum = keep(load(&moved_counts_[i]) > 0.0, sum);
      variance = fma(weights.term, sum, variance);
    }
    if (blend.varied >= 0) {
      variance = fma(weights.varied, varied_.spread(i, weights.inverse_count), variance);
    }
    if (blend.has_gap) {
      const Batch sum =
          blend.centres_gap ? gap_.spread(i, weights.inverse_count) : load(&gap_squares_[i]);
      variance = fma(weights.gap, sum, variance);
    }
    store(target + i, finish(variance));
  }
}

void ClosedFormRoller::push(const Bars& bars, const Outputs& outputs, Faults&) {
  warm(bars);
  blend(bars.size, outputs[output::kSigma],
        [scale = settings_.scale](const Batch& variance) { return scale * sqrt(variance); });
}

void ClosedFormRoller::push_variances(const Bars& bars, double* variances) {
  warm(bars);
  blend(bars.size, variances, [](const Batch& variance) { return variance; });
}

}  // namespace rangevol
