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

template <class Wanted>
Upcoming upcoming(const Prices& prices, Index offset, Index step, Wanted wanted) {
  Upcoming next{{}, 0, step};
  for (int name = column::kOpen; name <= column::kClose; ++name) {
    const Column& column = prices.columns[name];
    if (column && wanted(column)) {
      next.first[next.columns++] = reinterpret_cast<std::uintptr_t>(column.data) + offset;
    }
  }
  return next;
}

// Copies whole square blocks of neighbouring symbols: `symbols` and `rows` are multiples of kLanes.
RANGEVOL_KERNEL void transpose_blocks(const char* data, Index row_stride, Index symbols, Index rows,
                                      double* target, Index target_stride) {
  for (Index row = 0; row < rows; row += kLanes) {
    for (Index symbol = 0; symbol < symbols; symbol += kLanes) {
      Batch block[kLanes];
      RANGEVOL_UNROLL
      for (Index i = 0; i < kLanes; ++i) {
        const char* source = data + (row + i) * row_stride + symbol * Index{sizeof(double)};
        block[i] = load(reinterpret_cast<const double*>(source));
      }
      transpose(block);
      RANGEVOL_UNROLL
      for (Index i = 0; i < kLanes; ++i) {
        store(target + (symbol + i) * target_stride + row, block[i]);
      }
    }
  }
}

}  // namespace

Panel::Panel(const Columns& columns, std::span<const std::int32_t> codes, Index symbols)
    : columns_(columns),
      rows_(std::ssize(codes)),
      symbols_(symbols),
      is_long_(true),
      codes_(codes),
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
  prices.spare =
      is_long_ ? rows_ - runs_[symbol].begin - prices.size : (symbols_ - 1 - symbol) * rows_;
  for (Column& column : prices.columns) {
    if (!column) continue;
    const bool runs_on = is_long_ || column.symbol_stride == rows_ * column.row_stride;
    if (column.is_contiguous() && !runs_on) prices.spare = 0;
    column.data +=
        is_long_ ? runs_[symbol].begin * column.row_stride : symbol * column.symbol_stride;
  }
  // The next chunk, which for a short symbol is the next symbol.
  const Index ahead = std::min(prices.size, kChunk) * Index{sizeof(double)};
  prices.upcoming = upcoming(prices, ahead, sizeof(double),
                             [](const Column& column) { return column.is_contiguous(); });
  return prices;
}

Index Panel::input_row(Index symbol, Index row) const {
  if (!is_long_) return row;
  return order_.empty() ? runs_[symbol].begin + row : order_[runs_[symbol].begin + row];
}

Index Panel::own_row(Index symbol, Index input_row) const {
  const auto [begin, size] = runs_[symbol];
  if (order_.empty()) return input_row - begin;
  const auto first = order_.begin() + begin;
  return std::lower_bound(first, first + size, input_row) - first;
}

bool Panel::is_interleaved() const {
  const Column& sample = typical();
  return !is_long_ && symbols_ > 1 && std::abs(sample.symbol_stride) < std::abs(sample.row_stride);
}

void Panel::copy_out(Index first_symbol, std::span<Prices> symbols,
                     std::vector<double>& scratch) const {
  const Index count = std::ssize(symbols), stride = round_up(rows_, 8) + 8;
  const auto is_copied = [](const Column& column) { return column && column.row_stride != 0; };
  const Index size = std::count_if(columns_.begin(), columns_.end(), is_copied) * count * stride;
  scratch.resize(size + 8);
  for (Index k = 0; k < count; ++k) {
    symbols[k] = prices(first_symbol + k);
    symbols[k].spare = stride - rows_;
    // Between them these symbols fetch the next as many, eight sharing a cache line's rows.
    const Index row_stride = typical().row_stride;
    const Index offset =
        (count + k / 8 * 8 + 7 - k) * Index{sizeof(double)} + k % 8 * (rows_ / 8) * row_stride;
    symbols[k].upcoming = upcoming(symbols[k], offset, row_stride / 8, [&](const Column& column) {
      return column.row_stride == row_stride;
    });
  }

  double* target = scratch.data();
  target += (64 - reinterpret_cast<std::uintptr_t>(target) % 64) / sizeof(double);
  for (int name = 0; name < column::kCount; ++name) {
    const Column& source = columns_[name];
    if (!is_copied(source)) continue;
    const bool in_blocks =
        source.dtype == Dtype::kFloat64 && source.symbol_stride == sizeof(double);
    const Index block_symbols = in_blocks ? count / kLanes * kLanes : 0,
                block_rows = rows_ / kLanes * kLanes;
    transpose_blocks(symbols[0].columns[name].data, source.row_stride, block_symbols, block_rows,
                     target, stride);
    for (Index k = 0; k < count; ++k, target += stride) {
      const Index copied = k < block_symbols ? block_rows : 0;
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
