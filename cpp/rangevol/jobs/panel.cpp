#include "rangevol/jobs/panel.hpp"

#include <algorithm>
#include <cstdlib>
#include <stdexcept>

#include "rangevol/simd/batch.hpp"

namespace rangevol {
namespace {

void check_code(std::int32_t code, Index symbols) {
  if (code >= symbols) throw std::invalid_argument("a group code is beyond the number of groups");
}

// Copies rows [begin, end) of kLanes neighbouring symbols, a square block at a time.
Index transpose_rows(const Column& source, Index first_symbol, Index rows, double* target,
                     Index target_stride) {
  const char* data = source.data + first_symbol * source.symbol_stride;
  Index row = 0;
  for (; row + kLanes <= rows; row += kLanes) {
    Batch block[kLanes];
    for (Index i = 0; i < kLanes; ++i) {
      block[i] = load(reinterpret_cast<const double*>(data + (row + i) * source.row_stride));
    }
    transpose(block);
    for (Index i = 0; i < kLanes; ++i) store(target + i * target_stride + row, block[i]);
  }
  return row;
}

}  // namespace

Panel::Panel(const Columns& columns, std::span<const std::int32_t> codes, Index symbols)
    : columns_(columns),
      rows_(std::ssize(codes)),
      symbols_(symbols),
      is_long_(true),
      runs_(symbols) {
  bool are_contiguous = true;
  for (Index row = 0, end; row < rows_; row = end) {
    const std::int32_t code = codes[row];
    for (end = row + 1; end < rows_ && codes[end] == code;) ++end;
    check_code(code, symbols);
    if (code < 0) {
      has_orphans_ = true;
      continue;
    }
    Run& run = runs_[code];
    are_contiguous = are_contiguous && run.size == 0;
    run = {row, run.size + (end - row)};
  }
  if (are_contiguous) return;

  // A counting sort, which keeps each symbol's rows in order.
  std::vector<Index> next(symbols);
  Index total = 0;
  for (Index symbol = 0; symbol < symbols; ++symbol) {
    next[symbol] = runs_[symbol].begin = total;
    total += runs_[symbol].size;
  }
  order_.resize(total);
  for (Index row = 0; row < rows_; ++row) {
    if (codes[row] >= 0) order_[next[codes[row]]++] = row;
  }
}

Prices Panel::prices(Index symbol) const {
  Prices prices{columns_, size(symbol), nullptr};
  if (!order_.empty()) {
    prices.rows = order_.data() + runs_[symbol].begin;
    return prices;
  }
  for (Column& column : prices.columns) {
    if (!column) continue;
    column.data +=
        is_long() ? runs_[symbol].begin * column.row_stride : symbol * column.symbol_stride;
  }
  return prices;
}

Index Panel::input_row(Index symbol, Index row) const {
  if (!is_long()) return row;
  return order_.empty() ? runs_[symbol].begin + row : order_[runs_[symbol].begin + row];
}

bool Panel::is_interleaved() const {
  const Column& sample = columns_[has(column::kHigh) ? column::kHigh : column::kClose];
  return !is_long() && symbols_ > 1 && std::abs(sample.symbol_stride) < std::abs(sample.row_stride);
}

void Panel::copy_out(Index first_symbol, std::span<Prices> symbols,
                     std::vector<double>& scratch) const {
  const Index count = std::ssize(symbols), stride = round_up(rows_, 8) + 8;
  const auto is_copied = [](const Column& column) { return column && column.row_stride != 0; };
  scratch.resize(std::count_if(columns_.begin(), columns_.end(), is_copied) * count * stride);
  for (Index k = 0; k < count; ++k) symbols[k] = prices(first_symbol + k);

  double* target = scratch.data();
  for (int name = 0; name < column::kCount; ++name) {
    const Column& source = columns_[name];
    if (!is_copied(source)) continue;
    const bool in_blocks =
        source.dtype == Dtype::kFloat64 && source.symbol_stride == sizeof(double);
    Index copied = 0;
    for (Index k = 0; k < count; ++k, target += stride) {
      if (k % kLanes == 0) {
        copied = in_blocks && k + kLanes <= count
                     ? transpose_rows(source, first_symbol + k, rows_, target, stride)
                     : 0;
      }
      symbols[k].copy(name, copied, rows_ - copied, target + copied);
      symbols[k].columns[name] = {reinterpret_cast<const char*>(target), Dtype::kFloat64,
                                  sizeof(double), 0};
    }
  }
}

Index first_out_of_order(std::span<const std::int64_t> times, std::span<const std::int32_t> codes,
                         Index symbols) {
  std::vector<std::int64_t> latest(symbols, std::numeric_limits<std::int64_t>::min());
  for (Index row = 0; row < std::ssize(codes); ++row) {
    check_code(codes[row], symbols);
    if (codes[row] < 0) continue;
    if (times[row] < std::exchange(latest[codes[row]], times[row])) return row;
  }
  return -1;
}

}  // namespace rangevol
